// Labelled form controls.

import { h, newId } from "../dom.js";

export function field(label, input, help, ...more) {
  const notes = h("div", { id: newId() }, help && h("p.note", help), more);
  input.id = newId();
  input.setAttribute("aria-describedby", notes.id);
  return h("div.field", h("label", { for: input.id }, label), input, notes);
}

/** `options` maps each value to its label. */
export function menu(options, chosen, onchange) {
  const option = ([value, label]) => h("option", { value, selected: value === chosen }, label);
  return h("select", { onchange }, (Array.isArray(options) ? options : Object.entries(options)).map(option));
}

/** For a name or a condition, which a phone must not correct. */
export const textInput = (attributes) =>
  h("input", {
    type: "text",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });
