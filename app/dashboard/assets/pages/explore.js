import { h, refill } from "../dom.js";
import { readStanding } from "../live.js";
import { choice } from "../parts/choice.js";
import { heading } from "../parts/layout.js";
import { empty } from "../parts/states.js";
import { userView } from "./explore/user.js";
import { visitorView } from "./explore/visitor.js";

const LEAD = "See what anyone is recommended, and why.";

export async function explore(signal, parameters) {
  const { status, stats, model } = await readStanding();
  if (!stats.ratings && !stats.events) {
    const begin = h("a.button", { href: "#/" }, "Import a file");
    return h(
      "div.stack",
      heading("Explore", LEAD),
      empty("No ratings or events yet", "There is nobody to recommend to.", begin),
    );
  }
  // Each is null where the store has nothing of that kind.
  const store = {
    scale: stats.ratings ? { low: status.lowest_rating, high: status.highest_rating } : null,
    types: stats.events ? (model?.event_types ?? []).map(({ type }) => type) : null,
  };
  const body = h("div.stack");
  const views = {};
  let user = parameters.get("user");

  function remember(mode) {
    const search = mode === "visitor" ? "?visitor" : user === null ? "" : `?${new URLSearchParams({ user })}`;
    // This makes the address one to share, without the reload that setting the hash would cause.
    if (!signal.aborted) history.replaceState(null, "", `#/explore${search}`);
  }

  function onUser(chosen) {
    user = chosen;
    remember("user");
  }

  function show(mode) {
    views[mode] ??= mode === "visitor" ? visitorView(store) : userView(user, store, status.admin, onUser);
    refill(body, views[mode]);
    remember(mode);
  }

  const first = parameters.has("visitor") ? "visitor" : "user";
  show(first);
  const modes = choice("Whose list", { user: "A user", visitor: "You, as a visitor" }, first, show);
  return h("div.stack", heading("Explore", LEAD, modes), body);
}
