import { describeApi, get } from "../api.js";
import { h } from "../dom.js";
import { follow, region } from "../live.js";
import { isOpen, jobList } from "../parts/jobs.js";
import { card, heading } from "../parts/layout.js";
import { empty, needsAdminKey, nothing } from "../parts/states.js";
import { comparisonCard } from "./train/comparison.js";
import { eventsRefitCard, refitCard } from "./train/refit.js";
import { versionsCard } from "./train/versions.js";

const ENDED_SHOWN = 5;

export async function train(signal) {
  const top = heading("Train", "Fit a model, compare the algorithms, or go back to an earlier version.");
  const [status, { algorithms }, api] = await Promise.all([
    get("/v1/status"),
    get("/v1/algorithms"),
    describeApi(),
  ]);
  if (!status.admin) return h("div.stack", top, needsAdminKey("Training"));

  const onChange = () => refresh();
  const [jobs, noJobs] = [jobList(onChange), nothing("Nothing has run yet.")];
  const activity = card({ title: "Jobs" }, jobs, noJobs);
  async function onQueued() {
    await refresh();
    activity.scrollIntoView({ block: "nearest" });
  }
  const refit = region((hasRatings, last) =>
    hasRatings ? refitCard(algorithms, api.components.schemas, last, onQueued) : eventsRefitCard(onQueued),
  );
  const comparison = comparisonCard(algorithms, onQueued);
  const comparing = region((hasRatings) => hasRatings && comparison);
  const versions = region((models) => versionsCard(models, onChange));
  const work = h("div.stack", h("div.columns.lopsided", refit, activity), versions, comparing);
  const begin = h("a.button", { href: "#/" }, "Import a file");
  const noData = empty("No ratings or events yet", "There is nothing to fit.", begin);
  let versionsAsOf;
  // The form follows the active model until someone types in it.
  let isEdited = false;
  refit.addEventListener("input", () => (isEdited = true));

  const refresh = await follow(signal, async ({ status, stats, model, jobs: all }) => {
    const ended = all.filter((job) => !isOpen(job));
    // The versions are large, and change only with these.
    const asOf = JSON.stringify([status.model, model?.pinned, ended.map((job) => job.id)]);
    if (asOf !== versionsAsOf) versions.show((await get("/v1/admin/models")).models);
    versionsAsOf = asOf;
    if (!isEdited) refit.show(stats.ratings > 0, model?.request);
    jobs.show([...all.filter(isOpen), ...ended.slice(0, ENDED_SHOWN)]);
    noJobs.hidden = all.length > 0;
    comparison.show(all.find((job) => job.result));
    comparing.show(stats.ratings > 0);
    work.hidden = !stats.ratings && !stats.events && !model;
    noData.hidden = !work.hidden;
  });
  return h("div.stack", top, noData, work);
}
