// A visitor's unsaved ratings.

import { h, refill } from "../../dom.js";
import { exact } from "../../format.js";
import { card } from "../../parts/layout.js";
import { nothing } from "../../parts/states.js";
import { itemSearch } from "../../parts/item-search.js";
import { itemButton } from "./similar.js";

// By item. They outlive a change of page, and nothing else.
const rated = new Map();

/** Gives `element`, `read()` for its part of a request, and `control(item, place)` for a row of the list. */
export function visitorRatings(scale, similar, onChange) {
  const steps = ratingSteps(scale);
  const mine = h("div");

  /** `place` names the buttons, so that the keyboard's focus stays there when the list changes. */
  function ratingButtons(item, place) {
    const button = (rating) =>
      h(
        "button",
        {
          type: "button",
          "aria-pressed": String(rated.get(item.item)?.rating === rating),
          "data-focus": `${rating} ${place}`,
          onclick: () => rate(item, rating),
        },
        exact(rating),
      );
    return h(
      "div.rate",
      { role: "group", "aria-label": `Rate ${item.title || item.item}` },
      steps.map(button),
    );
  }

  function rate({ item, title }, rating) {
    rated.set(item, { item, title, rating });
    update();
  }

  function row(item) {
    const onclick = () => {
      rated.delete(item.item);
      update();
    };
    const forget = h(
      "button.button.small",
      { type: "button", "aria-label": `Remove ${item.title || item.item}`, onclick },
      "Remove",
    );
    return h("li", itemButton(item, similar), h("div.actions.apart", ratingButtons(item, item.item), forget));
  }

  function update() {
    draw();
    onChange();
  }

  function draw() {
    const rows = [...rated.values()].reverse();
    refill(
      mine,
      rows.length
        ? h("ul.rated", rows.map(row))
        : nothing("Rate a title in the list, or search for one that you love."),
    );
  }

  draw();
  const element = card(
    { title: "Your ratings", note: "Nothing is stored. The list changes with each one." },
    itemSearch("Add a title that you love", (item) => rate(item, steps.at(-1))),
    mine,
  );
  const read = () => ({ ratings: [...rated.values()].map(({ item, rating }) => ({ item, rating })) });
  return { element, read, control: ratingButtons };
}

/** The whole numbers of a short scale, such as stars, or else five round ones across it. */
function ratingSteps({ low, high }) {
  if (low === high) return [low];
  const whole = Math.floor(high) - Math.ceil(low) + 1;
  if (whole >= 2 && whole <= 10 && Number.isInteger(high)) {
    return Array.from({ length: whole }, (_, n) => Math.ceil(low) + n);
  }
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const [first, last] = [Math.ceil(low / unit), Math.floor(high / unit)];
  return [0, 1, 2, 3, 4].map((n) =>
    Number((unit * Math.round(first + ((last - first) * n) / 4)).toPrecision(12)),
  );
}
