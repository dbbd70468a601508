import { get, path } from "../../api.js";
import { bar } from "../../charts/bars.js";
import { fill, focusOn, h } from "../../dom.js";
import { card, itemName, verbatim } from "../../parts/layout.js";
import { propertyList } from "../../parts/properties.js";
import { nothing, slot } from "../../parts/states.js";

/** A card with a method `show(item)`. */
export function similarCard() {
  const [subject, body] = [h("span", "Choose any title to see those like it."), slot()];
  const element = card({ title: "Similar items", note: subject }, body);
  element.show = (item) => {
    fill(subject, "To ", h("strong", itemName(item)), ". Choose any title for another.");
    return body.load(async () => {
      const [{ description, properties }, { items }] = await Promise.all([
        get(path`/v1/items/${item.item}`),
        get(path`/v1/items/${item.item}/similar`, { k: 6 }),
      ]);
      const about = [description && h("p.note", verbatim(description)), propertyList(properties)];
      const row = (other) => h("li", itemButton(other, element), bar(other.score / items[0].score));
      return [
        about.some(Boolean) && h("div.about", { tabindex: 0 }, about),
        items.length ? h("ol.rows", items.map(row)) : nothing("Nothing is known to be like it."),
      ];
    });
  };
  return element;
}

export function itemButton(item, similar) {
  async function onclick() {
    await similar.show(item);
    focusOn(similar);
    similar.scrollIntoView({ block: "nearest" });
  }
  return h("button.item", { type: "button", onclick }, itemName(item));
}
