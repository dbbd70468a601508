import { get, path, post } from "../../api.js";
import { interval } from "../../charts/bars.js";
import { h } from "../../dom.js";
import { exact } from "../../format.js";
import { choice } from "../../parts/choice.js";
import { menu } from "../../parts/fields.js";
import { card, eventType, itemName, sentence, trialMark } from "../../parts/layout.js";
import { propertyList } from "../../parts/properties.js";
import { nothing, notice, slot } from "../../parts/states.js";
import { curlBox } from "./curl.js";
import { CART_BASES } from "./occasions.js";
import { rulesForm } from "./rules.js";
import { itemButton } from "./similar.js";

const BASES = {
  model: "From the fitted model.",
  fold_in: "From activity that the fit has not seen, folded in for this request.",
  popular: "With nothing to go on, these are the popular items.",
  properties: "From what people with the same properties choose.",
  ...CART_BASES,
};
const PROPERTIES_SHOWN = 5;
const REASONS_OF_EACH_KIND = 2;
const GLIDE = { duration: 350, easing: "ease-out" };

/**
 * A card with a method `show(person)`, which takes {user}, or a visitor's {ratings, events}. `similar` is the
 * card that titles open in, and `extra(item, position)` adds to a row.
 */
export function recommendationsCard({ scale, types, placements }, similar, extra = null) {
  const [body, curl, rules] = [slot(), curlBox(), rulesForm(types, load)];
  let order = "relevance";
  let person, placement;

  function list({ model, basis, items }, { filter, boost, cap }) {
    if (!items.length)
      return nothing(filter ? "No item that is left matches the filter." : "No item is left to recommend.");
    const shown = { most: PROPERTIES_SHOWN, rules: [filter, boost?.[0].filter, cap].join(" ") };
    const row = (item, position) =>
      h(
        "li",
        { "data-item": item.item },
        h(
          "div",
          itemButton(item, similar),
          trialMark(item),
          propertyList(item.properties, shown),
          order !== "trending" && reasons(item),
        ),
        h("div.verdict", interval(item, scale), extra?.(item, position)),
      );
    return [
      h("ol.recommendations", items.map(row)),
      h("p.note", source(order, model, basis), scale && " Each bar is the 90% interval of the rating."),
      placement &&
        h(
          "p.note",
          "With the placement's settings and all that it has learned. Nothing is recorded, and no experiment is joined.",
        ),
    ];
  }

  async function load() {
    const before = places(body);
    const options = { order, ...rules.read(), explain: order !== "trending", with_properties: true };
    if (placement) Object.assign(options, { placement: placement.name, record: false, explain: true });
    if (order === "rating") delete options.boost;
    const { route, query, json } = requestFor(person, options);
    curl.show({ route, query, json });
    rules.clearFaults();
    let first;
    await body.load(async () => {
      try {
        const answer = await (json ? post(route, json) : get(route, query));
        [first] = answer.items;
        const warnings = (answer.warnings ?? []).map((warning) => notice("warning", sentence(warning)));
        return [warnings, list(answer, options)];
      } catch (error) {
        if (error.status !== 422 || !(await rules.blame(options))) throw error;
        rules.element.open = true;
        return nothing("Mend the rule that is marked above to see the list.");
      }
    });
    glide(body, before);
    if (first && !body.ariaBusy) similar.show(first);
  }

  const offered = {
    relevance: "Most relevant",
    ...(scale && { rating: "Highest rated" }),
    trending: "Trending",
    // Only a visitor has unsaved events, which are the cart.
    ...(types && extra && { together: "As a cart" }),
  };
  const orders = choice("Order", offered, order, (chosen) => {
    order = chosen;
    load();
  });
  const where = placementMenu(placements, (chosen) => {
    placement = chosen;
    orders.set((order = placement?.options.order ?? "relevance"));
    load();
  });
  const aside = h("div.actions", where, orders);
  const element = card({ title: "Recommendations", aside }, rules.element, body, curl);
  element.show = (whose) => {
    person = whose;
    return load();
  };
  return element;
}

function placementMenu(placements, onChoose) {
  if (!placements.length) return null;
  const options = [["", "No placement"], ...placements.map(({ name }) => [name, name])];
  const select = menu(options, "", () => onChoose(placements[select.selectedIndex - 1]));
  select.ariaLabel = "As in the placement";
  return select;
}

/** Only a body can hold a visitor or a boost. */
function requestFor(person, options) {
  return "user" in person && !options.boost
    ? { route: path`/v1/users/${person.user}/recommendations`, query: options }
    : { route: "/v1/recommendations", json: { ...person, ...options, context: parsed(options.context) } };
}

/** What is not JSON stays as it is, for the server to refuse. */
function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function source(order, model, basis) {
  if (order === "trending") return "What many people are taking up now, less what this person has seen.";
  return model === null ? "There is no model yet, so these are the popular items." : BASES[basis];
}

function reasons({ because = [], because_events: events = [] }) {
  const most = because.length && events.length ? REASONS_OF_EACH_KIND : Infinity;
  const named = [...because.slice(0, most), ...events.slice(0, most)].map((reason) => [
    " ",
    itemName(reason),
    "\u00a0",
    "type" in reason ? eventType(reason.type) : h("span.given", exact(reason.rating)),
  ]);
  return named.length > 0 && h("p.note", "Because of", named);
}

function places(body) {
  return new Map([...body.querySelectorAll("[data-item]")].map((row) => [row.dataset.item, row.offsetTop]));
}

/** Moves each row from where it stood, so that the eye can follow what a change did. */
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
