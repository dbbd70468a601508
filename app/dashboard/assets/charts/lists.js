// A card for each of the lists' diagnostics. docs/diagnostics.md says how to read them.

import { h } from "../dom.js";
import { capitalised, count, figure, share, toSteps } from "../format.js";
import { card, facts, headline, verbatim } from "../parts/layout.js";
import { nothing } from "../parts/states.js";
import { bars } from "./bars.js";

// Each signal's name and note, which the server takes from the signal itself.
const SIGNALS = new Map(JSON.parse(document.documentElement.dataset.signals));
const SPLITS = {
  time: ["By time", "The latest actions were held out, and replayed in order."],
  random: ["At random", "The data has no real dates, so a random part of each user's items was held out."],
};
const RANKERS = { learned: "Learned", fixed: "Fixed weights" };
const FROM_TOP = { selector: "ul.bars.from-top" };
const NOTABLE_POWER = 0.1;

/** The model's row, and one for each baseline that was measured. */
function beside({ model, popular, trending }, field) {
  return [
    { name: "Model", value: model[field] },
    trending && { name: "Trending items", value: trending[field], kind: "other" },
    { name: "Popular items", value: popular[field], kind: "other" },
  ].filter(Boolean);
}

/** The `rows` of the lists' scores, with `ours` and the `best` of the others. Null if none was measured. */
export function bestBaseline({ lists, validation: { ndcg, popular_ndcg: popular } }) {
  // A model of an earlier release has only these two figures.
  const rows = beside(lists ?? { model: { score: ndcg }, popular: { score: popular } }, "score");
  if (rows.some(({ value }) => value === null)) return null;
  const [ours, ...others] = rows;
  return { rows, ours, best: others.toSorted((a, b) => b.value - a.value)[0] };
}

export function listScore(model) {
  const [title, { lists }, scores] = ["Lists", model, bestBaseline(model)];
  if (!scores) return card({ title }, nothing("There is too little data to score the lists."));
  const { rows, ours, best } = scores;
  const note = lists ? "Each top ten, against what the user chose next" : "nDCG of each user's top ten";
  return card(
    { title, note: lists?.split === "random" ? "Each top ten, against the user's held-out items" : note },
    ours.value > 0 &&
      best.value > 0 &&
      headline(`${figure(ours.value / best.value)}×`, `the score of ${best.name.toLowerCase()}`),
    bars(rows, figure),
  );
}

export function catalogueListed({ lists }) {
  return card(
    { title: "Catalogue listed", note: `Items in any of the ${count(lists.questions)} scored lists` },
    headline(share(lists.model.coverage), "of the catalogue"),
    bars(beside(lists, "coverage"), share, { whole: 1 }),
  );
}

export function listMethod({ lists: { split, questions, ranker, model } }) {
  const [name, note] = SPLITS[split] ?? [split];
  const rows = [
    ["Split", name],
    ["Lists scored", count(questions)],
    ["Ranker", RANKERS[ranker] ?? ranker],
    ["nDCG@10", toSteps(0.001)(model.ndcg)],
    ["Penalty for dislikes", toSteps(0.001)(model.penalty)],
  ];
  return card({ title: "How it was measured", note }, facts(rows, "dl.ledger"));
}

export function signalShares({ lists: { signals } }) {
  const about = {
    title: "What decides the order",
    note: "Each signal's share in ranking the best candidates.",
  };
  if (!signals.length) return card(about, nothing("No signal told the candidates apart."));
  const rows = signals.map(({ signal, share: value }) => {
    const [name, note] = SIGNALS.get(signal) ?? [capitalised(signal.replaceAll("_", " "))];
    return { name, note, value };
  });
  return card(about, bars(rows, share, FROM_TOP));
}

export function eventWorth({ event_types: types }) {
  const rows = types
    .toSorted((a, b) => b.worth - a.worth)
    .map(({ type, worth, amount_power: power }) => ({
      name: verbatim(type),
      note: Math.abs(power) >= NOTABLE_POWER && `A larger value counts for ${power > 0 ? "more" : "less"}.`,
      value: worth,
    }));
  return card(
    { title: "What an event is worth", note: "How much it says about taste. The usual action says 1." },
    bars(rows, toSteps(0.01), FROM_TOP),
  );
}
