// A user's events, newest first, under their days.

import { get, path } from "../../api.js";
import { focusOn, h } from "../../dom.js";
import { counted, day, exact, timeOfDay } from "../../format.js";
import { eventType } from "../../parts/layout.js";
import { attempt, nothing } from "../../parts/states.js";
import { itemButton } from "./similar.js";

const FIRST_SHOWN = 8;
const MORE_SHOWN = 50;

export async function timeline(user, similar) {
  const [list, total, outlet] = [h("ol.rows.long.timeline"), h("p.note"), h("div")];
  const onclick = attempt(outlet, async () => {
    const [first] = await extend(MORE_SHOWN);
    if (!first) return;
    list.scrollTop = first.offsetTop;
    focusOn(first.querySelector(".item"));
  });
  const more = h("button.button.small", { type: "button", onclick }, "Show older");
  let cursor, lastDay;

  function row(event) {
    const { type, value, timestamp } = event;
    const today = timestamp === null ? "No date" : day(timestamp);
    const heading = today !== lastDay && h("h3", today);
    lastDay = today;
    return h(
      "li",
      heading,
      timestamp !== null && h("time.note", { datetime: timestamp }, timeOfDay(timestamp)),
      itemButton(event, similar),
      eventType(type, value !== 1 && ` ${exact(value)}`),
    );
  }

  async function extend(limit) {
    const page = await get(path`/v1/users/${user}/events`, { limit, ...(cursor && { cursor }) });
    const rows = page.events.map(row);
    list.append(...rows);
    cursor = page.next_cursor;
    more.hidden = !cursor;
    const events = counted(list.childElementCount, "event");
    total.textContent = cursor ? `The latest ${events}` : `${events}, newest first`;
    return rows;
  }

  if (!(await extend(FIRST_SHOWN)).length) return nothing("This user has no events.");
  return [list, h("div.actions.apart", total, more), outlet];
}
