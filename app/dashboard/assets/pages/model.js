import { get } from "../api.js";
import { bar } from "../charts/bars.js";
import {
  calibration,
  convergence,
  density,
  errorByActivity,
  heldOutError,
  spectrum,
} from "../charts/diagnostics.js";
import { catalogueListed, eventWorth, listMethod, listScore, signalShares } from "../charts/lists.js";
import { verdict } from "../charts/verdict.js";
import { h, refill } from "../dom.js";
import { actions, count, moment, wholePercent } from "../format.js";
import { follow } from "../live.js";
import { card, heading, itemName, sentence, subheading } from "../parts/layout.js";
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
  const fitted = `fitted on ${actions(data) || "nothing"}, ${moment(active.trained_at)}`;
  return [
    heading("Model", `Version ${version}: ${algorithm} at rank ${count(rank)}, ${fitted}.`),
    verdict(active),
    active.warnings.map((warning) => notice("warning", sentence(warning))),
    lists(active),
    predictions(active),
    tastes.length > 0 && factors(tastes, data.ratings ? active.rank_detection.rank : null),
  ];
}

function lists(active) {
  const worth = active.event_types.length > 0 && eventWorth(active);
  if (!active.lists) {
    const remark =
      "An earlier release fitted this model. A refit, given enough data, also shows what decides the order.";
    return [
      active.validation.ndcg !== null && notice("info", remark),
      h(worth ? "div.columns" : "div.stack", listScore(active), worth),
    ];
  }
  return [
    h("div.columns.three", listScore(active), catalogueListed(active), listMethod(active)),
    worth ? h("div.columns.lopsided", signalShares(active), worth) : signalShares(active),
  ];
}

function predictions(active) {
  const title = "Predicted ratings";
  if (!active.data.ratings)
    return subheading(
      title,
      "This model was fitted on events alone, so it makes lists but predicts no rating.",
    );
  const helped = active.events_inform_ratings ? " Events help to predict them." : "";
  return [
    subheading(title, `The tastes that the ratings show, and how far to trust a prediction.${helped}`),
    h("div.columns.three", heldOutError(active), errorByActivity(active), calibration(active)),
    h("div.columns.three", spectrum(active), density(active), convergence(active)),
  ];
}

/** `detected` is the detected rank, or null if the factors come from events. */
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
    const doubt = n < (detected ?? Infinity) ? "" : " Beyond the detected rank, so it may be noise.";
    const note = `${wholePercent(share)} of what the factors explain.${doubt}`;
    return card(
      { title: `Factor ${n + 1}`, note },
      h("div.ends", end(low, "opposite", "One end"), end(high, "ours", "The other end")),
    );
  };
  const lead =
    detected === null
      ? "Those who choose from one end of a factor tend to pass over the other."
      : "Those who like one end of a factor tend to dislike the other.";
  return [subheading("What divides people", lead), h("div.columns", tastes.map(factor))];
}
