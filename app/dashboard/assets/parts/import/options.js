// The options of an import. Each has one control, which reports a change at once.

import { h, newId } from "../../dom.js";
import { verbatim } from "../layout.js";
import { schemaFields } from "../schema-form.js";
import { notice } from "../states.js";

// The card sets the first two, and the others have controls of their own.
const SET_ELSEWHERE = ["dry_run", "on_error", "type", "properties"];

/** Says which options came from an earlier file, if any did. */
export function keptOptions({ options, from }, onclick) {
  const pairs = Object.entries(options);
  if (!pairs.length) return null;
  const pair = ([name, value]) => [
    " ",
    h("span.given", `${name.replaceAll("_", " ")}: `, verbatim(String(value))),
  ];
  return notice(
    "info",
    h("p", "The options of ", verbatim(from), " are kept:", pairs.map(pair)),
    h("button.button.small", { type: "button", onclick }, "Forget them"),
  );
}

/** `parameters` are those of the route, from the OpenAPI document. */
export function otherOptions(parameters, values, onChoose) {
  const offered = parameters.filter(({ name }) => !SET_ELSEWHERE.includes(name));
  const fields = schemaFields(Object.fromEntries(offered.map(({ name, schema }) => [name, schema])), {
    values,
  });
  const defaults = Object.fromEntries(offered.map(({ name }) => [name, undefined]));
  function apply(event) {
    event.preventDefault();
    onChoose({ ...defaults, ...fields.read() });
  }
  return h(
    "details",
    h("summary", "Read it another way"),
    h(
      "form.stack",
      { onchange: apply, onsubmit: apply },
      fields.element,
      h("div.actions", h("button.button", "Read again")),
    ),
  );
}

/** For a file that has no column of types. */
export function typeChoice({ detected, preview }, options, onChoose) {
  if (!options.type && detected.columns.some(({ role }) => role === "type")) return null;
  const input = h("input", {
    id: newId(),
    type: "text",
    value: options.type,
    placeholder: preview[0]?.type,
    autocapitalize: "off",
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
  const ticks = spare.map(({ role }) => h("input", { type: "checkbox", checked: role === "property" }));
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
