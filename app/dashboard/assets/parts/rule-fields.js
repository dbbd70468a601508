// The fields that steer a list: a filter, a boost, a cap, diversity, and which seen items may come again.

import { post } from "../api.js";
import { fill, h, newId } from "../dom.js";
import { capitalised } from "../format.js";
import { field, textInput } from "./fields.js";
import { sentence, verbatim } from "./layout.js";

/**
 * Gives `element`, `read()` for the options that are set, `blame(options)`, which shows under each rule why
 * the server refuses it, and `clearFaults()`. `types` are the event types, or null in a store without events.
 * The fields begin at `given`. Of its boosts they show the first, and keep the others.
 */
export function ruleFields(types, given = {}) {
  const [firstBoost, ...otherBoosts] = given.boost ?? [];
  const filter = textField(
    "Filter",
    given.filter,
    "price < 20 AND 'sale' IN tags",
    "Lists only the items that match.",
  );
  const boost = textField(
    "Boost",
    firstBoost?.filter,
    "brand = 'Acme'",
    "Multiplies the score of the items that match. Highest rated ignores it.",
  );
  const cap = textField("Cap", given.cap, "brand:2", "The most items with one value.");
  const factor = h("input", {
    type: "number",
    value: firstBoost?.factor ?? 3,
    min: 1e-9,
    max: 1e9,
    step: "any",
    required: true,
  });
  const oninput = () => fill(amount, diversity.value);
  const diversity = h("input", {
    type: "range",
    min: 0,
    max: 1,
    step: 0.05,
    value: given.diversity ?? 0,
    oninput,
  });
  const amount = h("output", diversity.value);
  const allowed = given.allow_seen ?? [];
  const seen = [...new Set([...(types ? ["*", ...types] : []), ...allowed])].map((value) =>
    h("input", { type: "checkbox", value, checked: allowed.includes(value) }),
  );
  const texts = { filter, boost, cap };

  function read() {
    const ticked = seen.filter((tick) => tick.checked).map((tick) => tick.value);
    const typed = boost.isSet() ? [{ filter: boost.input.value, factor: Number(factor.value) }] : [];
    const boosts = [...typed, ...otherBoosts];
    return {
      ...(filter.isSet() && { filter: filter.input.value }),
      ...(boosts.length > 0 && { boost: boosts }),
      ...(cap.isSet() && { cap: cap.input.value.trim() }),
      ...(diversity.valueAsNumber > 0 && { diversity: diversity.valueAsNumber }),
      ...(ticked.length > 0 && { allow_seen: ticked }),
    };
  }

  /** An answer names only its first fault, so each rule is tried alone. Resolves to whether any failed. */
  async function blame(options) {
    const tried = Object.keys(texts).filter((name) => name in options);
    const failed = tried.map(async (name) => {
      const sent = texts[name].input.value;
      const answer = await post("/v1/recommendations", { k: 1, [name]: options[name] }).catch(
        (error) => error,
      );
      if (answer.status === 422 && texts[name].input.value === sent) texts[name].complain(answer.message);
      return answer.status === 422;
    });
    return (await Promise.all(failed)).includes(true);
  }

  function clearFaults() {
    for (const text of Object.values(texts)) text.complain(null);
  }

  const element = h(
    "div.rules",
    filter.element,
    cap.element,
    boost.element,
    field("Boost factor", factor, "Below 1, it demotes."),
    seen.length > 0 && seenField(seen),
    field("Diversity", diversity, [amount, ". Higher favours unlike items."]),
  );
  return { element, read, blame, clearFaults };
}

/** A label for each of a list's options. */
export function ruleSummary(options) {
  const label = (name, value) => h("span.given.rule", `${name}: `, verbatim(value));
  return Object.entries(options).flatMap(([name, value]) =>
    name === "boost" && value.length
      ? value.map(({ filter, factor }) => label(`Boost ×${factor}`, filter))
      : label(capitalised(name.replaceAll("_", " ")), written(value)),
  );
}

const written = (value) =>
  typeof value === "boolean" ? (value ? "yes" : "no") : [value ?? []].flat().join(", ") || "none";

function textField(label, value, example, help) {
  const input = textInput({ value, placeholder: example });
  const fault = h("div.fault", { role: "alert" });
  function complain(message) {
    input.ariaInvalid = message && "true";
    fill(fault, message && [h("p", sentence(message)), marked(input.value, message)]);
  }
  return {
    input,
    complain,
    isSet: () => input.value.trim() !== "",
    element: field(label, input, help, fault),
  };
}

/** The text, with a mark on the word at the position that the message names. */
function marked(text, message) {
  const position = message.match(/^[^`]* at position (\d+)/)?.[1];
  if (!position) return null;
  // The server counts code points, from 1.
  const before = [...text].slice(0, position - 1).join("");
  const [, word, after] = text.slice(before.length).match(/^(\S*)(.*)$/s);
  return h("pre", before, h("mark", word || " "), after);
}

function seenField(ticks) {
  const id = newId();
  const chip = (tick) => h("label.chip", tick, tick.value === "*" ? "Any event" : verbatim(tick.value));
  return h(
    "div.field",
    { role: "group", "aria-labelledby": id },
    h("span.label", { id }, "Allow seen"),
    h("div.actions", ticks.map(chip)),
    h("p.note", "These do not keep an item out. A rating or a dismissal always does."),
  );
}
