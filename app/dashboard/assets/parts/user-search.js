import { get } from "../api.js";
import { actions } from "../format.js";
import { verbatim } from "./layout.js";
import { searchBox } from "./search.js";

const SUGGESTED = 8;

/** Only an admin may list users. Anyone else has to know an id. */
export function userSearch(mayList, onPick) {
  async function suggest(text) {
    const { users } = mayList
      ? await get("/v1/users", { limit: SUGGESTED, ...(text && { prefix: text }) })
      : { users: [] };
    const found = users.map(({ user, ...counts }) => ({
      label: verbatim(user),
      detail: actions(counts),
      value: user,
    }));
    const typed =
      found.find(({ value }) => value === text) ??
      (text && { label: verbatim(text), detail: "as typed", value: text });
    return typed ? [typed, ...found.filter((suggestion) => suggestion !== typed)] : found;
  }
  return searchBox({ label: "Find a user by id", maxLength: 256, suggest, onPick });
}
