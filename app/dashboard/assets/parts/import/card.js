// A file drop that shows how a file was read before anything is stored.

import { describeApi, upload } from "../../api.js";
import { afterPress } from "../../clicks.js";
import { fill, focusOn, h } from "../../dom.js";
import { count, counted } from "../../format.js";
import { choice } from "../choice.js";
import { card, facts, sentence, verbatim } from "../layout.js";
import { complaint, notice } from "../states.js";
import { dropZone } from "./drop.js";
import { ADVICE, dryRun, KINDS } from "./kinds.js";
import { recall } from "./memory.js";
import { keptOptions, otherOptions } from "./options.js";
import { preview } from "./preview.js";
import { problemList } from "./problems.js";

// One for the life of the tab, so that an import and its outcome outlast a change of page.
let theCard;

/** The card's `hasNews()` says whether an import is running, or has ended while the card was out of sight. */
export function importCard(onImported) {
  theCard ??= newCard();
  theCard.onImported = onImported;
  return theCard;
}

function newCard() {
  let kind = KINDS.ratings;
  let file = null;
  let options = {};
  let recalled;
  let lastTurn = 0;
  // The latest dry run, as a promise, and the one that is on screen.
  let reading, shown;
  let isUnseen = false;

  const [kept, choices, settings, outlet] = [h("div"), h("div"), h("div"), h("div")];
  const outcome = h("div.stack.dimmed", { "aria-live": "polite" });
  const progress = h("progress", { hidden: true });
  const drop = dropZone(take);
  const confirm = h("button.button.primary", { type: "button", onclick: store });
  const discard = h("button.button", { type: "button", onclick: () => (clear(), drop.focus()) }, "Discard");
  const actions = h("div.actions", { hidden: true }, confirm, discard);
  const labels = Object.fromEntries(Object.entries(KINDS).map(([name, { label }]) => [name, label]));
  const kinds = h("fieldset.bare", choice("What the file holds", labels, "ratings", switchTo));
  const body = h("fieldset.bare.stack", drop, kept, choices, outcome, settings, outlet, actions, progress);

  function switchTo(name) {
    kind = KINDS[name];
    kinds.firstChild.set(name);
    drop.show(kind, false);
    take(file);
  }

  function clear() {
    lastTurn++;
    file = shown = null;
    for (const part of [kept, choices, outcome, settings, outlet]) fill(part);
    actions.hidden = progress.hidden = true;
    outcome.ariaBusy = null;
    drop.show(kind, false);
  }

  async function take(picked) {
    if (!picked || body.disabled) return;
    clear();
    file = picked;
    const turn = lastTurn;
    drop.show(kind, true);
    fill(outcome, h("p", "Reading ", verbatim(file.name), "…"));
    try {
      const [earlier, api] = await Promise.all([recall(kind, file), describeApi()]);
      if (turn !== lastTurn) return;
      [options, recalled] = [earlier.options, JSON.stringify(earlier.options)];
      fill(kept, keptOptions(earlier, forget));
      fill(settings, otherOptions(api.paths[kind.route].post.parameters, options, change));
    } catch (error) {
      return fill(outcome, complaint(error));
    }
    await check();
    if (element.isConnected) focusOn(outcome);
  }

  function forget() {
    for (const name of Object.keys(options)) delete options[name];
    take(file);
  }

  /** An option that is undefined goes back to its default. */
  function change(changed) {
    for (const [name, value] of Object.entries(changed))
      value === undefined ? delete options[name] : (options[name] = value);
    check();
  }

  function check() {
    const turn = ++lastTurn;
    showProgress("Reading");
    outcome.ariaBusy = "true";
    reading = dryRun(kind, file, { ...options }).then(async (result) => {
      await afterPress();
      if (turn === lastTurn) draw(result);
      return result;
    });
    return reading;
  }

  function draw(result) {
    const { error, report, refusal } = (shown = result);
    const offer = otherKind(result, kind, switchTo);
    outcome.ariaBusy = null;
    progress.hidden = true;
    fill(outlet);
    if (JSON.stringify(options) !== recalled) fill(kept);
    actions.hidden = Boolean(error);
    if (error) {
      const isAnother = refusal && refusal.message !== error.message;
      fill(outcome, offer ?? [isAnother && complaint(refusal), complaint(error)]);
      // The error names an option that would mend it.
      if (error.status === 422 && !offer) settings.firstChild.open = true;
      return;
    }
    fill(outcome, offer, refusal && withoutProperties(report, refusal), preview(file, report));
    if (!choices.contains(document.activeElement)) fill(choices, kind.choices?.(report, options, change));
    const rest = offer ? " anyway" : report.errors.length ? " without the bad rows" : "";
    fill(confirm, `Import ${counted(report.accepted - report.superseded, kind.noun)}${rest}`);
    confirm.classList.toggle("primary", !offer);
    confirm.disabled = !report.accepted;
  }

  async function store() {
    if (!settings.querySelector("form").reportValidity()) return;
    const agreed = shown.report;
    lock(true);
    try {
      // An option that was changed on the way to this button is still being tried.
      const { report, query } = await reading;
      if (report?.skipped > agreed.skipped)
        fill(outlet, notice("warning", "Read this way, more rows are skipped. Nothing is stored yet."));
      else if (report) await send({ ...query, on_error: report.errors.length ? "skip" : "abort" });
    } catch (error) {
      fill(outlet, complaint(error));
    }
    lock(false);
    isUnseen = !element.isConnected;
    focusOn(outcome);
  }

  async function send(query) {
    fill(outlet);
    showProgress("Importing");
    const report = await upload(kind.route, file, query).finally(() => (progress.hidden = true));
    clear();
    fill(outcome, receipt(report, kind), problemList(report, "could not"));
    element.onImported();
  }

  function showProgress(label) {
    progress.ariaLabel = label;
    progress.hidden = false;
  }

  const lock = (isLocked) => (body.disabled = kinds.disabled = isLocked);

  addEventListener("beforeunload", (event) => body.disabled && event.preventDefault());
  drop.show(kind, false);
  const element = card(
    { title: "Import a file", note: "You see how it was read before anything is stored.", aside: kinds },
    body,
  );
  element.hasNews = () => {
    const hasNews = isUnseen || body.disabled;
    isUnseen = false;
    return hasNews;
  };
  return element;
}

