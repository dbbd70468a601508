import { baseUrl, needsKey, post } from "../api.js";
import { bars } from "../charts/bars.js";
import { spectrum } from "../charts/diagnostics.js";
import { h } from "../dom.js";
import { ago, count, counted, duration, figure, moment, percent, score, share } from "../format.js";
import { follow, region } from "../live.js";
import { isOpen, jobList } from "../parts/jobs.js";
import { badge, card, facts, heading, sentence } from "../parts/layout.js";
import { attempt, empty, nothing, notice } from "../parts/states.js";
import { uploadCard } from "../parts/upload.js";

export async function overview(signal) {
  const top = region(summary);
  const running = jobList(() => refresh());
  const underWay = card({ title: "Under way" }, running);
  const findings = region((model, age, mayFit, hasRatings) =>
    model ? results(model, age) : hasRatings && noModel(mayFit && (() => refresh())),
  );
  const otherWays = waysToBegin();
  const refresh = await follow(signal, ({ status, stats, model, jobs }) => {
    const open = jobs.filter(isOpen);
    const lastRefit = jobs.find(({ kind, status }) => kind === "retrain" && status !== "cancelled");
    top.show(stats, model, lastRefit?.error);
    running.show(open);
    underWay.hidden = !open.length;
    findings.show(model, model && ago(model.trained_at), status.admin && !open.length, stats.ratings > 0);
    otherWays.hidden = stats.ratings > 0;
  });
  return h("div.stack", top, underWay, findings, uploadCard(refresh), otherWays);
}

function summary({ ratings, users, items }, model, refitError) {
  if (!ratings) {
    const described = items ? ` The store knows ${counted(items, "item")} already.` : "";
    return heading(
      "Begin with your ratings",
      `Import a table of who rated what. There is nothing to configure.${described}`,
    );
  }
  const totals = [
    ["Ratings", count(ratings)],
    ["Users", count(users)],
    ["Items", count(items)],
    ["Of all pairs rated", share(ratings / (users * items))],
  ];
  return [
    heading("Overview", "What the store holds, and how well the model does on ratings that it has not seen."),
    facts(totals, "dl.card.totals"),
    refitError && notice("bad", "The last refit failed. ", sentence(refitError)),
    model?.warnings.map((warning) => notice("warning", sentence(warning))),
  ];
}

function results(model, age) {
  return [
    h("div.columns.three", predictions(model.validation), lists(model.validation), freshness(model, age)),
    h("div.columns.lopsided", spectrum(model), activeModel(model)),
  ];
}

const headline = (value, meaning) => h("p.headline", h("strong", value), meaning);

function predictions({ rmse, baseline_rmse: baseline, ratings }) {
  const title = "Predictions";
  if (rmse === null || baseline === null)
    return card({ title }, nothing("There are too few ratings to measure the error."));
  const gain = baseline ? 1 - rmse / baseline : 0;
  const rows = [
    { name: "Model", value: rmse },
    { name: "User and item averages", value: baseline, kind: "other" },
  ];
  return card(
    { title, note: `RMSE on ${count(ratings)} held-out ratings` },
    baseline > 0 && headline(percent(Math.abs(gain)), `${gain < 0 ? "more" : "less"} error than averages`),
    bars(rows, score),
  );
}

function lists({ ndcg, popular_ndcg: popular }) {
  const title = "Lists";
  if (ndcg === null || popular === null)
    return card({ title }, nothing("There are too few ratings to score the lists."));
  const rows = [
    { name: "Model", value: ndcg },
    { name: "Most rated items", value: popular, kind: "other" },
  ];
  return card(
    { title, note: "nDCG of each user's top ten" },
    popular > 0 && headline(`${figure(ndcg / popular)}×`, "the score of popularity"),
    bars(rows, figure),
  );
}

function freshness({ ratings_since_fit: changed, data, pinned }, age) {
  const rows = [
    { name: "Ratings fitted", value: data.ratings },
    { name: "Changed since", value: changed, kind: "opposite" },
  ];
  return card(
    { title: "Freshness", note: `Fitted ${age}`, aside: pinned && badge("refits paused", "warning") },
    changed
      ? headline(share(changed / data.ratings), "of the ratings changed")
      : headline("Current", "with every rating"),
    bars(rows, count),
  );
}

function activeModel(model) {
  const rows = [
    ["Algorithm", model.algorithm],
    ["Rank", count(model.rank)],
    ["Regularization", model.regularization === null ? "learned" : figure(model.regularization)],
    ["90% intervals held", percent(model.validation.coverage)],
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
  const rating = `'{"user": "ada", "item": "alien", "rating": 5}'`;
  const way = (title, note, command) => card({ title, note }, h("pre", command));
  return h(
    "div.columns",
    way(
      "Or post them as they come",
      "Each rating shapes its user's next list.",
      `curl ${baseUrl}/v1/ratings \\${key}\n  -d ${rating}`,
    ),
    way(
      "Or look around first",
      "The demo has synthetic films, and a store of its own.",
      "rankfill serve --demo --port 8001",
    ),
  );
}
