// One item: what the store knows of it, the items like it and those that go with it.

import { get, path } from "../../api.js";
import { h } from "../../dom.js";
import { count, figure } from "../../format.js";
import { badge, card, eventType, facts, itemName, table, verbatim } from "../../parts/layout.js";
import { propertyText } from "../../parts/properties.js";
import { empty, nothing, slot } from "../../parts/states.js";
import { itemSearch } from "../../parts/item-search.js";
import { togetherCard, userRows } from "./occasions.js";
import { itemAddress, similarRows } from "./similar.js";

const SIMILAR_SHOWN = 10;

/** Only an admin may count an item's events. */
export function itemView(first, store, isAdmin, onItem) {
  const body = slot();

  async function page(id) {
    const item = await get(path`/v1/items/${id}`).catch((error) => {
      if (error.status !== 404) throw error;
    });
    if (!item) return empty("No such item", ["The store has no item with the id ", verbatim(id), "."]);
    return h(
      "div.columns.lopsided.ragged",
      h("div.stack", about(item), counts(item, store.types && isAdmin), isAdmin && audience(item)),
      h("div.stack", similar(item), store.types && togetherCard(item)),
    );
  }

  function onPick({ item }) {
    body.load(() => page(item));
    onItem(item);
  }

  body.load(async () =>
    first ? page(first) : empty("Look up an item", "Type a part of its title, or its id."),
  );
  return [h("div.toolbar", itemSearch("Find an item by title or id", onPick)), body];
}

function about(item) {
  const tags = item.tags.map((tag) => h("span.given", verbatim(tag)));
  const rows = [
    ["Id", h("code", verbatim(item.item))],
    ...(item.group === null ? [] : [["A variant of", h("code", verbatim(item.group))]]),
    ["Tags", tags.length ? h("span.actions", tags) : "none"],
    ...Object.entries(item.properties).map(([name, value]) => [
      verbatim(name),
      verbatim(propertyText(value)),
    ]),
  ];
  return card(
    { title: itemName(item), aside: item.hidden && badge("hidden from every list", "warning") },
    item.description && h("p", verbatim(item.description)),
    facts(rows, "dl.ledger"),
  );
}

function counts({ item, ratings, mean_rating: mean }, withEvents) {
  const columns = [
    { name: "Type", cell: (row) => eventType(row.type) },
    { name: "Events", numeric: true, cell: (row) => count(row.events) },
    { name: "Users", numeric: true, cell: (row) => count(row.users) },
  ];
  const events = withEvents && slot();
  if (events)
    events.load(async () => {
      const { types } = await get(path`/v1/items/${item}/counts`);
      return types.length ? table("Its events", columns, types) : nothing("It has no events.");
    });
  const rated = [["Ratings", count(ratings)], Number.isFinite(mean) && ["Mean rating", figure(mean)]];
  return card({ title: "Counts" }, facts(rated.filter(Boolean)), events);
}

function audience({ item }) {
  const body = slot();
  body.load(() => userRows(path`/v1/items/${item}/users`));
  return card({ title: "Who would want it" }, body);
}

function similar({ item }) {
  const body = slot();
  const link = (other) => h("a.item", { href: itemAddress(other) }, itemName(other));
  body.load(() => similarRows(item, SIMILAR_SHOWN, link));
  return card({ title: "Similar items" }, body);
}
