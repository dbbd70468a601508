// The list that a placement's settings give, for a user or beside an item.

import { describeApi, get, path, post } from "../../api.js";
import { fill, h } from "../../dom.js";
import { itemSearch } from "../../parts/item-search.js";
import { card, itemName, trialMark, verbatim } from "../../parts/layout.js";
import { propertyList } from "../../parts/properties.js";
import { complaint, nothing, slot } from "../../parts/states.js";
import { userSearch } from "../../parts/user-search.js";

const PROPERTIES_SHOWN = 2;
const USUAL_LENGTH = 10;
const MOST_SHOWN = 20;

/**
 * A card with a method `show({name, options, isSaved, rules})`. Unsaved options are tried without the placement,
 * whose stored filter would hold beside theirs. `rules` are the fields in which to mark a fault.
 */
export function previewCard() {
  const [list, note] = [slot(), h("span")];
  let subject = {};
  let settings;

  function load() {
    const { name, options, isSaved, rules } = settings;
    const request = {
      ...(isSaved ? { placement: name, record: false, explain: true } : options),
      k: Math.min(options.k ?? USUAL_LENGTH, MOST_SHOWN),
      with_properties: true,
    };
    const state = isSaved ? ", as it is served now." : ", with your changes but before any learning.";
    const gap = subject.item && !isSaved && options.boost && " A boost shows here only once it is saved.";
    fill(note, whose(subject), state, gap, " Nothing is recorded.");
    rules.clearFaults();
    list.load(async () => {
      try {
        return rows((await fetchList(subject, request)).items, options);
      } catch (error) {
        if (error.status !== 422) throw error;
        const isMarked = await rules.blame(options);
        return isMarked ? nothing("Mend the rule that is marked to see the list.") : complaint(error);
      }
    });
  }

  function choose(chosen) {
    subject = chosen;
    load();
  }

  const element = card(
    { title: "Preview", note },
    userSearch(true, (user) => choose({ user })),
    itemSearch("Or an item whose page it is on", (item) => choose({ item })),
    list,
  );
  element.show = (given) => {
    settings = given;
    load();
  };
  return element;
}

function whose({ user, item }) {
  if (item) return ["Beside ", h("strong", itemName(item))];
  return ["For ", user === undefined ? "a newcomer" : h("strong", verbatim(user))];
}

async function fetchList({ user, item }, request) {
  if (!item) return post("/v1/recommendations", { ...request, user });
  const { parameters } = (await describeApi()).paths["/v1/items/{item}/similar"].get;
  const taken = parameters.filter(({ name }) => name in request).map(({ name }) => [name, request[name]]);
  return get(path`/v1/items/${item.item}/similar`, Object.fromEntries(taken));
}

function rows(items, { filter, boost, cap }) {
  if (!items.length) return nothing("These settings leave no item to list.");
  const shown = { most: PROPERTIES_SHOWN, rules: [filter, boost?.[0]?.filter, cap].join(" ") };
  const row = (item) =>
    h("li", h("div", h("strong", itemName(item)), trialMark(item), propertyList(item.properties, shown)));
  return h("ol.recommendations.tight", items.map(row));
}
