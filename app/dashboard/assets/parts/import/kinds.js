// What a file can hold, and a dry run of reading it as that.

import { upload } from "../../api.js";
import { propertyChoice, typeChoice } from "./options.js";

export const KINDS = {
  ratings: {
    label: "Ratings",
    name: "ratings",
    route: "/v1/ratings/import",
    noun: "rating",
    hint: "It needs a user, an item and a rating in each row.",
  },
  events: {
    label: "Events",
    name: "events",
    route: "/v1/events/import",
    noun: "event",
    hint: "It needs a user and an item in each row, and may have a type, a value and a date.",
    choices: typeChoice,
  },
  items: {
    label: "Catalogue",
    name: "a catalogue",
    route: "/v1/items/import",
    noun: "item",
    hint: "It needs an item in each row, with a title, tags, a description or properties.",
    choices: propertyChoice,
    preferred: { properties: ["all"] },
  },
  users: {
    label: "Users",
    name: "users",
    route: "/v1/users/import",
    noun: "user",
    hint: "It needs a user in each row. Their properties inform the model, unless a name begins with _.",
    choices: propertyChoice,
  },
};

/** The sentence in which the server sends a file to another route. The page has a button for that. */
export const ADVICE = /[^.]*send the file to \/v1\/\w+\/import\./;

/**
 * Resolves to an `error`, or to a `report` and the `query` that gave it. Not every file can have what its kind
 * prefers, and then `refusal` says why.
 */
export async function dryRun({ route, preferred = {} }, file, options) {
  const read = (query) =>
    upload(route, file, { ...query, dry_run: true, on_error: "skip" }).then(
      (report) => ({ report, query }),
      (error) => ({ error }),
    );
  const hopeful = await read({ ...preferred, ...options });
  const isOurChoice = Object.keys(preferred).some((name) => !(name in options));
  if (!isOurChoice || hopeful.error?.status !== 422) return hopeful;
  return { ...(await read(options)), refusal: hopeful.error };
}
