import { get, path } from "../../api.js";
import { bar } from "../../charts/bars.js";
import { fill, focusOn, h } from "../../dom.js";
import { card, itemName, verbatim } from "../../parts/layout.js";
import { propertyList } from "../../parts/properties.js";
import { nothing, slot } from "../../parts/states.js";

const SHOWN = 6;

export const itemAddress = ({ item }) => `#/explore?${new URLSearchParams({ item })}`;

/** A card with a method `show(item)`. */
export function similarCard() {
  const [subject, body] = [h("span", "Choose any title to see those like it."), slot()];
  const element = card({ title: "Similar items", note: subject }, body);
  element.show = (item) => {
    const link = h("a", { href: itemAddress(item) }, itemName(item));
    fill(subject, "To ", link, ". Choose any title for another.");
    return body.load(async () => {
      const [{ description, properties }, rows] = await Promise.all([
        get(path`/v1/items/${item.item}`),
        similarRows(item.item, SHOWN, (other) => itemButton(other, element)),
      ]);
      const about = [description && h("p.note", verbatim(description)), propertyList(properties)];
      return [about.some(Boolean) && h("div.about", { tabindex: 0 }, about), rows];
    });
  };
  return element;
}

/** `control(other)` makes the title of a row. */
export async function similarRows(id, k, control) {
  const { items } = await get(path`/v1/items/${id}/similar`, { k });
  const row = (other) => h("li", control(other), bar(other.score / items[0].score));
  return items.length ? h("ol.rows", items.map(row)) : nothing("Nothing is known to be like it.");
}

export function itemButton(item, similar) {
  async function onclick() {
    await similar.show(item);
    focusOn(similar);
    similar.scrollIntoView({ block: "nearest" });
  }
  return h("button.item", { type: "button", onclick }, itemName(item));
}
