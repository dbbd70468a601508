// A row of radio buttons that looks like a switch.

import { h, newId } from "../dom.js";

/** `options` maps each value to its label. The method `set(value)` moves the switch, and calls nothing. */
export function choice(label, options, chosen, onChoose) {
  const name = newId();
  const element = h(
    "div.choice",
    { role: "radiogroup", "aria-label": label },
    Object.entries(options).map(([value, text]) =>
      h(
        "label",
        h("input", { type: "radio", name, checked: value === chosen, onchange: () => onChoose(value) }),
        text,
      ),
    ),
  );
  element.set = (chosen) =>
    Object.keys(options).forEach((value, n) => (element.children[n].firstChild.checked = value === chosen));
  return element;
}
