// A placement's experiments, the running one first.

import { path, post } from "../../api.js";
import { h, refill } from "../../dom.js";
import { region } from "../../live.js";
import { card, verbatim } from "../../parts/layout.js";
import { attempt } from "../../parts/states.js";
import { newExperiment } from "./new-experiment.js";
import { changesOf, results } from "./results.js";

/** A card with a method `show(placement, actions, experiments)`: a report's actions, and the newest first. */
export function experimentsCard(store, onChange) {
  const latest = region((experiment) => experiment && results(experiment));
  // Apart from the results, so that no click is lost to a redraw.
  const ending = region((name, arms) => name && stopButtons(name, arms, onChange));
  const older = h("div.stack");
  const earlier = h("details", h("summary", "Earlier experiments"), older);
  const starting = h("div");
  const begin = h("button.button", { type: "button", onclick: open }, "New experiment");
  let placement, actions, olderNames;

  function open() {
    refill(starting, newExperiment(store, placement, actions, close));
    begin.hidden = true;
    starting.querySelector("input").focus();
  }

  async function close() {
    refill(starting);
    await onChange();
  }

  const element = card(
    {
      title: "Experiments",
      note: "Users are given the present lists or changed ones at random, so a difference is caused by the change.",
      aside: begin,
    },
    starting,
    latest,
    ending,
    earlier,
  );
  element.show = (stored, credited, [first, ...others]) => {
    [placement, actions] = [stored, credited];
    const running = first?.status === "running" ? first : null;
    latest.show(first);
    const adoptable = running?.arms.filter(changesOf).map(({ name }) => name);
    ending.show(running?.name, adoptable);
    begin.hidden = Boolean(running || starting.firstChild);
    earlier.hidden = !others.length;
    const names = JSON.stringify(others.map(({ name }) => name));
    if (names !== olderNames) refill(older, others.map(results));
    olderNames = names;
  };
  return element;
}

function stopButtons(name, adoptable, onStopped) {
  const outlet = h("div");
  const button = (body, ...label) => {
    const onclick = attempt(outlet, () =>
      post(path`/v1/admin/experiments/${name}/stop`, body).then(onStopped),
    );
    return h("button.button", { type: "button", onclick }, h("span", label));
  };
  const adopting = adoptable.map((arm) => button({ adopt: arm }, "Stop and adopt ", verbatim(arm)));
  return [
    h(
      "div.actions",
      button({}, "Stop and change nothing"),
      adopting,
      h("span.note", "Stopping freezes the results for good. Adopting gives everyone that arm's settings."),
    ),
    outlet,
  ];
}
