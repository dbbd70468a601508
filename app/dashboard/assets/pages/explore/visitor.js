import { h } from "../../dom.js";
import { recommendationsCard } from "./recommendations.js";
import { visitorSession } from "./session.js";
import { similarCard } from "./similar.js";
import { visitorRatings } from "./visitor-ratings.js";

/** A visitor can do what the store's users have done: rate, have events, or both. */
export function visitorView(store) {
  const similar = similarCard();
  const parts = [
    store.scale && visitorRatings(store.scale, similar, update),
    store.types && visitorSession(store.types, similar, update),
  ].filter(Boolean);
  const controls = (item, place) => parts.map((part) => part.control(item, place));
  const recommendations = recommendationsCard(store, similar, controls);

  function update() {
    recommendations.show(Object.assign({}, ...parts.map((part) => part.read())));
  }

  update();
  const yours = parts.map((part) => part.element);
  return h("div.visitor", h("div.stack", yours), recommendations, similar);
}
