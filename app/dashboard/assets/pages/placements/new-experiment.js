// The form that starts an experiment of two arms.

import { ApiError, post } from "../../api.js";
import { fill, h } from "../../dom.js";
import { field, menu, textInput } from "../../parts/fields.js";
import { attempt } from "../../parts/states.js";
import { isUnchanged, settingsFields } from "./settings.js";

const RIVALS = { changed: "Changed settings", own: "Your site's own list" };
const METHODS = { split: "Split the users", interleave: "Mix both in each list" };

/** As [label, the fields of the request]. Only a report says which types have revenue. */
function goalsFor({ types }, actions) {
  const all = [...new Set([...(types ?? []), ...Object.keys(actions)])];
  const earning = all.filter((type) =>
    Object.hasOwn(actions, type) ? "revenue" in actions[type] : type === "purchase",
  );
  return [
    ["Takes from these lists", {}],
    ...earning.map((goal) => [`All revenue from “${goal}”`, { goal, metric: "revenue" }]),
    ...all.map((goal) => [`All “${goal}” events`, { goal }]),
  ];
}

export function newExperiment(store, placement, actions, onDone) {
  const name = textInput({ required: true, placeholder: "cheaper-first" });
  const [rival, method] = [menu(RIVALS, "changed", arrange), menu(METHODS, "split", arrange)];
  const goals = goalsFor(store, actions);
  const goal = menu(goals.map(([label], n) => [n, label]));
  const goalField = field(
    "Judge by",
    goal,
    "“All” counts the whole site, and so shows what the lists really add.",
  );
  // An arm cannot lift the placement's filter, so its own begins blank.
  const fields = settingsFields(store, { ...placement, options: { ...placement.options, filter: null } });
  const alsoHolds = placement.options.filter && h("p.note", "The placement's own filter holds as well.");
  const changed = h("fieldset.stack", h("legend", "The changed settings"), alsoHolds, fields.element);
  const ownHelp = h(
    "p.note",
    "Your site must send its list as ",
    h("code", "own_list"),
    ". A request without it takes no part.",
  );
  const outlet = h("div");

  function arrange() {
    changed.hidden = changed.disabled = rival.value === "own";
    ownHelp.hidden = !changed.hidden;
    goalField.hidden = method.value === "interleave";
    fill(outlet);
  }

  function arms() {
    if (rival.value === "own") return [{ name: "own-list", own_list: true }, { name: "rankfill" }];
    const changes = fields.changes();
    if (isUnchanged(changes)) throw new ApiError("Change a setting, or the two arms would be the same.");
    if (changes.options.k === null) changes.options.k = 10;
    return [{ name: "present" }, { name: "changed", ...changes }];
  }

  const onsubmit = attempt(outlet, async () => {
    await post("/v1/admin/experiments", {
      name: name.value.trim(),
      placement: placement.name,
      method: method.value,
      ...(!goalField.hidden && goals[goal.value][1]),
      arms: arms(),
    });
    await onDone();
  });
  arrange();
  return h(
    "form.stack",
    { onsubmit },
    h(
      "div.fields.pairs",
      field("Name", name),
      field("Compare with", rival),
      field("Method", method, "Mixing usually needs fewer users, but shows only which items they prefer."),
      goalField,
    ),
    changed,
    ownHelp,
    outlet,
    h(
      "div.actions",
      h("button.button.primary", "Start the experiment"),
      h("button.button", { type: "button", onclick: onDone }, "Cancel"),
    ),
  );
}
