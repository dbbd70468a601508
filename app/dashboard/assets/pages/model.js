import { get } from "../api.js";
import { bar } from "../charts/bars.js";
import { calibration, convergence, density, errorByActivity, spectrum } from "../charts/diagnostics.js";
import { h, refill } from "../dom.js";
import { count, counted, moment, wholePercent } from "../format.js";
import { follow } from "../live.js";
import { card, heading, itemName, sentence } from "../parts/layout.js";
import { empty, notice } from "../parts/states.js";

export async function model(signal) {
  const page = h("div.stack");
  let shown;
  await follow(signal, async ({ status, model: active }) => {
    if (status.model === shown) return;
    refill(page, active ? diagnostics(active, await get("/v1/model/tastes")) : noModel());
    shown = status.model;
  });
  return page;
}

function noModel() {
  return [
    heading("Model", "What the fit found, and how far to trust it."),
    empty(
      "No model yet",
      "This page fills in after the first fit.",
      h("a.button", { href: "#/" }, "Go to the overview"),
    ),
  ];
}

function diagnostics(active, { tastes }) {
  const { version, algorithm, rank, data } = active;
  const fitted = `fitted on ${counted(data.ratings, "rating")}, ${moment(active.trained_at)}`;
  return [
    heading("Model", `Version ${version}: ${algorithm} at rank ${count(rank)}, ${fitted}.`),
    active.warnings.map((warning) => notice("warning", sentence(warning))),
    h("div.columns.lopsided", spectrum(active), density(active)),
    h("div.columns.three", convergence(active), calibration(active), errorByActivity(active)),
    tastes.length > 0 && factors(tastes, active.rank_detection.rank),
  ];
}

function factors(tastes, detected) {
  const farthest = Math.max(
    ...tastes.flatMap(({ low, high }) => [...low, ...high]).map(({ position }) => Math.abs(position)),
  );
  const end = (items, kind, label) =>
    h(
      `ol.end.${kind}-end`,
      { "aria-label": label },
      items.map((item) => h("li", itemName(item), bar(Math.abs(item.position) / farthest, kind))),
    );
  const factor = ({ share, low, high }, n) => {
    const note = `${wholePercent(share)} of what the factors explain${n < detected ? "" : ". Beyond the detected rank, so it may be noise"}.`;
    return card(
      { title: `Factor ${n + 1}`, note },
      h("div.ends", end(low, "opposite", "One end"), end(high, "ours", "The other end")),
    );
  };
  return [
    h(
      "header.subheading",
      h("h2", "What divides people"),
      h("p.lead", "Those who like one end of a factor tend to dislike the other."),
    ),
    h("div.columns", tastes.map(factor)),
  ];
}
