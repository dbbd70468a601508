// The options of an import that most files need, offered beside the preview.

import { h, newId } from "../dom.js";
import { verbatim } from "./layout.js";

/** For a file that has no column of types. */
export function typeChoice({ detected, preview }, options, onChoose) {
  if (detected.columns.some(({ role }) => role === "type")) return null;
  const input = h("input", {
    id: newId(),
    type: "text",
    value: options.type,
    placeholder: preview[0]?.type,
    autocapitalize: "off",
    "data-focus": "type",
    onchange: () => onChoose({ type: input.value.trim() || undefined }),
  });
  return h(
    "div.fields",
    h(
      "div.field",
      h("label", { for: input.id }, "Type of every event"),
      input,
      h("p.note", "No column gives it. Use your own word, such as purchase."),
    ),
  );
}

/** For the columns of a catalogue that have no other role. */
export function propertyChoice({ detected }, _, onChoose) {
  const spare = detected.columns.filter(({ name, role }) => name && [null, "property"].includes(role));
  if (!spare.length) return null;
  const ticks = spare.map(({ position, role }) =>
    h("input", { type: "checkbox", checked: role === "property", "data-focus": `column ${position}` }),
  );
  function onchange() {
    const kept = spare.filter((_, n) => ticks[n].checked).map(({ name }) => name);
    onChoose({ properties: kept.length ? kept : ["none"] });
  }
  const id = newId();
  return h(
    "div.field",
    { role: "group", "aria-labelledby": id, onchange },
    h("span.label", { id }, "Keep as properties"),
    h(
      "div.actions",
      spare.map(({ name }, n) => h("label.chip", ticks[n], verbatim(name))),
    ),
  );
}
