import { get } from "../api.js";
import { counted } from "../format.js";
import { itemName } from "./layout.js";
import { searchBox } from "./search.js";

const SUGGESTED = 8;

export const itemSearch = (label, onPick) => searchBox({ label, maxLength: 200, suggest, onPick });

async function suggest(text) {
  if (!text.trim()) return [];
  const { items } = await get("/v1/items", { q: text, order: "match", limit: SUGGESTED });
  return items.map((item) => ({
    label: itemName(item),
    detail: [
      item.title && item.item === text.trim() && "this id",
      item.hidden && "hidden",
      item.ratings > 0 && counted(item.ratings, "rating"),
    ]
      .filter(Boolean)
      .join(" · "),
    value: item,
  }));
}
