import { get } from "../api.js";
import { h, refill } from "../dom.js";
import { readStanding, storeKinds } from "../live.js";
import { choice } from "../parts/choice.js";
import { heading } from "../parts/layout.js";
import { empty } from "../parts/states.js";
import { itemView } from "./explore/item.js";
import { userView } from "./explore/user.js";
import { visitorView } from "./explore/visitor.js";

const LEAD = "See what anyone is recommended, and why.";
const MODES = { user: "A user", item: "An item", visitor: "You, as a visitor" };

export async function explore(signal, parameters) {
  const { status, stats, model } = await readStanding();
  if (!stats.ratings && !stats.events && !stats.items) {
    const begin = h("a.button", { href: "#/" }, "Import a file");
    return h(
      "div.stack",
      heading("Explore", LEAD),
      empty("No ratings or events yet", "There is nobody to recommend to.", begin),
    );
  }
  const { placements } = status.admin ? await get("/v1/admin/placements") : { placements: [] };
  const store = { ...storeKinds({ status, stats, model }), placements };
  const body = h("div.stack");
  const chosen = { user: parameters.get("user"), item: parameters.get("item"), visitor: null };
  const views = {};
  const makers = {
    user: () => userView(chosen.user, store, status.admin, (id) => remember("user", id)),
    item: () => itemView(chosen.item, store, status.admin, (id) => remember("item", id)),
    visitor: () => visitorView(store),
  };

  function remember(mode, id) {
    chosen[mode] = id;
    const search = id ? `?${new URLSearchParams({ [mode]: id })}` : mode === "user" ? "" : `?${mode}`;
    // This makes the address one to share, without the reload that setting the hash would cause.
    if (!signal.aborted) history.replaceState(null, "", `#/explore${search}`);
  }

  function show(mode) {
    refill(body, (views[mode] ??= makers[mode]()));
    remember(mode, chosen[mode]);
  }

  const usual = stats.ratings || stats.events ? "user" : "item";
  const first = Object.keys(MODES).find((mode) => parameters.has(mode)) ?? usual;
  show(first);
  return h("div.stack", heading("Explore", LEAD, choice("What to explore", MODES, first, show)), body);
}
