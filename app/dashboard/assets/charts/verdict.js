// Whether a model beats what needs no model, in words.

import { percent, score } from "../format.js";
import { notice } from "../parts/states.js";
import { bestBaseline } from "./lists.js";

// A smaller difference is within what another split of the same data would give.
const NOTABLE_IN_ERROR = 0.005;
const NOTABLE_IN_LISTS = 0.05;

export function verdict(model) {
  const findings = [onLists(model), onRatings(model.validation)].filter(Boolean);
  if (!findings.length)
    return notice("info", "Too little data was held out to compare it with the baselines.");
  const wins = findings.filter(({ sign }) => sign > 0).length;
  const [tone, outcome] =
    wins === findings.length
      ? ["good", "beats the baselines"]
      : ["warning", wins ? "beats only some of the baselines" : "does not beat the baselines"];
  return notice(tone, `This model ${outcome}: ${findings.map(({ text }) => text).join(", and ")}.`);
}

const signOf = (gain, notable) => (Math.abs(gain) >= notable ? Math.sign(gain) : 0);

function onLists(model) {
  const scores = bestBaseline(model);
  if (!scores) return null;
  const { ours, best } = scores;
  const sign = signOf((ours.value - best.value) / Math.abs(best.value), NOTABLE_IN_LISTS);
  const how = ["worse than", "about as well as", "better than"][sign + 1];
  return { sign, text: `its lists do ${how} a list of ${best.name.toLowerCase()}` };
}

function onRatings(validation) {
  const { rmse, baseline_rmse: baseline } = validation.latest ?? validation;
  const which = validation.latest ? "the latest" : "held-out";
  if (rmse === null || !baseline) return null;
  const gain = 1 - rmse / baseline;
  const sign = signOf(gain, NOTABLE_IN_ERROR);
  const how = sign ? `${percent(Math.abs(gain))} ${sign > 0 ? "below" : "above"}` : "about the same as";
  return {
    sign,
    text: `its error on ${which} ratings, ${score(rmse)}, is ${how} that of user and item averages`,
  };
}
