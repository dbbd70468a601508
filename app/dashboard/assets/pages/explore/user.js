import { get, path } from "../../api.js";
import { fill, focusOn, h } from "../../dom.js";
import { count, counted, exact } from "../../format.js";
import { card, verbatim } from "../../parts/layout.js";
import { propertyList } from "../../parts/properties.js";
import { complaint, empty, nothing, notice, slot } from "../../parts/states.js";
import { userSearch } from "../../parts/user-search.js";
import { recentLists } from "./lists.js";
import { userRows } from "./occasions.js";
import { recommendationsCard } from "./recommendations.js";
import { itemButton, similarCard } from "./similar.js";
import { timeline } from "./timeline.js";

const MOST_RATINGS = 10_000;
const FIRST_SHOWN = 10;
const MORE_SHOWN = 50;

/** Only an admin may list users. Anyone else has to know an id. */
export function userView(first, store, mayList, onUser) {
  const similar = similarCard();
  const recommendations = recommendationsCard(store, similar);
  const [name, ratings, events, body] = [h("p.subject"), slot(), slot(), h("div")];
  const lists = h("div");
  const remark = h("div", { role: "status" });
  const alike = slot();
  let shown;
  const columns = h(
    "div.columns.lopsided.ragged",
    h("div.stack", recommendations, lists),
    h(
      "div.stack",
      store.types && card({ title: "Their events" }, events),
      store.scale && card({ title: "Their ratings" }, ratings),
      similar,
      mayList && card({ title: "Users like them" }, alike),
    ),
  );

  function show(user) {
    shown = user;
    fill(name, h("span.note", "User"), verbatim(user));
    fill(remark);
    fill(lists);
    recentLists(user, similar)
      .catch(complaint)
      .then((recent) => user === shown && fill(lists, recent));
    remarksOn(user).then((remarks) => user === shown && fill(remark, remarks));
    if (mayList) alike.load(() => userRows(path`/v1/users/${user}/similar`));
    if (body.firstChild !== columns) fill(body, columns);
    recommendations.show({ user });
    if (store.types) events.load(() => timeline(user, similar));
    if (store.scale)
      ratings.load(async () =>
        ratingList(await get(path`/v1/users/${user}/ratings`, { limit: MOST_RATINGS }), similar),
      );
  }

  function onPick(user) {
    show(user);
    onUser(user);
  }

  if (first) show(first);
  else if (mayList)
    get("/v1/users", { limit: 1 }).then(
      ({ users: [one] }) =>
        one ? shown || show(one.user) : fill(body, empty("No users yet", "Type any id.")),
      (error) => fill(body, complaint(error)),
    );
  else fill(body, empty("Type a user's id", "Listing the users takes the admin key."));
  return [h("div.toolbar", name, userSearch(mayList, onPick)), remark, body];
}

/** If a request fails, the cards say so. */
async function remarksOn(user) {
  const { properties } = await get(path`/v1/users/${user}`).catch(() => ({}));
  return [propertyList(properties), (await isUnknown(user)) && unknownUser(user)];
}

async function isUnknown(user) {
  const hasNo = async (kind) => !(await get(path`/v1/users/${user}/${kind}`, { limit: 1 }))[kind].length;
  return (await Promise.all(["ratings", "events"].map(hasNo)).catch(() => [false])).every(Boolean);
}

function unknownUser(user) {
  return notice(
    "warning",
    "The store has no rating or event of ",
    h("strong", verbatim(user)),
    ", so they get a newcomer's list. An id must match exactly, in its case and spaces too.",
  );
}

function ratingList({ ratings, next_cursor: cursor }, similar) {
  if (!ratings.length) return nothing("This user has rated nothing.");
  ratings.sort((a, b) => b.rating - a.rating || new Date(b.timestamp) - new Date(a.timestamp));
  const list = h("ol.rows.long");
  const more = h(
    "button.button.small",
    { type: "button", onclick: () => focusOn(extend(MORE_SHOWN).firstChild) },
    "Show more",
  );

  function extend(number) {
    const rows = ratings
      .slice(list.childElementCount, list.childElementCount + number)
      .map((rated) => h("li", itemButton(rated, similar), h("span.given", exact(rated.rating))));
    list.append(...rows);
    more.hidden = list.childElementCount === ratings.length;
    list.scrollTop = rows[0].offsetTop;
    return rows[0];
  }

  extend(FIRST_SHOWN);
  const total = cursor ? `The first ${count(ratings.length)} ratings` : counted(ratings.length, "rating");
  return [list, h("div.actions.apart", h("p.note", `${total}, highest first`), more)];
}
