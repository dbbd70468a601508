// A caller of the client that OpenAPI Generator's typescript-fetch writes to ./client.

import { AnswersApi, Configuration, EventsApi, FilesApi, ItemsApi, RatingsApi } from "./client";

export async function run(basePath: string, accessToken: string) {
  const configuration = new Configuration({ basePath, accessToken });
  const [ratings, events] = [new RatingsApi(configuration), new EventsApi(configuration)];
  const user: string = "fetch/ada";

  const file = new Blob(["user,item,rating\nbob,x,5\nbob,y,4\n"]);
  const imported = await new FilesApi(configuration).importRatings({ body: file });
  const one = await ratings.addRatings({ newRatings: { user, item: "x", rating: 5 } });
  const many = await events.addEvents({
    newEvents: [
      { user, item: "x", timestamp: new Date("2024-01-31T12:00:00Z") },
      { user, item: "x", type: "purchase" },
    ],
  });
  const itemEdit = { title: "Why", properties: { year: 1979 } };
  await new ItemsApi(configuration).updateItem({ item: "y", itemEdit });
  const listed = await new AnswersApi(configuration).recommend({
    recommendationRequest: { user, candidates: ["x", "y"] },
  });
  return [imported.accepted, one.accepted, many.accepted, listed.items.map((entry) => entry.title)];
}
