// The pieces that pages are laid out with.

import { h, newId } from "../dom.js";

export function heading(title, lead, ...controls) {
  return h("header.heading", h("div", h("h1", title), h("p.lead", lead)), controls);
}

export const subheading = (title, lead) => h("header.subheading", h("h2", title), h("p.lead", lead));

export const headline = (value, meaning) => h("p.headline", h("strong", value), meaning);

export function card({ title, note, aside }, ...content) {
  const id = newId();
  return h(
    "section.card",
    { "aria-labelledby": id },
    h("header", h("div", h("h2", { id }, title), note && h("p.note", note)), aside),
    content,
  );
}

/** `pairs` are [name, value]. */
export function facts(pairs, selector = "dl.facts") {
  return h(
    selector,
    pairs.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}

/** `columns` are {name, cell(row), numeric}. A wide table scrolls by itself, also from the keyboard. */
export function table(label, columns, rows) {
  const align = (column) => ({ class: column.numeric && "numeric" });
  return h(
    "div.scroller",
    { role: "group", "aria-label": label, tabindex: 0 },
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          columns.map((column) => h("th", { scope: "col", ...align(column) }, column.name)),
        ),
      ),
      h(
        "tbody",
        rows.map((row) =>
          h(
            "tr",
            columns.map((column) => h("td", align(column), column.cell(row))),
          ),
        ),
      ),
    ),
  );
}

export const badge = (text, tone = "plain") => h(`span.badge.${tone}`, text);

/** For an item of a list that was asked to explain itself. */
export const trialMark = ({ exploring }) =>
  exploring && [
    " ",
    h("span.badge.warning", { title: "It is shown to find out how people take to it." }, "Being tried"),
  ];

/** A user's text, isolated so that its writing direction cannot reorder what stands around it. */
export const verbatim = (text) => h("bdi", text);

export const itemName = ({ item, title }) => verbatim(title || item);

export const eventType = (type, amount) => h("span.given.type", verbatim(type), amount);

/** One of the server's sentences, which put names in backticks. */
export const sentence = (text) => text.split(/`([^`]+)`/).map((part, n) => (n % 2 ? h("code", part) : part));
