import { ApiError, post } from "../../api.js";
import { bar } from "../../charts/bars.js";
import { h } from "../../dom.js";
import { count, duration, moment, percent, score } from "../../format.js";
import { region } from "../../live.js";
import { card, sentence, table } from "../../parts/layout.js";
import { attempt } from "../../parts/states.js";

/** A card with a method `show(job)`, for the last comparison that succeeded. */
export function comparisonCard(algorithms, onQueued) {
  const ticks = algorithms.map(({ name }) => h("input", { type: "checkbox", value: name, checked: true }));
  const all = h("input", { type: "checkbox", checked: true });
  function onchange({ target }) {
    if (target === all) for (const tick of ticks) tick.checked = all.checked;
    all.checked = ticks.every((tick) => tick.checked);
  }
  const [outlet, result] = [h("div"), region((job) => job && standings(job))];
  const onsubmit = attempt(outlet, async () => {
    const chosen = ticks.filter((tick) => tick.checked).map((tick) => tick.value);
    if (!chosen.length) throw new ApiError("Tick at least one algorithm.");
    await post("/v1/admin/compare", { algorithms: chosen });
    await onQueued();
  });
  const element = card(
    { title: "Compare algorithms", note: "Each runs with its defaults on the same split. No model is kept." },
    h(
      "form.stack",
      { onsubmit, onchange },
      h(
        "div.actions",
        ticks.map((tick) => h("label.chip", tick, tick.value)),
      ),
      outlet,
      h("div.actions", h("button.button", "Compare"), h("label.chip.bare", all, "All of them")),
    ),
    result,
  );
  element.show = result.show;
  return element;
}

function standings({ result: { standings: rows, baseline_rmse: baseline }, finished_at: finished }) {
  const gain = ({ rmse }) => (rmse === null || !baseline ? 0 : 1 - rmse / baseline);
  const best = Math.max(...rows.map(gain));
  const verdict = (row) =>
    row.error
      ? h("p.note.wraps", sentence(row.error))
      : h(
          "div.gain",
          bar(Math.max(gain(row), 0) / best),
          `${percent(Math.abs(gain(row)))} ${gain(row) < 0 ? "more" : "less"}`,
        );
  const columns = [
    { name: "Algorithm", cell: (row) => h("strong", row.algorithm) },
    { name: "RMSE", numeric: true, cell: (row) => score(row.rmse) },
    { name: "Error against averages", cell: verdict },
    { name: "MAE", numeric: true, cell: (row) => score(row.mae) },
    { name: "Rank", numeric: true, cell: (row) => count(row.rank) },
    { name: "Took", numeric: true, cell: (row) => duration(row.seconds) },
  ];
  return [
    table("The last comparison", columns, rows),
    h(
      "p.note",
      `User and item averages alone have an RMSE of ${score(baseline)}. Compared ${moment(finished)}.`,
    ),
  ];
}
