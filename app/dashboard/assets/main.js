// Shows the page that the address names, such as #/explore?user=ada.

import { hasKey, needsKey, signOut } from "./api.js";
import { guardClicks } from "./clicks.js";
import { fill, focusOn } from "./dom.js";
import { explore } from "./pages/explore.js";
import { model } from "./pages/model.js";
import { overview } from "./pages/overview.js";
import { placements } from "./pages/placements.js";
import { signInPage } from "./pages/sign-in.js";
import { train } from "./pages/train.js";
import { failure, skeleton } from "./parts/states.js";

const PAGES = {
  "#/": overview,
  "#/model": model,
  "#/explore": explore,
  "#/placements": placements,
  "#/train": train,
};
const PATIENCE_MS = 150;

const main = document.querySelector("main");
const navigation = document.querySelector("#pages");
const leave = document.querySelector("#sign-out");
let visit;

async function show() {
  const isFirst = !visit;
  visit?.abort();
  const { signal } = (visit = new AbortController());

  navigation.hidden = needsKey && !hasKey();
  leave.hidden = !hasKey();
  if (navigation.hidden) {
    fill(main, signInPage(show)).querySelector("input").focus();
    return;
  }

  const [, name, search] = location.hash.match(/^([^?]*)\??(.*)$/);
  const address = Object.hasOwn(PAGES, name) ? name : "#/";
  for (const link of navigation.children) {
    link.ariaCurrent = link.hash === address ? "page" : null;
    if (link.ariaCurrent) document.title = `${link.textContent} · Rankfill`;
  }

  // A quick page replaces the last without a flash of placeholders between them.
  const slow = setTimeout(() => signal.aborted || fill(main, skeleton()), PATIENCE_MS);
  const page = await PAGES[address](signal, new URLSearchParams(search)).catch((error) =>
    failure(error, show),
  );
  clearTimeout(slow);
  if (signal.aborted) return;
  fill(main, page);
  if (!isFirst) {
    scrollTo(0, 0);
    focusOn(main);
  }
}

guardClicks();
document.querySelector("#skip").addEventListener("click", () => main.focus());
leave.addEventListener("click", signOut);
addEventListener("hashchange", show);
show();
