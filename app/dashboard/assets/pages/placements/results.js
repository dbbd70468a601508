// What an experiment has shown: in words, as an interval, and in figures.

import { liftInterval } from "../../charts/bars.js";
import { h } from "../../dom.js";
import { count, difference, figure, moment, money, percent } from "../../format.js";
import { badge, sentence, table, verbatim } from "../../parts/layout.js";
import { ruleSummary } from "../../parts/rule-fields.js";
import { notice } from "../../parts/states.js";

// The widest interval stops this much short of the end of its scale.
const MARGIN = 1.15;
// Beyond this an early interval would leave no room for the others.
const WIDEST = 5;

const OWN_LIST = "Shows your site's own list";

const named = (arm) => h("strong", verbatim(arm));

export function results(experiment) {
  const { name, status, arms, comparisons, warnings, adopted } = experiment;
  const measured = comparisons.filter(({ lift }) => lift !== null);
  const farthest = Math.max(...measured.flatMap(({ low, high }) => [-low, high]));
  const reach = MARGIN * Math.max(Math.min(farthest, WIDEST), ...measured.map(({ lift }) => Math.abs(lift)));
  return h(
    "div.stack.experiment",
    h(
      "div",
      h("div.actions", h("h3", verbatim(name)), badge(status, status === "running" ? "info" : "plain")),
      h("p.note", design(experiment), adopted && [" The placement adopted ", named(adopted), "."]),
    ),
    warnings.map((warning) => notice("warning", sentence(warning))),
    verdict(experiment, measured),
    measured.map((one) => liftInterval(one, reach, [verbatim(one.arm), " against ", verbatim(arms[0].name)])),
    armsTable(experiment),
  );
}

function measure({ method, metric, goal }) {
  if (method === "interleave") return { name: "Users who took more of it", format: percent };
  if (metric === "revenue") return { name: "Revenue per user", format: money };
  return { name: goal ? `“${goal}” events per user` : "Takes per user", format: figure };
}

function design({ method, started_at: started, stopped_at: stopped }) {
  const how = method === "interleave" ? "Each list mixes both arms." : "Each user stays in one arm.";
  return `${how} ${stopped ? `From ${moment(started)} to ${moment(stopped)}` : `Since ${moment(started)}`}.`;
}

function verdict(experiment, measured) {
  const { status, winner, arms } = experiment;
  const [isRunning, control] = [status === "running", arms[0].name];
  const awaitsOwnList = arms.some((arm) => arm.own_list) && !arms.some((arm) => arm.users);
  if (!measured.length && isRunning && awaitsOwnList)
    return notice("info", "Nobody takes part until your site sends its list as ", h("code", "own_list"), ".");
  if (!measured.length)
    return notice(
      "info",
      isRunning ? "It is too early to tell: " : "It ended too early to tell: ",
      "too few users have acted to compare the arms.",
    );
  const what =
    experiment.method === "interleave"
      ? "the users who favour it"
      : measure(experiment).name.replace(/^\w/, (first) => first.toLowerCase());
  const range = ({ arm, low, high }) => [
    " Measured by ",
    verbatim(what),
    ", ",
    named(arm),
    ` is between ${inWords(low)} and ${inWords(high)}.`,
  ];
  if (winner === control)
    return notice("warning", "The control, ", named(control), ", wins.", measured.map(range));
  if (winner !== null)
    return notice(
      experiment.warnings.length ? "warning" : "good",
      named(winner),
      " beats ",
      named(control),
      ".",
      range(measured.find(({ arm }) => arm === winner)),
    );
  return notice(
    "info",
    isRunning ? "There is no winner yet." : "It ended with no winner.",
    measured.map(range),
    isRunning
      ? " More users will narrow that, and you may look as often as you like."
      : " That does not show that the arms are equal.",
  );
}

const inWords = (lift) => `${difference(Math.abs(lift))} ${lift < 0 ? "worse" : "better"}`;

function armsTable(experiment) {
  const { name, format } = measure(experiment);
  const columns = [
    { name: "Arm", cell: (arm) => [named(arm.name), arm === experiment.arms[0] && [" ", badge("control")]] },
    { name: "Users", numeric: true, cell: (arm) => count(arm.users) },
    { name: "Lists", numeric: true, cell: (arm) => count(arm.lists) },
    { name, numeric: true, cell: (arm) => format(arm.per_user) },
    {
      name: "What it changes",
      cell: (arm) => h("div.actions.wraps", arm.own_list ? OWN_LIST : (changesOf(arm) ?? "Nothing")),
    },
  ];
  return table("The arms", columns, experiment.arms);
}

/** Labels for what an arm sets, or null if it leaves the placement as it is. */
export function changesOf({ options, learn, exploration }) {
  const labels = ruleSummary({
    ...options,
    ...(typeof learn === "boolean" && { learning: learn }),
    ...(typeof exploration === "number" && { exploration: percent(exploration) }),
  });
  return labels.length ? labels : null;
}
