// The fields of a placement's settings, which an arm of an experiment has too.

import { h } from "../../dom.js";
import { field, menu } from "../../parts/fields.js";
import { ruleFields } from "../../parts/rule-fields.js";

const ORDERS = { relevance: "Most relevant", rating: "Highest rated", trending: "Trending" };
// What each option is when its field is blank.
const BLANK = {
  order: "relevance",
  k: null,
  filter: null,
  boost: [],
  cap: null,
  diversity: 0,
  allow_seen: [],
};

export const hasField = (option) => option in BLANK;

/**
 * Gives `element`, `rules` from `ruleFields`, and `changes()`: the {options, learn, exploration} that differ
 * from `given`, with a blank value for an option that was cleared.
 */
export function settingsFields({ scale, types }, given) {
  const { options } = given;
  const orders = {
    ...ORDERS,
    ...(options.order && { [options.order]: ORDERS[options.order] ?? options.order }),
  };
  if (!scale && options.order !== "rating") delete orders.rating;
  const order = menu(orders, options.order ?? BLANK.order);
  const length = h("input", { type: "number", min: 1, step: 1, placeholder: 10, value: options.k });
  const learn = menu({ true: "Learn from what is taken", false: "Only record" }, String(given.learn));
  const percentage = Number((100 * given.exploration).toPrecision(12));
  const exploration = h("input", {
    type: "number",
    min: 0,
    max: 100,
    step: "any",
    required: true,
    value: percentage,
  });
  const rules = ruleFields(types, options);

  const read = () => ({
    options: { ...BLANK, ...rules.read(), order: order.value, k: length.value ? length.valueAsNumber : null },
    learn: learn.value === "true",
    exploration: exploration.valueAsNumber / 100,
  });
  const first = read();

  function changes() {
    const now = read();
    const changed = differing(now.options, first.options);
    return { ...differing(now, first), options: changed };
  }

  const element = h(
    "div.stack",
    h(
      "div.fields.pairs",
      field("Order", order),
      field("Items in a list", length),
      field("Learning", learn, "Items that people pass over give way, and those that they take rise."),
      field(
        "Exploration, in %",
        exploration,
        "The most places that go to items which are there to be tried.",
      ),
    ),
    rules.element,
  );
  return { element, rules, changes };
}

/** Stored options with changes laid over them. One that was cleared is left out. */
export function withChanges(options, changed) {
  const cleared = Object.keys(changed).filter((name) => isSame(changed[name], BLANK[name]));
  return Object.fromEntries(
    Object.entries({ ...options, ...changed }).filter(([name]) => !cleared.includes(name)),
  );
}

export const isUnchanged = ({ options, ...others }) => !Object.keys({ ...options, ...others }).length;

const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

const differing = (now, before) =>
  Object.fromEntries(Object.entries(now).filter(([name, value]) => !isSame(value, before[name])));
