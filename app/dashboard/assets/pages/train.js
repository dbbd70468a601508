import { describeApi, get } from "../api.js";
import { h } from "../dom.js";
import { follow, readStanding, region } from "../live.js";
import { isOpen, jobList } from "../parts/jobs.js";
import { card, heading } from "../parts/layout.js";
import { empty, nothing } from "../parts/states.js";
import { comparisonCard } from "./train/comparison.js";
import { eventsRefitCard, refitCard } from "./train/refit.js";
import { versionsCard } from "./train/versions.js";

const ENDED_SHOWN = 5;

export async function train(signal) {
  const top = heading("Train", "Fit a model, compare the algorithms, or go back to an earlier version.");
  const [{ status, stats, model }, { algorithms }, api] = await Promise.all([
    readStanding(),
    get("/v1/algorithms"),
    describeApi(),
  ]);
  if (!status.admin) {
    const remedy = ["Sign out, and sign in again with ", h("code", "RANKFILL_ADMIN_KEY"), "."];
    return h("div.stack", top, empty("Training takes the admin key", remedy));
  }
  if (!stats.ratings && !stats.events && !model) {
    const begin = h("a.button", { href: "#/" }, "Import a file");
    return h("div.stack", top, empty("No ratings or events yet", "There is nothing to fit.", begin));
  }

  const onChange = () => refresh();
  const [jobs, noJobs] = [jobList(onChange), nothing("Nothing has run yet.")];
  const activity = card({ title: "Jobs" }, jobs, noJobs);
  async function onQueued() {
    await refresh();
    activity.scrollIntoView({ block: "nearest" });
  }
  const comparison = comparisonCard(algorithms, onQueued);
  const versions = region((models) => versionsCard(models, onChange));
  let versionsAsOf;

  const refresh = await follow(signal, async ({ status, model, jobs: all }) => {
    const ended = all.filter((job) => !isOpen(job));
    // The versions are large, and change only with these.
    const asOf = JSON.stringify([status.model, model?.pinned, ended.map((job) => job.id)]);
    if (asOf !== versionsAsOf) versions.show((await get("/v1/admin/models")).models);
    versionsAsOf = asOf;
    jobs.show([...all.filter(isOpen), ...ended.slice(0, ENDED_SHOWN)]);
    noJobs.hidden = all.length > 0;
    comparison.show(all.find((job) => job.result));
  });
  const refit = stats.ratings
    ? refitCard(algorithms, api.components.schemas, model?.request, onQueued)
    : eventsRefitCard(onQueued);
  return h(
    "div.stack",
    top,
    h("div.columns.lopsided", refit, activity),
    versions,
    stats.ratings > 0 && comparison,
  );
}
