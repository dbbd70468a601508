// A file drop that shows how a file was read before anything is stored.

import { describeApi, upload } from "../api.js";
import { fill, focusOn, h, refill } from "../dom.js";
import { counted } from "../format.js";
import { choice } from "./choice.js";
import { propertyChoice, typeChoice } from "./import-choices.js";
import { card, verbatim } from "./layout.js";
import { preview } from "./preview.js";
import { schemaFields } from "./schema-form.js";
import { attempt, complaint, notice } from "./states.js";

const KINDS = {
  ratings: {
    route: "/v1/ratings/import",
    noun: "rating",
    hint: "It needs a user, an item and a rating in each row.",
  },
  events: {
    route: "/v1/events/import",
    noun: "event",
    hint: "It needs a user and an item in each row, and may have a type, a value and a date.",
    choices: typeChoice,
  },
  items: {
    route: "/v1/items/import",
    noun: "item",
    hint: "It needs an item in each row, with a title, tags, a description or properties.",
    choices: propertyChoice,
    preferred: { properties: ["all"] },
  },
};

/** Resolves to the report or the error, and the options that gave it. */
async function dryRun({ route, preferred }, file, options) {
  const read = (query) =>
    upload(route, file, { ...query, dry_run: true, on_error: "skip" }).catch((error) => error);
  const hopeful = { ...preferred, ...options };
  const report = await read(hopeful);
  // Not every file can have what is preferred: properties need a header, for one.
  return preferred && report.status === 422 ? [await read(options), options] : [report, hopeful];
}

export function uploadCard(onImported) {
  let kind = KINDS.ratings;
  let file = null;
  let chosen = {};
  let lastTurn = 0;

  const hint = h("span", kind.hint);
  const [choices, outcome, settings] = [h("div"), h("div.stack", { "aria-live": "polite" }), h("div")];
  const picker = h("input", { type: "file", onchange: () => take(picker.files[0]) });
  const drop = h(
    "label.drop",
    {
      ondragover: (event) => {
        event.preventDefault();
        drop.classList.add("over");
      },
      ondragleave: () => drop.classList.remove("over"),
      ondrop: (event) => {
        event.preventDefault();
        drop.classList.remove("over");
        take(event.dataTransfer.files[0]);
      },
    },
    picker,
    h("strong", "Drop a file here, or ", h("span.link", "choose one")),
    h("span.note", "CSV, JSON, Parquet or Excel, compressed or not. ", hint),
  );

  function take(picked) {
    if (!picked) return;
    [file, chosen] = [picked, {}];
    picker.value = ""; // Or else choosing the same file again, once mended, would do nothing.
    fill(choices);
    fill(settings);
    check({});
  }

  function finish(...message) {
    lastTurn++;
    file = null;
    drop.hidden = false;
    fill(choices);
    fill(settings);
    fill(outcome, message);
  }

  async function check(asked) {
    const turn = ++lastTurn;
    fill(outcome, h("p", "Reading ", verbatim(file.name), "…"), h("progress", { "aria-label": "Reading" }));
    try {
      const [[report, options], api] = await Promise.all([dryRun(kind, file, asked), describeApi()]);
      if (turn !== lastTurn) return;
      const failed = report instanceof Error;
      drop.hidden = !failed;
      fill(outcome, failed ? complaint(report) : [preview(file, report), actions(report, options)]);
      const choose = (change) => check({ ...asked, ...Object.assign(chosen, change) });
      if (!failed) refill(choices, kind.choices?.(report, options, choose));
      const readAgain = (overridden) => check({ ...chosen, ...overridden });
      if (!settings.firstChild) fill(settings, overrides(api.paths[kind.route].post.parameters, readAgain));
      // The error names an option that would mend it.
      if (report.status === 422) settings.firstChild.open = true;
      if (!choices.contains(document.activeElement)) focusOn(outcome);
    } catch (error) {
      fill(outcome, complaint(error));
    }
  }

  function actions({ accepted, errors }, options) {
    const outlet = h("div");
    const { route, noun } = kind;
    const store = attempt(outlet, async () => {
      discard.hidden = choices.hidden = true;
      fill(outlet, h("progress", { "aria-label": "Importing" }));
      const query = { ...options, on_error: errors.length ? "skip" : "abort" };
      const report = await upload(route, file, query).finally(
        () => (discard.hidden = choices.hidden = false),
      );
      finish(notice("good", `Imported ${counted(report.accepted, noun)}.`));
      await onImported();
      focusOn(outcome);
    });
    const label = `Import ${counted(accepted, noun)}${errors.length ? " without the bad rows" : ""}`;
    const discard = h(
      "button.button",
      { type: "button", onclick: () => (finish(), picker.focus()) },
      "Discard",
    );
    const confirm = h(
      "button.button.primary",
      { type: "button", disabled: !accepted, onclick: store },
      label,
    );
    return [h("div.actions", confirm, discard), outlet];
  }

  const kinds = choice(
    "What the file holds",
    { ratings: "Ratings", events: "Events", items: "Catalogue" },
    "ratings",
    (name) => {
      kind = KINDS[name];
      hint.textContent = kind.hint;
      take(file);
    },
  );
  return card(
    { title: "Import a file", note: "You see how it was read before anything is stored.", aside: kinds },
    h("div.stack", drop, choices, outcome, settings),
  );
}

function overrides(parameters, check) {
  const offered = parameters.filter(({ name }) => name !== "dry_run" && name !== "on_error");
  const fields = schemaFields(Object.fromEntries(offered.map(({ name, schema }) => [name, schema])));
  const onsubmit = (event) => {
    event.preventDefault();
    check(fields.read());
  };
  return h(
    "details",
    h("summary", "Read it another way"),
    h("form.stack", { onsubmit }, fields.element, h("div.actions", h("button.button", "Read again"))),
  );
}
