import { interval } from "../../charts/bars.js";
import { h } from "../../dom.js";
import { exact } from "../../format.js";
import { choice } from "../../parts/choice.js";
import { card, itemName } from "../../parts/layout.js";
import { nothing, slot } from "../../parts/states.js";
import { itemButton } from "./similar.js";

const ORDERS = { relevance: "Most relevant", rating: "Highest rated" };
const BASES = {
  model: "From the fitted model.",
  fold_in: "From ratings that the fit has not seen, folded in for this request.",
  popular: "With no ratings to go on, these are the popular items.",
};
const GLIDE = { duration: 350, easing: "ease-out" };

/**
 * A card with a method `show(ask)`, where `ask(options)` resolves to a list of the API. `similar` is the card
 * that titles open in, and `extra(item, position)` adds to a row.
 */
export function recommendationsCard(scale, similar, extra = () => null) {
  const body = slot();
  let order = "relevance";
  let ask;

  function row(item, position) {
    return h(
      "li",
      { "data-item": item.item },
      h("div", itemButton(item, similar), reasons(item.because)),
      h("div.verdict", interval(item, scale), extra(item, position)),
    );
  }

  async function load() {
    const before = places(body);
    let first;
    await body.load(async () => {
      const { model, basis, items } = await ask({ order, explain: true });
      [first] = items;
      const source = model === null ? "There is no model yet, so these are the popular items." : BASES[basis];
      if (!items.length) return nothing("No item is left to recommend.");
      return [
        h("ol.recommendations", items.map(row)),
        h("p.note", source, " Each bar is the 90% interval of the rating."),
      ];
    });
    glide(body, before);
    if (first && !body.ariaBusy) similar.show(first);
  }

  const orders = choice("Order", ORDERS, order, (chosen) => {
    order = chosen;
    load();
  });
  const element = card({ title: "Recommendations", aside: orders }, body);
  element.show = (asker) => {
    ask = asker;
    return load();
  };
  return element;
}

function reasons(because) {
  if (!because?.length) return null;
  const named = because.map((reason) => [
    " ",
    itemName(reason),
    "\u00a0",
    h("span.given", exact(reason.rating)),
  ]);
  return h("p.note", "Because of", named);
}

function places(body) {
  return new Map([...body.querySelectorAll("[data-item]")].map((row) => [row.dataset.item, row.offsetTop]));
}

/** Moves each row from where it stood, so that the eye can follow what a rating did. */
function glide(body, before) {
  if (!before.size || matchMedia("(prefers-reduced-motion: reduce)").matches) return;
  for (const row of body.querySelectorAll("[data-item]")) {
    const top = before.get(row.dataset.item);
    row.animate(
      top === undefined ? { opacity: [0, 1] } : { translate: [`0 ${top - row.offsetTop}px`, "0 0"] },
      GLIDE,
    );
  }
}
