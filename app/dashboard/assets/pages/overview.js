import { baseUrl, needsKey, post } from "../api.js";
import { bars } from "../charts/bars.js";
import { heldOutError, spectrum } from "../charts/diagnostics.js";
import { catalogueListed, listScore, signalShares } from "../charts/lists.js";
import { h } from "../dom.js";
import { ago, count, counted, duration, figure, moment, percent, share } from "../format.js";
import { follow, region } from "../live.js";
import { importCard } from "../parts/import/card.js";
import { isOpen, jobList } from "../parts/jobs.js";
import { badge, card, facts, heading, headline, sentence } from "../parts/layout.js";
import { attempt, empty, notice } from "../parts/states.js";

export async function overview(signal) {
  const top = region(summary);
  const running = jobList(() => refresh());
  const underWay = card({ title: "Under way" }, running);
  const findings = region((model, age, mayFit, hasData) =>
    model ? results(model, age) : hasData && noModel(mayFit && (() => refresh())),
  );
  const otherWays = waysToBegin();
  const refresh = await follow(signal, ({ status, stats, model, jobs }) => {
    const open = jobs.filter(isOpen);
    const lastRefit = jobs.find(({ kind, status }) => kind === "retrain" && status !== "cancelled");
    top.show(stats, model, lastRefit?.error && lastRefit);
    running.show(open);
    underWay.hidden = !open.length;
    const hasData = stats.ratings + stats.events > 0;
    findings.show(model, model && ago(model.trained_at), status.admin && !open.length, hasData);
    otherWays.hidden = hasData;
  });
  const importing = importCard(refresh);
  const parts = importing.hasNews() ? [importing, underWay, findings] : [underWay, findings, importing];
  return h("div.stack", top, parts, otherWays);
}

function summary({ ratings, events, users, items }, model, failedRefit) {
  if (!ratings && !events) {
    const described = items ? ` The store knows ${counted(items, "item")} already.` : "";
    return heading(
      "Begin with your ratings or events",
      `Import a table of who rated, viewed or bought what. There is nothing to configure.${described}`,
    );
  }
  const totals = [
    ratings && ["Ratings", count(ratings)],
    events && ["Events", count(events)],
    ["Users", count(users)],
    ["Items", count(items)],
    !events && ["Of all pairs rated", share(ratings / (users * items))],
    !ratings && ["Events per user", figure(events / users)],
  ].filter(Boolean);
  return [
    heading("Overview", "What the store holds, and how well the model does on data that it has not seen."),
    facts(totals, "dl.card.totals"),
    failedRefit && refitNotice(failedRefit, model),
    model?.warnings.map((warning) => notice("warning", sentence(warning))),
  ];
}

function refitNotice({ error, model: heldBack }, model) {
  if (heldBack === null) return notice("bad", "The last refit failed. ", sentence(error));
  const versions = h("a", { href: "#/train" }, "See the versions");
  return heldBack !== model?.version && notice("bad", sentence(error), " ", versions);
}

function results(model, age) {
  const [lists, fresh, active] = [listScore(model), freshness(model, age), activeModel(model)];
  if (!model.data.ratings && !model.lists) return h("div.columns.three", lists, fresh, active);
  const [second, wide] = model.data.ratings
    ? [heldOutError(model), spectrum(model)]
    : [catalogueListed(model), signalShares(model)];
  return [h("div.columns.three", lists, second, fresh), h("div.columns.lopsided", wide, active)];
}

function freshness({ data, pinned, ratings_since_fit: ratings, events_since_fit: events }, age) {
  const changed = ratings + events;
  const fitted = data.ratings + data.events;
  const kinds = !data.events ? "Ratings" : data.ratings ? "Ratings and events" : "Events";
  const rows = [
    { name: `${kinds} fitted`, value: fitted },
    { name: "Changed since", value: changed, kind: "opposite" },
  ];
  return card(
    { title: "Freshness", note: `Fitted ${age}`, aside: pinned && badge("refits paused", "warning") },
    changed
      ? headline(share(changed / fitted), "of the data changed")
      : headline("Current", "with all the data"),
    bars(rows, count),
  );
}

function activeModel(model) {
  const ofRatings = [
    ["Regularization", model.regularization === null ? "learned" : figure(model.regularization)],
    ["90% intervals held", percent(model.validation.coverage)],
  ];
  const rows = [
    ["Algorithm", model.algorithm],
    ["Rank", count(model.rank)],
    ...(model.data.ratings ? ofRatings : [["Predicted ratings", "none, from events alone"]]),
    ["Fitted", moment(model.trained_at)],
    ["Fit took", duration(model.seconds)],
  ];
  return card(
    { title: "Active model", aside: badge(`Version ${model.version}`, "info") },
    facts(rows, "dl.ledger"),
    h(
      "div.actions",
      h("a.button", { href: "#/explore" }, "See its lists"),
      h("a.button", { href: "#/model" }, "Diagnostics"),
    ),
  );
}

function noModel(onQueued) {
  const outlet = h("div");
  const onclick = attempt(outlet, () => post("/v1/admin/retrain", {}).then(onQueued));
  return empty(
    "No model yet",
    "Until the first fit, answers come from averages and popularity. It starts by itself, unless automatic refits are off.",
    onQueued && [h("button.button.primary", { type: "button", onclick }, "Fit a model now"), outlet],
  );
}

function waysToBegin() {
  const key = needsKey ? "\n  -H 'Authorization: Bearer KEY' \\" : "";
  const curl = (kind, json) =>
    `curl ${baseUrl}/v1/${kind} \\${key}\n  -d '{"user": "ada", "item": "alien", ${json}}'`;
  const way = (title, note, command) => card({ title, note }, h("pre", command));
  return h(
    "div.columns",
    way(
      "Or post them as they come",
      "Each one shapes its user's next list.",
      `${curl("ratings", '"rating": 5')}\n${curl("events", '"type": "view"')}`,
    ),
    way(
      "Or look around first",
      "The demo has synthetic films, and a store of its own.",
      "rankfill serve --demo --port 8001",
    ),
  );
}
