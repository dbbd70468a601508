"""A small shop with a placement, and short forms of what its site does."""

import random

from rankfill._app.store.live import read_head

HOUR, DAY = 3600, 86_400
NOW = 1_700_000_000
"""22:13 on 2023-11-14."""


def settle(ledger):
    """All that a server would have done within a few seconds."""
    while ledger.flush():
        pass
    if ledger.lists.is_in_use(read_head(ledger.database)):
        while ledger.credit(0):
            pass
        while ledger.tick():
            pass


class Shop:
    """Even users view even items, and odd users odd ones. Item n costs n."""

    def __init__(self, client, users=20, items=30):
        self.client, self.call = client, client.call
        catalogue = "item,price\n" + "".join(f"i{n},{n}\n" for n in range(items))
        client.post("/v1/items/import?properties=price", content=catalogue).raise_for_status()
        rng = random.Random(0)
        views = [
            {"user": f"u{user}", "item": f"i{item}", "timestamp": NOW - rng.randrange(DAY, 50 * DAY)}
            for user in range(users)
            for item in rng.sample(range(user % 2, items, 2), 3)
        ]
        self.call("POST", "/v1/events", views)

    @property
    def ledger(self):
        return self.client.app.state.context.ledger

    def place(self, name="home", **settings):
        return self.call("PUT", f"/v1/admin/placements/{name}", settings)

    def ask(self, user="u0", at=NOW, **more):
        return self.call("POST", "/v1/recommendations", {"user": user, "placement": "home", "at": at} | more)

    def show(self, user="u0", at=NOW, **more):
        """The list's id, and its items."""
        answer = self.ask(user, at, **more)
        return answer.get("list"), [entry["item"] for entry in answer["items"]]

    def top(self, user="u0", at=NOW, **more):
        return self.show(user, at, **more)[1]

    def act(self, item, at, user="u0", **more):
        self.call("POST", "/v1/events", {"user": user, "item": item, "timestamp": at} | more)

    def settled(self, path, **params):
        settle(self.ledger)
        return self.call("GET", path, **params)

    def report(self, name="home", **params):
        return self.settled(f"/v1/admin/placements/{name}/report", **params)

    def lists_of(self, user):
        return [each["list"] for each in self.settled(f"/v1/users/{user}/lists")["lists"]]

    def start(self, *arms, name="test", **more):
        design = {"name": name, "placement": "home", "arms": list(arms or ({"name": "a"}, {"name": "b"}))}
        return self.call("POST", "/v1/admin/experiments", design | more)

    def results(self, name="test"):
        return self.settled(f"/v1/admin/experiments/{name}")
