import { baseUrl, get, needsKey, path } from "../api.js";
import { fill, h } from "../dom.js";
import { follow, region, storeKinds } from "../live.js";
import { choice } from "../parts/choice.js";
import { menu } from "../parts/fields.js";
import { heading } from "../parts/layout.js";
import { empty, needsAdminKey } from "../parts/states.js";
import { editor } from "./placements/editor.js";
import { experimentsCard } from "./placements/experiments.js";
import { report } from "./placements/report.js";

const LEAD = "What the lists on your site earn, and whether a change would earn more.";
const PERIODS = { 7: "7 days", 30: "30 days", all: "All time" };
const USUAL_PERIOD = "30";
const DAY_MS = 86_400_000;

export async function placements(signal, parameters) {
  if (!(await get("/v1/status")).admin)
    return h("div.stack", heading("Placements", LEAD), needsAdminKey("This page"));
  let name = parameters.get("name");
  // Null until someone chooses one.
  let period = null;
  let view;

  function choose({ target }) {
    name = target.value;
    history.replaceState(null, "", `#/placements?${new URLSearchParams({ name })}`);
    refresh();
  }

  const names = region((options, chosen) => {
    const select = menu(options, chosen, choose);
    select.ariaLabel = select.dataset.focus = "Placement";
    return select;
  }, "div");
  const periods = choice("Period", PERIODS, USUAL_PERIOD, (chosen) => {
    period = chosen;
    refresh();
  });
  const [controls, body, none] = [h("div.actions", names, periods), h("div.stack"), noPlacements()];

  const refresh = await follow(signal, async (standing) => {
    const { placements: all } = await get("/v1/admin/placements");
    const placement = all.find((one) => one.name === name) ?? all[0];
    controls.hidden = body.hidden = !placement;
    none.hidden = Boolean(placement);
    if (!placement) return;
    name = placement.name;
    const asked = period;
    const [[totals, covered], experiments] = await Promise.all([
      readReport(name, period),
      readExperiments(placement),
    ]);
    if (name !== placement.name || period !== asked) return;
    if (view?.name !== name) {
      view = placementView(name, storeKinds(standing), () => refresh());
      fill(body, view.parts);
    }
    const options = all.map((one) => [one.name, one.name]);
    names.show(options, name);
    periods.set(covered);
    view.show(placement, totals, experiments);
  });
  return h("div.stack", heading("Placements", LEAD, controls), none, body);
}

function placementView(name, store, onChange) {
  const [earnings, trials, settings] = [
    region(report),
    experimentsCard(store, onChange),
    editor(name, store),
  ];
  function show(placement, totals, experiments) {
    earnings.show(totals, placement.impressions);
    trials.show(placement, totals.actions, experiments);
    settings.show(placement);
  }
  return { name, parts: [earnings, trials, settings], show };
}

/** Resolves to the report and its period. With none chosen, a placement that has gone quiet shows all time. */
async function readReport(name, chosen) {
  const period = chosen ?? USUAL_PERIOD;
  const from =
    period === "all" ? undefined : new Date(Date.now() - (period - 1) * DAY_MS).toISOString().slice(0, 10);
  const totals = await get(path`/v1/admin/placements/${name}/report`, { from });
  return totals.lists || chosen ? [totals, period] : readReport(name, "all");
}

/** Newest first. One that has run for long may be past the first page. */
async function readExperiments({ name, experiment: running }) {
  const { experiments } = await get("/v1/admin/experiments");
  const its = experiments.filter(({ placement }) => placement === name);
  return running && !its.length ? [await get(path`/v1/admin/experiments/${running}`)] : its;
}

function noPlacements() {
  const key = needsKey ? " \\\n  -H 'Authorization: Bearer KEY'" : "";
  return empty(
    "No placements yet",
    "A placement is a spot on your site where lists are shown. Name one when you ask for a list, and Rankfill records the list, learns from what people take, and reports it here.",
    h("pre", `curl '${baseUrl}/v1/users/ada/recommendations?placement=home'${key}`),
  );
}
