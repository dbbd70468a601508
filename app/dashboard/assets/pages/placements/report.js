// What a placement's lists earned in a period.

import { byDay, byPlace, rateOfTakes } from "../../charts/report.js";
import { h } from "../../dom.js";
import { count, money, percent } from "../../format.js";
import { card, eventType, facts, table } from "../../parts/layout.js";
import { empty, nothing, notice } from "../../parts/states.js";

export function report(totals, impressions) {
  if (!totals.days.length)
    return empty("No lists in this period", "A list shows here a few seconds after your site asks for it.");
  const earning = Object.values(totals.actions).filter(({ revenue }) => Number.isFinite(revenue));
  const hasRevenue = earning.length > 0;
  const explained = (value, note) => [value, h("p.note", note)];
  const figures = [
    ["Lists", explained(count(totals.lists), `with ${count(totals.shown)} items shown`)],
    ["Users", explained(count(totals.users), "who got one, roughly")],
    [
      "Rate of takes",
      explained(percent(rateOfTakes(totals)), `${count(totals.taken)} shown items were taken`),
    ],
    [
      "Credited revenue",
      hasRevenue
        ? explained(
            money(earning.reduce((sum, { revenue }) => sum + revenue, 0)),
            "from items that were shown",
          )
        : explained("–", "no purchase has followed a list"),
    ],
  ];
  const columns = hasRevenue ? "div.columns.three" : "div.columns";
  return [
    facts(figures, "dl.card.totals"),
    notice(
      "info",
      h("strong", "Credit is not cause. "),
      "An item counts as taken when someone clicks, views or buys it after it was shown, though they might have done so anyway. Only an experiment measures what the lists add.",
    ),
    impressions === "reported" &&
      !totals.shown &&
      notice("warning", "Here an item counts as shown only when your site reports it, and none has been."),
    !totals.users &&
      notice("warning", "No list named its user, so nothing can be credited. Your site must send one."),
    hasRevenue &&
      !totals.revenue &&
      notice(
        "warning",
        "The purchases have no revenue. Your site must send it with each, or give the items a numeric price.",
      ),
    h(columns, byDay(totals, hasRevenue)),
    h(columns, byPlace(totals, hasRevenue), actions(totals, hasRevenue)),
  ];
}

function actions({ actions: byType, ratings }, hasRevenue) {
  const rows = Object.entries(byType)
    .map(([type, totals]) => ({ name: eventType(type), ...totals }))
    .concat(ratings ? { name: "Ratings", count: ratings } : [])
    .sort((a, b) => b.count - a.count);
  const columns = [
    { name: "Action", cell: (row) => row.name },
    { name: "Times", numeric: true, cell: (row) => count(row.count) },
    hasRevenue && { name: "Revenue", numeric: true, cell: (row) => money(row.revenue) },
  ].filter(Boolean);
  return card(
    { title: "What people did next" },
    rows.length ? table("Credited actions", columns, rows) : nothing("No action has followed a list yet."),
  );
}
