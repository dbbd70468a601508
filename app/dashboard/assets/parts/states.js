// What stands in for content that is missing, on its way or has failed.

import { fill, h, refill } from "../dom.js";
import { sentence } from "./layout.js";

/** `tone` is info, good, warning or bad. */
export function notice(tone, ...content) {
  return h(`div.notice.${tone}`, { role: tone === "bad" && "alert" }, h("div", content));
}

export const complaint = (error) => notice("bad", sentence(error.message));

export const nothing = (...text) => h("p.nothing", text);

export function empty(title, text, action) {
  return h("section.card.empty", h("h2", title), h("p", text), action);
}

export const needsAdminKey = (what) =>
  empty(`${what} takes the admin key`, [
    "Sign out, and sign in again with ",
    h("code", "RANKFILL_ADMIN_KEY"),
    ".",
  ]);

export function failure(error, retry) {
  const again = h("button.button", { type: "button", onclick: retry }, "Try again");
  return h("div", { role: "alert" }, empty("This could not be loaded", sentence(error.message), again));
}

export function skeleton() {
  return h("div.skeleton", { role: "status", "aria-label": "Loading" }, h("div"), h("div"), h("div"));
}

/** An element with a method `load(draw)`. It keeps what it shows, dimmed, until the latest `draw` resolves. */
export function slot() {
  const element = h("div.slot");
  let lastTurn = 0;
  element.load = async (draw) => {
    const turn = ++lastTurn;
    element.ariaBusy = "true";
    if (!element.firstChild) fill(element, skeleton());
    const content = await draw().catch((error) => failure(error, () => element.load(draw)));
    if (turn !== lastTurn) return;
    element.ariaBusy = null;
    refill(element, content);
  };
  return element;
}

/** An event handler that runs one `action` at a time, and shows in `outlet` why it failed. */
export function attempt(outlet, action) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    if (control.ariaDisabled) return;
    // Not `disabled`, which would drop the keyboard's focus.
    control.ariaDisabled = "true";
    fill(outlet);
    try {
      await action();
    } catch (error) {
      fill(outlet, complaint(error));
    }
    control.ariaDisabled = null;
  };
}
