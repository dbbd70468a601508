// What a placement's lists earned, by day and by place.

import { svg } from "../dom.js";
import { count, counted, money, percent, utcDay } from "../format.js";
import { card } from "../parts/layout.js";
import { plot, positionAxis, roundAxis } from "./plot.js";

const DAY_MS = 86_400_000;
// Past this, one list with a stray date would make a chart of empty days.
const MOST_DAYS_FILLED = 366;
const MOST_PLACES = 50;
// Of the room that each column has.
const COLUMN_WIDTH = 0.7;
const WIDEST_COLUMN_PX = 48;

export const rateOfTakes = ({ taken, shown }) => (shown ? taken / shown : null);

const LISTS = {
  name: "Lists",
  least: 5,
  value: (row) => row.lists,
  text: (row) => counted(row.lists, "list"),
};
const TAKES = {
  name: "Rate of takes",
  value: rateOfTakes,
  format: percent,
  text: (row) => `${percent(rateOfTakes(row))}, ${count(row.taken)} of ${count(row.shown)} shown`,
};
const REVENUE = { name: "Revenue", value: (row) => row.revenue, text: (row) => money(row.revenue) };

export function byDay({ days }, hasRevenue) {
  const rows = withEmptyDays(days);
  const names = rows.map(({ day }) => utcDay(day));
  const x = positionAxis(rows.length, { title: "Day, in UTC", names });
  return [LISTS, TAKES, hasRevenue && REVENUE]
    .filter(Boolean)
    .map((measure) => columnChart(`${measure.name} by day`, measure, x, rows, (n) => names[n]));
}

export function byPlace({ places }, hasRevenue) {
  const length = Math.min(places.at(-1)?.place ?? 0, MOST_PLACES);
  if (!length) return [];
  const rows = Array.from({ length }, (_, n) => places.find(({ place }) => place === n + 1) ?? EMPTY);
  const x = positionAxis(length, { title: "Place in the list" });
  return [TAKES, hasRevenue && REVENUE]
    .filter(Boolean)
    .map((measure) => columnChart(`${measure.name} by place`, measure, x, rows, (n) => `Place ${n + 1}`));
}

const EMPTY = { lists: 0, shown: 0, taken: 0, revenue: 0 };

function withEmptyDays(days) {
  const [first, last] = [days[0], days.at(-1)].map(({ day }) => Date.parse(day));
  const length = 1 + (last - first) / DAY_MS;
  if (length > MOST_DAYS_FILLED) return days;
  const known = new Map(days.map((row) => [Date.parse(row.day), row]));
  return Array.from({ length }, (_, n) => first + n * DAY_MS).map(
    (day) => known.get(day) ?? { ...EMPTY, day },
  );
}

/** The axis reaches at `least` so far, which keeps fractions off a small count's. */
function columnChart(title, { value, format, text, least = 0 }, x, rows, nameOf) {
  const points = rows.map((row, n) => ({ x: n + 1, y: value(row) ?? 0, text: `${nameOf(n)}: ${text(row)}` }));
  const column = (toX, toY, width) => (point) =>
    svg("rect.ours", {
      x: toX(point.x) - width / 2,
      width,
      y: toY(Math.max(point.y, 0)),
      height: Math.abs(toY(0) - toY(point.y)),
      rx: 2,
    });
  return card(
    { title },
    plot({
      label: `${title}.`,
      x,
      y: roundAxis([0, least, ...points.map(({ y }) => y)], { format }),
      points,
      draw: (toX, toY) =>
        points.map(column(toX, toY, Math.min(toX(COLUMN_WIDTH) - toX(0), WIDEST_COLUMN_PX))),
    }),
  );
}
