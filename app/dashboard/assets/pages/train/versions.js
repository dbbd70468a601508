import { post } from "../../api.js";
import { h } from "../../dom.js";
import { count, duration, figure, moment, score } from "../../format.js";
import { badge, card, table } from "../../parts/layout.js";
import { attempt, nothing, notice } from "../../parts/states.js";

export function versionsCard(models, onChange) {
  const about = { title: "Versions", note: "Activating one takes effect at once, on every replica." };
  if (!models.length) return card(about, nothing("Each fit adds a version here."));
  const active = models.find((model) => model.active);
  const outlet = h("div");

  function action({ version }) {
    if (version === active?.version) return badge("active", "good");
    const isOlder = version < active?.version;
    const onclick = attempt(outlet, () => post(`/v1/admin/models/${version}/activate`).then(onChange));
    const label = `${isOlder ? "Roll back to" : "Activate"} version ${version}`;
    return h(
      "button.button.small",
      { type: "button", "aria-label": label, onclick },
      isOlder ? "Roll back" : "Activate",
    );
  }

  const has = (kind) => models.some((model) => model.data[kind] > 0);
  const columns = [
    { name: "Version", cell: (model) => h("div.version", h("strong", model.version), action(model)) },
    { name: "Algorithm", cell: (model) => model.algorithm },
    has("ratings") && { name: "RMSE", numeric: true, cell: (model) => score(model.validation.rmse) },
    { name: "nDCG", numeric: true, cell: (model) => figure(model.validation.ndcg) },
    { name: "Rank", numeric: true, cell: (model) => count(model.rank) },
    has("ratings") && { name: "Ratings", numeric: true, cell: (model) => count(model.data.ratings) },
    has("events") && { name: "Events", numeric: true, cell: (model) => count(model.data.events) },
    { name: "Took", numeric: true, cell: (model) => duration(model.seconds) },
    { name: "Fitted", numeric: true, cell: (model) => moment(model.trained_at) },
  ].filter(Boolean);
  return card(
    about,
    active?.pinned &&
      notice(
        "warning",
        `Version ${active.version} is pinned. Automatic refits pause until you fit a model or activate the newest.`,
      ),
    table("Kept versions", columns, models),
    outlet,
  );
}
