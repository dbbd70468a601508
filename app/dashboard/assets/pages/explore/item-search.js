import { get, post } from "../../api.js";
import { counted } from "../../format.js";
import { itemName } from "../../parts/layout.js";
import { searchBox } from "../../parts/search.js";

const SUGGESTED = 8;
const SEARCHED = 200;

export const itemSearch = (label, onPick) => searchBox({ label, maxLength: 200, suggest, onPick });

/** The most rated of the titles that match or, since an item need not have a title, the one with that id. */
async function suggest(text) {
  if (!text.trim()) return [];
  let { items } = await get("/v1/items", { q: text, limit: SEARCHED });
  items = items.filter(({ hidden }) => !hidden).sort((a, b) => b.ratings - a.ratings);
  if (!items.length && !/^\.\.?$/.test(text))
    ({ items } = await post("/v1/recommendations", { candidates: [text] }));
  return items.slice(0, SUGGESTED).map((item) => ({
    label: itemName(item),
    detail: item.ratings > 0 && counted(item.ratings, "rating"),
    value: item,
  }));
}
