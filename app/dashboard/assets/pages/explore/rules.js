// The form that steers a list. Folded, it still shows the rules that are in force.

import { fill, h } from "../../dom.js";
import { field, textInput } from "../../parts/fields.js";
import { ruleFields, ruleSummary } from "../../parts/rule-fields.js";

/** Gives what `ruleFields` does, with the list's moment and its context as text. The rules in force are those that were last read. */
export function rulesForm(types, onChange) {
  const [fields, inForce] = [ruleFields(types), h("span.in-force")];
  const occasion = {
    at: h("input", { type: "datetime-local" }),
    context: textInput({ placeholder: '{"section": "garden"}' }),
  };

  function read() {
    const rules = fields.read();
    for (const [name, { value }] of Object.entries(occasion)) if (value.trim()) rules[name] = value;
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
    h(
      "div.rules",
      field("Moment, in UTC", occasion.at, "By default the list is for now."),
      field("Context", occasion.context, "JSON, whose values a rule reads as context.section."),
    ),
    h("div.actions", h("button.button", "Apply")),
  );
  return {
    ...fields,
    read,
    element: h("details", h("summary", "Filter, boost and vary the list", inForce), form),
  };
}
