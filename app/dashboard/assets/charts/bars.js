// Figures as lengths, in plain elements, so that their labels wrap and read like any text.

import { h } from "../dom.js";
import { change, exact, toSteps } from "../format.js";

const percentage = (share) => `${100 * Math.min(Math.max(share || 0, 0), 1)}%`;

/** A bar that fills `share` of its track. `kind` is ours, other or opposite. */
export function bar(share, kind = "ours") {
  return h(
    "span.track",
    { "aria-hidden": "true" },
    h(`span.${kind}`, { style: { width: percentage(share) } }),
  );
}

/** `rows` are {name, note, value, kind}. The bars start at zero, and a full one is at least `whole`. */
export function bars(rows, format, { selector = "ul.bars", whole = 0 } = {}) {
  const longest = Math.max(whole, ...rows.map(({ value }) => value));
  return h(
    selector,
    rows.map(({ name, note, value, kind }) =>
      h(
        "li",
        h("span", name, note && [" ", h("span.note", note)]),
        h("strong", format(value)),
        bar(value / longest, kind),
      ),
    ),
  );
}

/** A prediction and its 90% interval, on the whole scale of the ratings. */
export function interval({ rating, low, high }, scale) {
  if (rating === null || !scale) return null;
  const width = scale.high - scale.low;
  const format = width ? toSteps(width / 10) : exact;
  const at = (value) => (width ? (value - scale.low) / width : 0.5);
  return h(
    "div.interval",
    {
      role: "img",
      "aria-label": `Predicted ${format(rating)}, with a 90% interval of ${format(low)} to ${format(high)}`,
    },
    h("strong", format(rating)),
    h("span.note", `${format(low)} to ${format(high)}`),
    track(at(low), at(rating), at(high)),
  );
}

/** An arm's lift over the control and its interval, on a scale that reaches `reach` to each side of zero. */
export function liftInterval({ lift, low, high }, reach, label) {
  const at = (value) => 0.5 + value / (2 * reach);
  const span = `${change(low)} to ${change(high)}`;
  return h(
    `div.interval.lift.${low > 0 ? "good" : high < 0 ? "bad" : "plain"}`,
    { role: "img", "aria-label": `${change(lift)}, with a 95% interval of ${span}` },
    h("span", label, " ", h("strong", change(lift))),
    h("span.note", `95% interval: ${span}`),
    track(at(low), at(lift), at(high)),
    h(
      "span.note.scale",
      ["Worse", "No difference", "Better"].map((text) => h("span", text)),
    ),
  );
}

function track(from, point, to) {
  return h(
    "span.track",
    h("span.reach", { style: { left: percentage(from), right: percentage(1 - to) } }),
    h("span.dot", { style: { left: percentage(point) } }),
  );
}
