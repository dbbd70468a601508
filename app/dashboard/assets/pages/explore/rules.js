// The form that steers a list: a filter, a boost, a cap, diversity, and which seen items may come again.

import { post } from "../../api.js";
import { fill, h, newId } from "../../dom.js";
import { sentence, verbatim } from "../../parts/layout.js";

/**
 * Gives `element`, `read()` for the options that are set, `blame(options)`, which shows under each rule why
 * the server refuses it, and `clearFaults()`. `types` are the event types, or null in a store without events.
 */
export function rulesForm(types, onChange) {
  const filter = textField("Filter", "price < 20 AND 'sale' IN tags", "Lists only the items that match.");
  const boost = textField(
    "Boost",
    "brand = 'Acme'",
    "Multiplies the score of the items that match. Highest rated ignores it.",
  );
  const cap = textField("Cap", "brand:2", "The most items with one value.");
  const factor = h("input", { type: "number", value: 3, min: 1e-9, max: 1e9, step: "any", required: true });
  const amount = h("output", "0");
  const oninput = () => fill(amount, diversity.value);
  const diversity = h("input", { type: "range", min: 0, max: 1, step: 0.1, value: 0, oninput });
  const seen = (types ? ["*", ...types] : []).map((value) => h("input", { type: "checkbox", value }));
  const texts = { filter, boost, cap };

  function read() {
    const allowed = seen.filter((tick) => tick.checked).map((tick) => tick.value);
    return {
      ...(filter.isSet() && { filter: filter.input.value }),
      ...(boost.isSet() && { boost: [{ filter: boost.input.value, factor: Number(factor.value) }] }),
      ...(cap.isSet() && { cap: cap.input.value.trim() }),
      ...(diversity.valueAsNumber > 0 && { diversity: diversity.valueAsNumber }),
      ...(allowed.length > 0 && { allow_seen: allowed }),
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

  function apply(event) {
    event.preventDefault();
    onChange();
  }

  function clearFaults() {
    for (const text of Object.values(texts)) text.complain(null);
  }

  const form = h(
    "form.stack",
    // Text waits for Enter, since half a filter is an error.
    { onsubmit: apply, onchange: ({ target }) => target.type === "text" || form.requestSubmit() },
    h(
      "div.rules",
      filter.element,
      cap.element,
      boost.element,
      field("Boost factor", factor, "Below 1, it demotes."),
      types && seenField(seen),
      field("Diversity", diversity, [amount, ". Higher favours unlike items."]),
    ),
    h("div.actions", h("button.button", "Apply")),
  );
  return {
    element: h("details", h("summary", "Filter, boost and vary the list"), form),
    read,
    blame,
    clearFaults,
  };
}

function field(label, input, help, ...more) {
  const notes = h("div", { id: newId() }, h("p.note", help), more);
  input.id = newId();
  input.setAttribute("aria-describedby", notes.id);
  return h("div.field", h("label", { for: input.id }, label), input, notes);
}

function textField(label, example, help) {
  const input = h("input", {
    type: "text",
    placeholder: example,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
  });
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
