// A request as a command for a POSIX shell.

import { baseUrl, needsKey, pairsOf } from "../../api.js";
import { fill, h } from "../../dom.js";

/** One word for the shell. Double quotes spare a filter's own quotes their escapes, where they are safe. */
function quoted(text) {
  if (/^[\w=:/.,%-]+$/.test(text)) return text;
  if (text.includes("'") && !/["$`\\!]/.test(text)) return `"${text}"`;
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function command({ route, query, json }) {
  return [
    `curl ${json ? "" : "-G "}${quoted(baseUrl + route)}`,
    ...(needsKey ? ['-H "Authorization: Bearer $RANKFILL_API_KEY"'] : []),
    ...(json
      ? ["-H 'Content-Type: application/json'", `-d ${quoted(JSON.stringify(json))}`]
      : pairsOf(query).map((pair) => `--data-urlencode ${quoted(pair.join("="))}`)),
  ].join(" \\\n  ");
}

/** A card's last part, with a method `show({route, query, json})`. A request with `json` is a POST. */
export function curlBox() {
  const [text, outcome] = [h("pre"), h("span.note", { role: "status" })];
  const details = h("details", h("summary", "The request"), text);
  async function onclick() {
    try {
      await navigator.clipboard.writeText(text.textContent);
      fill(outcome, needsKey ? "Copied. It takes the key from $RANKFILL_API_KEY." : "Copied.");
    } catch {
      // A page that is served over plain HTTP has no clipboard.
      details.open = true;
      getSelection().selectAllChildren(text);
      fill(outcome, "It is selected for you to copy.");
    }
  }
  const copy = h("button.button.small", { type: "button", onclick }, "Copy as curl");
  const element = h("div.request", h("div.actions", copy, outcome), details);
  element.show = (request) => {
    fill(text, command(request));
    fill(outcome);
  };
  return element;
}
