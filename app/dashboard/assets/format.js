// Numbers and times as text. A missing figure is a dash.

const LOCALE = "en-US";
const UNITS = { day: 86400, hour: 3600, minute: 60 };
const relative = new Intl.RelativeTimeFormat(LOCALE);
const calendar = new Intl.DateTimeFormat(LOCALE, {
  dateStyle: "medium",
  timeStyle: "short",
  hourCycle: "h23",
});
const days = new Intl.DateTimeFormat(LOCALE, { dateStyle: "medium" });
const utcDays = new Intl.DateTimeFormat(LOCALE, { month: "short", day: "numeric", timeZone: "UTC" });
const clock = new Intl.DateTimeFormat(LOCALE, { timeStyle: "short", hourCycle: "h23" });

function formatter(options) {
  const format = new Intl.NumberFormat(LOCALE, options);
  return (value) => (value === null || value === undefined ? "–" : format.format(value).replace("-", "−"));
}

export const count = formatter({ maximumFractionDigits: 0 });
export const exact = formatter({ maximumSignificantDigits: 10 });
export const figure = formatter({ minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
export const score = formatter({ minimumSignificantDigits: 4, maximumSignificantDigits: 4 });
export const percent = formatter({ style: "percent", maximumFractionDigits: 1 });
export const wholePercent = formatter({ style: "percent", maximumFractionDigits: 0 });
export const money = formatter({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
/** A relative difference, with a decimal only where it is small. */
export const difference = (ratio) => (Math.abs(ratio) < 0.1 ? percent : wholePercent)(ratio);
export const change = (ratio) => (ratio > 0 ? "+" : "") + difference(ratio);
export const share = formatter({ style: "percent", maximumSignificantDigits: 2 });

export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const moment = (time) => (time ? calendar.format(new Date(time)) : "–");
export const day = (time) => days.format(new Date(time));
export const utcDay = (date) => utcDays.format(new Date(date));
export const timeOfDay = (time) => clock.format(new Date(time));

/** Such as "3 ratings and 1 event", without the kind of which there is none. */
export const actions = ({ ratings, events }) =>
  [ratings && counted(ratings, "rating"), events && counted(events, "event")].filter(Boolean).join(" and ");

/** A formatter with just the decimals that it takes to show `step`. */
export function toSteps(step) {
  const digits = Math.min(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), 20);
  return formatter({ minimumFractionDigits: digits, maximumFractionDigits: digits });
}

export function duration(seconds) {
  if (seconds < 60) return `${seconds.toFixed(seconds < 1 ? 2 : 1)} s`;
  return seconds < 3600 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function ago(time) {
  const seconds = (Date.now() - new Date(time)) / 1000;
  const unit = Object.keys(UNITS).find((name) => seconds >= UNITS[name]);
  return unit ? relative.format(-Math.floor(seconds / UNITS[unit]), unit) : "just now";
}
