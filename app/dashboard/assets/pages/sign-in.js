import { ApiError, signIn } from "../api.js";
import { h } from "../dom.js";
import { attempt } from "../parts/states.js";

export function signInPage(onSignedIn) {
  const outlet = h("div");
  const key = h("input", { id: "key", type: "password", required: true, autocomplete: "current-password" });
  const onsubmit = attempt(outlet, async () => {
    const typed = key.value.trim();
    key.select();
    // A header could not carry anything else.
    if (!/^[!-~]+$/.test(typed)) throw new ApiError("A key has only ASCII characters, and no spaces.");
    await signIn(typed);
    onSignedIn();
  });
  return h(
    "form.card.stack.sign-in",
    { onsubmit },
    h("h1", "Sign in"),
    h(
      "p.note",
      h("code", "RANKFILL_ADMIN_KEY"),
      " opens every page, and ",
      h("code", "RANKFILL_API_KEY"),
      " all but Placements and Train.",
    ),
    h("div.field", h("label", { for: key.id }, "Key"), key),
    outlet,
    h("button.button.primary", "Sign in"),
    h("p.note", "The key is kept in this tab only."),
  );
}
