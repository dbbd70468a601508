// Calls the public API, with the key that this tab signed in with.

const { root, keys } = document.documentElement.dataset;
const KEY = `rankfill-key:${root}`;

export const baseUrl = location.origin + root;
export const needsKey = keys === "required";
export const hasKey = () => sessionStorage.getItem(KEY) !== null;

export class ApiError extends Error {
  constructor(message, status, problem) {
    super(message);
    this.status = status;
    this.problem = problem;
  }
}

export async function signIn(key) {
  await call("GET", "/v1/status", { key });
  sessionStorage.setItem(KEY, key);
}

/** Reloading forgets all that the key had fetched. */
export function signOut() {
  sessionStorage.removeItem(KEY);
  location.reload();
}

export const get = (path, query) => call("GET", path, { query });
export const post = (path, json) => call("POST", path, { body: JSON.stringify(json) });
export const put = (path, json) => call("PUT", path, { body: JSON.stringify(json) });
export const remove = (path) => call("DELETE", path);

export async function upload(path, file, query) {
  try {
    return await call("POST", path, { body: file, query });
  } catch (error) {
    // A browser will not read a file that has changed since it was chosen, and fetch does not say why it failed.
    if (!error.status && !(await isReadable(file)))
      throw new ApiError("The file has changed or moved since you chose it. Choose the file again.");
    throw error;
  }
}

const isReadable = (file) =>
  file
    .slice(0, 1)
    .arrayBuffer()
    .then(Boolean, () => false);

/** A tag for templates, which encodes each id: path`/v1/items/${item}`. */
export const path = (texts, ...ids) => String.raw({ raw: texts }, ...ids.map(encodeURIComponent));

/** A query's [name, value] pairs. An array repeats its name, and undefined is left out. */
export const pairsOf = (query) =>
  Object.entries(query).flatMap(([name, values]) => [values ?? []].flat().map((value) => [name, value]));

let openApi;
/** The OpenAPI document. A body's fields give their defaults as `x-default`, and forms look for `default`. */
export async function describeApi() {
  openApi ??= await get("/openapi.json");
  for (const { properties = {} } of Object.values(openApi.components.schemas))
    for (const field of Object.values(properties)) if ("x-default" in field) field.default = field["x-default"];
  return openApi;
}

async function call(method, route, { query = {}, body, key } = {}) {
  const bearer = key ?? sessionStorage.getItem(KEY);
  const headers = bearer === null ? {} : { Authorization: `Bearer ${bearer}` };
  const search = String(new URLSearchParams(pairsOf(query)));
  const response = await fetch(baseUrl + route + (search && `?${search}`), {
    method,
    headers,
    body,
    cache: "no-store",
  }).catch(() => {
    throw new ApiError("The server cannot be reached.");
  });
  if (response.ok) return response.status === 204 ? null : response.json();
  // The server's keys have changed since this tab signed in.
  if (response.status === 401 && key === undefined && needsKey) signOut();
  const problem = await response.json().catch(() => null);
  throw new ApiError(problem?.detail ?? `The server answered ${response.status}.`, response.status, problem);
}
