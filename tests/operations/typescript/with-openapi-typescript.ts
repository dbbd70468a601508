// A caller of openapi-fetch, with the types that openapi-typescript writes to ./rankfill.ts.

import createClient from "openapi-fetch";
import type { components, paths } from "./rankfill";

// Whatever has a default may be left out.
export const retrain: components["schemas"]["RetrainRequest"] = {};
// @ts-expect-error What has none may not.
export const unrated: components["schemas"]["NewRating"] = { user: "ada", item: "x" };

export async function run(baseUrl: string, key: string) {
  const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });
  const user = "types/ada";
  const written = await client.POST("/v1/events", { body: { user, item: "x" } });
  const listed = await client.POST("/v1/recommendations", { body: { user, candidates: ["x", "y"] } });
  return [written.data?.accepted, listed.data?.items.map((entry) => entry.title)];
}
