// Keeps a click from being lost, or from counting twice, on a page that moves.

const ENDS_OF_A_PRESS = ["pointerup", "pointercancel", "contextmenu"];

let released;
let firstClicked;

/** Resolves once no button is held down. A redraw before that could move it from under the pointer. */
export const afterPress = () => released;

export function guardClicks() {
  addEventListener("pointerdown", notePress, { capture: true });
  addEventListener("click", ignoreRepeat, { capture: true });
}

function notePress({ target, button }) {
  if (button !== 0 || !target.closest("button")) return;
  const press = new AbortController();
  // The timer lets the click itself go first.
  released = new Promise((resolve) => (press.signal.onabort = () => setTimeout(resolve)));
  for (const name of ENDS_OF_A_PRESS) addEventListener(name, () => press.abort(), { signal: press.signal });
}

/** A click often moves another control under the pointer, which the rest of a double click must not press. */
function ignoreRepeat(event) {
  const control = event.target.closest("a, button, input, label, summary, [role=option]");
  if (event.detail === 1) firstClicked = control;
  if (event.detail < 2 || !control) return;
  if (control === firstClicked && !control.matches("button, summary")) return;
  event.preventDefault();
  event.stopPropagation();
}
