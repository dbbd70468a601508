import { post } from "../../api.js";
import { fill, h } from "../../dom.js";
import { card, sentence } from "../../parts/layout.js";
import { schemaFields } from "../../parts/schema-form.js";
import { attempt } from "../../parts/states.js";

const MEANWHILE = "The active model answers until the new one is ready.";

export function eventsRefitCard(onQueued) {
  const outlet = h("div");
  const onclick = attempt(outlet, () => post("/v1/admin/retrain", {}).then(onQueued));
  return card(
    { title: "Fit a model", note: MEANWHILE },
    h("p", "The algorithms and their options are for ratings. With events alone there is nothing to choose."),
    outlet,
    h("div.actions", h("button.button.primary", { type: "button", onclick }, "Start the fit")),
  );
}

/** The form starts from `last`, the active model's request, if there is one. */
export function refitCard(algorithms, definitions, last, onQueued) {
  const { algorithm: naming, options: _, ...common } = definitions.RetrainRequest.properties;
  const shared = schemaFields(common, { values: last, definitions });
  const first = last?.algorithm ?? naming.default;
  const menu = h(
    "select",
    { id: "algorithm", "aria-describedby": "algorithm-summary", onchange: choose },
    algorithms.map(({ name }) => h("option", { selected: name === first }, name)),
  );
  const [summary, ownFields, outlet] = [h("p.note", { id: "algorithm-summary" }), h("fieldset"), h("div")];
  let own;

  function choose() {
    const { name, summary: text, options } = algorithms[menu.selectedIndex];
    own = schemaFields(options.properties, {
      values: name === last?.algorithm ? last.options : {},
      definitions: options.$defs,
    });
    fill(summary, sentence(text));
    fill(ownFields, h("legend", `Options of ${name}`), own.element);
  }

  const onsubmit = attempt(outlet, async () => {
    await post("/v1/admin/retrain", { algorithm: menu.value, ...shared.read(), options: own.read() });
    await onQueued();
  });
  choose();
  return card(
    { title: "Fit a model", note: `${MEANWHILE} A blank field takes its default.` },
    h(
      "form.stack",
      { onsubmit },
      h("div.field", h("label", { for: menu.id }, "Algorithm"), menu, summary),
      shared.element,
      ownFields,
      outlet,
      h("div.actions", h("button.button.primary", "Start the fit")),
    ),
  );
}
