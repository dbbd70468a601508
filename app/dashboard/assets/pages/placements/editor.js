// A placement's settings, beside the list that they would give.

import { get, path, put } from "../../api.js";
import { afterPress } from "../../clicks.js";
import { fill, h, refill } from "../../dom.js";
import { field, menu } from "../../parts/fields.js";
import { card } from "../../parts/layout.js";
import { ruleSummary } from "../../parts/rule-fields.js";
import { attempt, notice } from "../../parts/states.js";
import { previewCard } from "./preview.js";
import { hasField, isUnchanged, settingsFields, withChanges } from "./settings.js";

const ABOUT = {
  title: "Settings",
  note: "They change the lists with no release of your site. An option that the site sends itself wins.",
};
const IMPRESSIONS = { served: "When its list is served", reported: "When the site reports it in view" };

const settingsOf = ({ options, learn, exploration, impressions }) => ({
  options,
  learn,
  exploration,
  impressions,
});

/** An element with a method `show(placement)`. It follows the store, unless it holds unsaved changes. */
export function editor(name, store) {
  const route = path`/v1/admin/placements/${name}`;
  const [body, outlet, preview] = [h("div.stack"), h("div", { role: "status" }), previewCard()];
  const meanwhile = notice(
    "warning",
    "An experiment is running, and what you save here reaches its arms too.",
  );
  let stored, drawn, fields, impressions;

  function changes() {
    const changed = impressions.value !== drawn.impressions && { impressions: impressions.value };
    return { ...fields.changes(), ...changed };
  }

  function draw() {
    drawn = stored;
    fields = settingsFields(store, drawn);
    impressions = menu(IMPRESSIONS, drawn.impressions);
    const others = Object.entries(drawn.options).filter(([option]) => !hasField(option));
    refill(
      body,
      fields.element,
      h("div.fields.pairs", field("An item counts as shown", impressions)),
      others.length > 0 &&
        h("div.actions", h("span.note", "Also stored, and kept:"), ruleSummary(Object.fromEntries(others))),
    );
    update();
  }

  function update() {
    const changed = changes();
    const options = withChanges(drawn.options, changed.options);
    fill(outlet);
    preview.show({ name, options, isSaved: isUnchanged(changed), rules: fields.rules });
  }

  const save = attempt(outlet, async () => {
    if (!form.reportValidity()) return;
    // What someone else has changed meanwhile is kept.
    const [latest, changed] = [settingsOf(await get(route)), changes()];
    const options = withChanges(latest.options, changed.options);
    stored = settingsOf(await put(route, { ...latest, ...changed, options }));
    draw();
    fill(outlet, notice("good", "Saved. Your site's next lists follow these settings."));
  });

  // Enter only previews, so that half a rule never reaches the site.
  async function onEdit(event) {
    event.preventDefault();
    await afterPress();
    if (form.checkValidity()) update();
  }

  const form = h(
    "form.stack",
    { onsubmit: onEdit, onchange: onEdit },
    body,
    meanwhile,
    h(
      "div.actions",
      h("button.button.primary", { type: "button", onclick: save }, "Save"),
      h("button.button", "Preview"),
      h("button.button", { type: "button", onclick: draw }, "Undo changes"),
    ),
    outlet,
  );
  const element = h("div.columns.lopsided.ragged", card(ABOUT, form), preview);
  element.show = (placement) => {
    meanwhile.hidden = !placement.experiment;
    stored = settingsOf(placement);
    if (!drawn || (JSON.stringify(stored) !== JSON.stringify(drawn) && isUnchanged(changes()))) draw();
  };
  return element;
}
