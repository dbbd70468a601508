// The form that steers a list. Folded, it still shows the rules that are in force.

import { fill, h } from "../../dom.js";
import { ruleFields, ruleSummary } from "../../parts/rule-fields.js";

/** Gives what `ruleFields` does. The rules in force are those that were last read. */
export function rulesForm(types, onChange) {
  const [fields, inForce] = [ruleFields(types), h("span.in-force")];

  function read() {
    const rules = fields.read();
    fill(inForce, ruleSummary(rules));
    return rules;
  }

  function onsubmit(event) {
    event.preventDefault();
    onChange();
  }

  const form = h(
    "form.stack",
    // Text waits for Enter, since half a filter is an error.
    { onsubmit, onchange: ({ target }) => target.type === "text" || form.requestSubmit() },
    fields.element,
    h("div.actions", h("button.button", "Apply")),
  );
  return {
    ...fields,
    read,
    element: h("details", h("summary", "Filter, boost and vary the list", inForce), form),
  };
}
