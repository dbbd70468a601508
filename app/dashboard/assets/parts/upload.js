// A file drop that shows how a file was read before anything is stored.

import { describeApi, upload } from "../api.js";
import { fill, focusOn, h } from "../dom.js";
import { counted } from "../format.js";
import { choice } from "./choice.js";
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
  items: {
    route: "/v1/items/import",
    noun: "item",
    hint: "It needs an item in each row, with a title or tags.",
  },
};

export function uploadCard(onImported) {
  let kind = KINDS.ratings;
  let file = null;
  let lastTurn = 0;

  const hint = h("span", kind.hint);
  const [outcome, settings] = [h("div.stack", { "aria-live": "polite" }), h("div")];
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

  function take(chosen) {
    if (!chosen) return;
    file = chosen;
    picker.value = ""; // Or else choosing the same file again, once mended, would do nothing.
    fill(settings);
    check({});
  }

  function finish(...message) {
    lastTurn++;
    file = null;
    drop.hidden = false;
    fill(settings);
    fill(outcome, message);
  }

  async function check(options) {
    const turn = ++lastTurn;
    fill(outcome, h("p", "Reading ", verbatim(file.name), "…"), h("progress", { "aria-label": "Reading" }));
    try {
      const [report, api] = await Promise.all([
        upload(kind.route, file, { ...options, dry_run: true, on_error: "skip" }).catch((error) => error),
        describeApi(),
      ]);
      if (turn !== lastTurn) return;
      const failed = report instanceof Error;
      drop.hidden = !failed;
      fill(outcome, failed ? complaint(report) : [preview(file, report), actions(report, options)]);
      if (!settings.firstChild) fill(settings, overrides(api.paths[kind.route].post.parameters, check));
      // The error names an option that would mend it.
      if (report.status === 422) settings.firstChild.open = true;
      focusOn(outcome);
    } catch (error) {
      fill(outcome, complaint(error));
    }
  }

  function actions({ accepted, errors }, options) {
    const outlet = h("div");
    const { route, noun } = kind;
    const store = attempt(outlet, async () => {
      discard.hidden = true;
      fill(outlet, h("progress", { "aria-label": "Importing" }));
      const query = { ...options, on_error: errors.length ? "skip" : "abort" };
      const report = await upload(route, file, query).finally(() => (discard.hidden = false));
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
    { ratings: "Ratings", items: "Titles and tags" },
    "ratings",
    (name) => {
      kind = KINDS[name];
      hint.textContent = kind.hint;
      take(file);
    },
  );
  return card(
    { title: "Import a file", note: "You see how it was read before anything is stored.", aside: kinds },
    h("div.stack", drop, outcome, settings),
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
