// What a dry run of an import found.

import { h } from "../../dom.js";
import { capitalised, count, exact, moment } from "../../format.js";
import { badge, facts, sentence, table, verbatim } from "../layout.js";
import { propertyList } from "../properties.js";
import { notice } from "../states.js";
import { ADVICE } from "./kinds.js";
import { problemList } from "./problems.js";

const ROWS_SHOWN = 5;
const PROPERTIES_SHOWN = 8;
const DELIMITERS = { ",": "comma", ";": "semicolon", "\t": "tab", " ": "space", "|": "pipe" };
const CELLS = {
  user: verbatim,
  item: verbatim,
  rating: exact,
  type: verbatim,
  value: exact,
  timestamp: moment,
  title: verbatim,
  tags: (tags) => verbatim(tags.join(", ")),
  hidden: (hidden) => (hidden ? "yes" : "no"),
  description: (text) => h("p.wraps.clamped", verbatim(text)),
  properties: (properties) => h("div.wraps", propertyList(properties, { most: PROPERTIES_SHOWN })),
};

export function preview(file, report) {
  const { detected } = report;
  const found = [
    ["File", verbatim(file.name)],
    ["Format", [detected.format, detected.compression, detected.source].filter(Boolean).join(", ")],
    ["Part", detected.member ?? detected.table],
    ["Layout", detected.layout],
    ["Delimiter", DELIMITERS[detected.delimiter] ?? detected.delimiter],
    ["Encoding", detected.encoding],
    ["Dates", detected.date_format],
    ["Valid rows", count(report.accepted)],
    ["Repeats", report.superseded ? count(report.superseded) : null],
    ["Skipped", report.skipped ? count(report.skipped) : null],
  ];
  return [
    facts(found.filter(([, value]) => value !== null)),
    h("ul.roles", { "aria-label": "Columns" }, detected.columns.map(columnRole)),
    report.preview.length > 0 && firstRows(report.preview.slice(0, ROWS_SHOWN)),
    report.warnings
      .filter((warning) => !ADVICE.test(warning))
      .map((warning) => notice("warning", sentence(warning))),
    problemList(report, "cannot"),
  ];
}

function columnRole({ position, name, role }) {
  return h(
    "li",
    verbatim(name ?? `Column ${position}`),
    " → ",
    badge(role ?? "ignored", role ? "info" : "plain"),
  );
}

function firstRows(rows) {
  const columns = Object.entries(CELLS)
    .filter(([name]) => rows.some((row) => (row[name] ?? null) !== null))
    .map(([name, show]) => ({
      name: capitalised(name),
      cell: (row) => (row[name] === null ? "–" : show(row[name])),
    }));
  return table("The first rows, as they were understood", columns, rows);
}
