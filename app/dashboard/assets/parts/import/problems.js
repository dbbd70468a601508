// The rows that an import skips, by cause.

import { h } from "../../dom.js";
import { count, counted } from "../../format.js";
import { sentence } from "../layout.js";
import { notice } from "../states.js";

export function problemList({ problems }, verb) {
  const group = (isBad, tone, title) => {
    const causes = problems.filter(({ bad }) => bad === isBad);
    const rows = causes.reduce((sum, cause) => sum + cause.count, 0);
    if (!rows) return null;
    const details = causes.map((cause) => causeDetails(cause, isBad && causes.length === 1));
    return notice(tone, h("strong", `${counted(rows, "row")} ${title}.`), details);
  };
  return [group(true, "warning", `${verb} be imported`), group(false, "info", "left out")];
}

function causeDetails({ cause, count: total, rows }, open) {
  return h(
    "details.problem",
    { open },
    h("summary", sentence(cause), ` · ${counted(total, "row")}`),
    h(
      "ul",
      { tabindex: 0 },
      rows.map(({ line, reason }) => h("li", `Line ${line}: `, sentence(reason))),
      total > rows.length && h("li.note", `And ${count(total - rows.length)} more, further down the file.`),
    ),
  );
}
