import { get, post } from "../../api.js";
import { h, refill } from "../../dom.js";
import { counted, exact } from "../../format.js";
import { card, itemName } from "../../parts/layout.js";
import { searchBox } from "../../parts/search.js";
import { nothing } from "../../parts/states.js";
import { recommendationsCard } from "./recommendations.js";
import { itemButton, similarCard } from "./similar.js";

const SUGGESTED = 8;
const SEARCHED = 200;

// By item. They outlive a change of page, and nothing else.
const rated = new Map();

export function visitorView(scale) {
  const steps = ratingSteps(scale);
  const similar = similarCard();
  const recommendations = recommendationsCard(scale, similar, ratingButtons);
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
    const rows = [...rated.values()].reverse();
    refill(
      mine,
      rows.length
        ? h("ul.rated", rows.map(row))
        : nothing("Rate a title in the list, or search for one that you love."),
    );
    const ratings = rows.map(({ item, rating }) => ({ item, rating }));
    recommendations.show((options) => post("/v1/recommendations", { ratings, ...options }));
  }

  const search = searchBox({
    label: "Add a title that you love",
    maxLength: 200,
    suggest,
    onPick: (item) => rate(item, steps.at(-1)),
  });
  update();
  const yours = card(
    { title: "Your ratings", note: "Nothing is stored. The list changes with each one." },
    search,
    mine,
  );
  return h("div.visitor", yours, recommendations, similar);
}

/** The most rated of the titles that match or, since an item need not have a title, the one with that id. */
async function suggest(text) {
  if (!text.trim()) return [];
  let { items } = await get("/v1/items", { q: text, limit: SEARCHED });
  items = items.filter(({ hidden }) => !hidden).sort((a, b) => b.ratings - a.ratings);
  if (!items.length && !/^\.\.?$/.test(text))
    ({ items } = await post("/v1/recommendations", { candidates: [text] }));
  return items.slice(0, SUGGESTED).map((item) => ({
    label: itemName(item),
    detail: "ratings" in item && counted(item.ratings, "rating"),
    value: item,
  }));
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
