// The lists that a user was given on the site, newest first.

import { get, path } from "../../api.js";
import { h } from "../../dom.js";
import { count, moment } from "../../format.js";
import { card, verbatim } from "../../parts/layout.js";
import { slot } from "../../parts/states.js";
import { itemButton } from "./similar.js";

const LISTS_SHOWN = 10;
const ITEMS_SHOWN = 20;

/** Resolves to a card, or to null if no list of theirs is kept. */
export async function recentLists(user, similar) {
  const { lists } = await get(path`/v1/users/${user}/lists`, { limit: LISTS_SHOWN });
  if (!lists.length) return null;
  return card(
    { title: "Their recent lists", note: "What your placements gave them." },
    h(
      "div",
      lists.map((list) => listDetails(list, similar)),
    ),
  );
}

function listDetails({ placement, timestamp, items }, similar) {
  const body = slot();
  async function rows() {
    // An item may have been deleted since.
    const titled = (item) => get(path`/v1/items/${item}`).catch(() => ({ item }));
    const shown = await Promise.all(items.slice(0, ITEMS_SHOWN).map(titled));
    return [
      h(
        "ol.recommendations.tight",
        shown.map((item) => h("li", itemButton(item, similar))),
      ),
      items.length > shown.length && h("p.note", `And ${count(items.length - shown.length)} more`),
    ];
  }
  return h(
    "details.past-list",
    { ontoggle: () => body.firstChild || body.load(rows) },
    h("summary", h("strong", verbatim(placement)), ` · ${moment(timestamp)}`),
    body,
  );
}
