// Keeps a page as new as the store.

import { get } from "./api.js";
import { afterPress } from "./clicks.js";
import { fill, h, refill } from "./dom.js";
import { isOpen } from "./parts/jobs.js";

const BUSY_MS = 500;
const IDLE_MS = 3000;

/** How the store stands. `model` is the active model's diagnostics, and only an admin gets `jobs`. */
export async function readStanding() {
  const [status, stats] = await Promise.all([get("/v1/status"), get("/v1/stats")]);
  const [model, { jobs }] = await Promise.all([
    status.model === null ? null : get("/v1/model"),
    status.admin ? get("/v1/admin/jobs", { limit: 50 }) : { jobs: [] },
  ]);
  return { status, stats, model, jobs };
}

/** The `scale` of the ratings and the `types` of the events. Each is null where the store has none. */
export const storeKinds = ({ status, stats, model }) => ({
  scale: stats.ratings ? { low: status.lowest_rating, high: status.highest_rating } : null,
  types: stats.events ? (model?.event_types ?? []).map(({ type }) => type) : null,
});

/**
 * Gives `show` the standing now, and again and again until `signal` aborts: often while a job is open, and
 * never in a hidden tab. Resolves after the first time, with a function that refreshes at once.
 */
export async function follow(signal, show) {
  const outage = document.querySelector("#outage");
  let timer;
  let lastTurn = 0;
  let pause = IDLE_MS;

  async function update() {
    const turn = ++lastTurn;
    const standing = await readStanding();
    await afterPress();
    if (turn !== lastTurn || signal.aborted) return;
    pause = standing.jobs.some(isOpen) ? BUSY_MS : IDLE_MS;
    await show(standing);
    fill(outage);
  }

  function schedule() {
    clearTimeout(timer);
    if (!signal.aborted) timer = setTimeout(() => (document.hidden ? schedule() : refresh()), pause);
  }

  async function refresh() {
    clearTimeout(timer);
    try {
      await update();
    } catch (error) {
      pause = IDLE_MS;
      if (!signal.aborted && !outage.firstChild) fill(outage, h("p", `${error.message} Still trying…`));
    }
    schedule();
  }

  document.addEventListener("visibilitychange", () => document.hidden || refresh(), { signal });
  signal.addEventListener("abort", () => {
    clearTimeout(timer);
    fill(outage);
  });
  await update();
  schedule();
  return refresh;
}

/** An element with a method `show(...values)`, which draws it anew only if those have changed. */
export function region(draw, selector = "div.stack") {
  const element = h(selector);
  let shown;
  element.show = (...values) => {
    const next = JSON.stringify(values);
    if (next !== shown) refill(element, draw(...values));
    shown = next;
  };
  return element;
}
