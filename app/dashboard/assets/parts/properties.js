// An item's properties. Their names and values are users' text.

import { h } from "../dom.js";
import { count } from "../format.js";
import { verbatim } from "./layout.js";

// Not as a figure: a year has no comma, and a filter needs the value as it is.
export const propertyText = (value) => (Array.isArray(value) ? value.join(", ") : String(value));

/** The first `most` of them, beginning with those that are named in the text `rules`. */
export function propertyList(properties, { most = Infinity, rules = "" } = {}) {
  const all = Object.entries(properties ?? {}).sort(([a], [b]) => rules.includes(b) - rules.includes(a));
  if (!all.length) return null;
  const pair = ([name, value]) =>
    h("span", h("span.name", verbatim(name)), " ", verbatim(propertyText(value)));
  return h(
    "p.properties",
    all.slice(0, most).map(pair),
    all.length > most && h("span.name", `and ${count(all.length - most)} more`),
  );
}
