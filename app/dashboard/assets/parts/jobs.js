// Jobs, with their progress.

import { remove } from "../api.js";
import { fill, h, refill } from "../dom.js";
import { ago, capitalised, duration, wholePercent } from "../format.js";
import { badge, sentence } from "./layout.js";
import { attempt } from "./states.js";

const TONES = { queued: "plain", running: "info", succeeded: "good", failed: "bad", cancelled: "plain" };

export const isOpen = (job) => job.status === "queued" || job.status === "running";

/** A list with a method `show(jobs)`. Rows change in place, so that no click on Cancel is lost to a redraw. */
export function jobList(onCancelled) {
  const element = h("ul.jobs");
  let rows = new Map();
  element.show = (jobs) => {
    const before = String([...rows.keys()]);
    rows = new Map(jobs.map((job) => [job.id, rows.get(job.id) ?? jobRow(job, onCancelled)]));
    for (const job of jobs) rows.get(job.id).show(job);
    if (String([...rows.keys()]) !== before) refill(element, [...rows.values()]);
  };
  return element;
}

function jobRow({ id, kind, request, automatic }, onCancelled) {
  const name =
    kind === "compare"
      ? "Comparison"
      : automatic
        ? "Automatic refit"
        : `Refit${request.algorithm ? ` with ${request.algorithm}` : ""}`;
  const [status, detail, outlet] = [h("span", { role: "status" }), h("p.note"), h("div")];
  const bar = h("progress", { max: 1, "aria-label": `Progress of job ${id}` });
  const onclick = attempt(outlet, () => remove(`/v1/admin/jobs/${id}`).then(onCancelled));
  const cancel = h(
    "button.button.small",
    { type: "button", "data-focus": `cancel ${id}`, onclick },
    "Cancel",
  );
  const row = h("li", h("div.job", h("div", h("strong", name), status, detail), cancel), bar, outlet);
  row.show = (job) => {
    const word = job.status === "failed" && job.model !== null ? "held back" : job.status;
    if (status.textContent !== word) fill(status, badge(word, TONES[job.status]));
    fill(detail, describe(job));
    bar.value = job.progress;
    bar.hidden = cancel.hidden = !isOpen(job);
  };
  return row;
}

function describe(job) {
  if (job.status === "queued") return "Waiting for a worker";
  if (job.status === "running")
    return `${capitalised(job.stage ?? "starting")} · ${wholePercent(job.progress)}`;
  if (job.status === "failed") return sentence(`${capitalised(ago(job.finished_at))} · ${job.error}`);
  if (job.status === "cancelled") return capitalised(ago(job.finished_at));
  const took = duration((new Date(job.finished_at) - new Date(job.started_at)) / 1000);
  return `${job.model === null ? "Took" : `Made version ${job.model} in`} ${took} · ${ago(job.finished_at)}`;
}
