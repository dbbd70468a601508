// A search box with suggestions, by the ARIA combobox pattern.

import { fill, h, newId } from "../dom.js";

const TYPING_PAUSE_MS = 120;

/** `suggest(text)` resolves to [{label, detail, value}]. Enter picks the marked one, which starts as the first. */
export function searchBox({ label, maxLength, suggest, onPick }) {
  const list = h("ul.suggestions", { id: newId(), role: "listbox", "aria-label": label, hidden: true });
  const input = h("input", {
    type: "search",
    role: "combobox",
    placeholder: label,
    maxlength: maxLength,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    "aria-label": label,
    "aria-autocomplete": "list",
    "aria-controls": list.id,
    "aria-expanded": "false",
    oninput: () => {
      clearTimeout(timer);
      timer = setTimeout(open, TYPING_PAUSE_MS);
    },
    onclick: open,
    onblur: close,
    onkeydown: press,
  });
  let timer;
  let lastTurn = 0;
  let found = [];
  let foundFor = null;
  let marked = 0;

  async function open() {
    clearTimeout(timer);
    const [turn, text] = [++lastTurn, input.value];
    let remark = text ? "Nothing matches." : "Type to search.";
    const suggestions = await suggest(text).catch((error) => {
      remark = error.message;
      return [];
    });
    if (turn !== lastTurn) return;
    [found, foundFor] = [suggestions, text];
    fill(list, found.length ? found.map(option) : h("li.note", { role: "status" }, remark));
    list.hidden = false;
    input.ariaExpanded = "true";
    mark(0);
  }

  function close() {
    clearTimeout(timer);
    lastTurn++;
    [found, foundFor] = [[], null];
    list.hidden = true;
    input.ariaExpanded = "false";
    input.removeAttribute("aria-activedescendant");
  }

  function option(suggestion, position) {
    const attributes = { id: `${list.id}-${position}`, role: "option", onclick: () => pick(suggestion) };
    return h("li", attributes, suggestion.label, h("span.note", suggestion.detail));
  }

  function mark(position) {
    if (!found.length) return;
    marked = (position + found.length) % found.length;
    [...list.children].forEach((row, n) => (row.ariaSelected = String(n === marked)));
    input.setAttribute("aria-activedescendant", list.children[marked].id);
  }

  function pick({ value }) {
    input.value = "";
    close();
    onPick(value);
  }

  async function press(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (event.key === "Escape") close();
    if (step) {
      event.preventDefault();
      list.hidden ? open() : mark(marked + step);
    }
    if (event.key === "Enter") {
      if (foundFor !== input.value) await open();
      if (foundFor === input.value && found.length) pick(found[marked]);
    }
  }

  // Or else the box would lose the focus, and close, before the click arrives.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  return h("div.search", input, list);
}
