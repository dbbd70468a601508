// What goes with an item, and lists of users.

import { get, path } from "../../api.js";
import { bar } from "../../charts/bars.js";
import { h } from "../../dom.js";
import { card, itemName, verbatim } from "../../parts/layout.js";
import { nothing, slot } from "../../parts/states.js";
import { itemAddress } from "./similar.js";

const SHOWN = 6;

export const CART_BASES = {
  baskets: "From the baskets that hold what was chosen.",
  few_baskets: "There are few such baskets, so those of similar items count most.",
  similar: "There are no baskets, so these are similar items.",
};

export function togetherCard({ item }) {
  const body = slot();
  body.load(async () => {
    const { model, basis, items } = await get(path`/v1/items/${item}/together`, { k: SHOWN });
    if (model === null || !items.length) return nothing("Nothing is known to go with it.");
    const link = (other) => h("a.item", { href: itemAddress(other) }, itemName(other));
    return [rows(items, link), h("p.note", CART_BASES[basis])];
  });
  return card({ title: "Goes together with" }, body);
}

/** It takes the admin key. */
export async function userRows(route) {
  const { users } = await get(route, { k: SHOWN });
  const link = ({ user }) => h("a.item", { href: `#/explore?${new URLSearchParams({ user })}` }, verbatim(user));
  return users.length ? rows(users, link) : nothing("The model knows of no such user.");
}

function rows(entries, link) {
  return h(
    "ol.rows",
    entries.map((entry) => h("li", link(entry), bar(Math.max(entry.score / entries[0].score, 0)))),
  );
}