function otherKind({ error, report }, chosen, onChoose) {
  const likely = (report ?? error.problem)?.looks_like;
  if (!likely) return null;
  const reason = error?.message ?? report.warnings.find((warning) => ADVICE.test(warning)) ?? "";
  const { name } = KINDS[likely];
  return notice(
    "warning",
    h("strong", `This file looks like ${name}, not ${chosen.name}.`),
    h(
      "details.problem",
      h("summary", `If it is ${chosen.name} after all`),
      sentence(reason.replace(ADVICE, "")),
    ),
    h(
      "button.button.primary.small",
      { type: "button", onclick: () => onChoose(likely) },
      `Read it as ${name}`,
    ),
  );
}

function withoutProperties({ detected }, refusal) {
  if (detected.columns.every(({ role }) => role)) return null;
  return notice(
    "warning",
    "Its further columns cannot all be kept as properties. ",
    sentence(refusal.message),
  );
}

function receipt({ new: added, existing, skipped, accepted, superseded }, kind) {
  const { noun } = kind;
  let what = added ? counted(added, existing ? `new ${noun}` : noun) : `no new ${noun}s`;
  // A catalogue mostly describes items that a log has created, so what is new is not the point of it.
  if (kind === KINDS.items || kind === KINDS.users) what = counted(accepted - superseded, noun);
  const rows = [
    ["New", count(added)],
    ["Already there", count(existing)],
    ["Skipped", count(skipped)],
  ];
  const repeats = " A row that the store or the file had already may update it, and is not stored twice.";
  return [notice("good", `Imported ${what}.`, existing > 0 && repeats), facts(rows)];
}
