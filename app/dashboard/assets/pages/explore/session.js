// A visitor's unsaved events.

import { h, newId, refill } from "../../dom.js";
import { card, eventType, verbatim } from "../../parts/layout.js";
import { nothing } from "../../parts/states.js";
import { itemSearch } from "../../parts/item-search.js";
import { itemButton } from "./similar.js";

// Oldest first. They outlive a change of page, and nothing else.
const events = [];

/** Gives `element`, `read()` for its part of a request, and `control(item, place)` for a row of the list. */
export function visitorSession(types, similar, onChange) {
  const offered = [...new Set([...types, "view", "dismiss"])];
  const options = offered.map((type) => h("option", { value: type }, type));
  const menu = h("select", { id: newId(), onchange: onChange }, options);
  menu.value = types.includes("view") ? "view" : offered[0];
  const mine = h("div");

  function draw() {
    const rows = events.map(row).reverse();
    refill(
      mine,
      rows.length ? h("ol.rows.long", rows) : nothing("Add a title from the list, or search for one."),
    );
  }

  function splice(...edit) {
    events.splice(...edit);
    draw();
    onChange();
  }

  const add = ({ item, title }) => splice(events.length, 0, { item, title, type: menu.value });

  function row(event, position) {
    const label = `Remove ${event.type} of ${event.title || event.item}`;
    const onclick = () => splice(position, 1);
    const forget = h("button.button.small", { type: "button", "aria-label": label, onclick }, "Remove");
    return h("li", h("div", itemButton(event, similar), " ", eventType(event.type)), forget);
  }

  function control(item, place) {
    const attributes = {
      type: "button",
      "aria-label": `Add ${menu.value} of ${item.title || item.item}`,
      "data-focus": `event ${place}`,
      onclick: () => add(item),
    };
    return h("button.button.small", attributes, h("span", "Add ", verbatim(menu.value)));
  }

  draw();
  const element = card(
    { title: "Your session", note: "Nothing is stored. The latest event counts most." },
    h("div.field", h("label", { for: menu.id }, "Type of the next event"), menu),
    itemSearch("Add a title to the session", add),
    mine,
  );
  return { element, control, read: () => ({ events: events.map(({ item, type }) => ({ item, type })) }) };
}
