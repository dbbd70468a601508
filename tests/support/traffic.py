"""Callers of every kind at once. Each records what was acknowledged, and holds the service to it."""

import io
import math
import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial

import httpx2
import numpy as np

from tests.support.api import QUICK_FIT, http_client, ratings_in, wait_until

ITEMS = [f"i{number}" for number in range(40)]
TYPES = ["view", "purchase", "dismiss"]
START = 1_700_000_000


def imported_ratings(rows, number):
    """Each import changes every rating of the one before."""
    pairs = ((f"imported-{row // 20}", ITEMS[row * 7 % len(ITEMS)]) for row in range(rows))
    return {pair: 1.0 + (row + number) % 5 for row, pair in enumerate(pairs)}


class _StoppedError(Exception):
    pass


class Traffic:
    """Imports and admin calls go to the first of `replicas`, and the rest to any. The list may change.

    With `faulty`, a lost connection or a 503 is tried again. Any other surprise fails the test.
    """

    def __init__(self, replicas, *, faulty=False, pause=0.05):
        self.replicas, self._faulty, self._pause = replicas, faulty, pause
        self.counts = Counter()
        self.acknowledged = {}
        """By caller, the {(user, item): rating} that the store must hold for them."""
        self.events = {}
        """By user, the {(item, type, seconds): value} that the store must hold."""
        self.activating = False
        self._counting = threading.Lock()
        self._stop, self._abandon = threading.Event(), threading.Event()
        self._threads = ThreadPoolExecutor(32)
        self._callers = []

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        try:
            if not failure:
                self.finish()
        finally:
            self._stop.set()
            self._abandon.set()
            self._threads.shutdown(wait=False)

    def finish(self):
        """Let each caller end what they have begun."""
        self._stop.set()
        self.wait_until(lambda: all(caller.done() for caller in self._callers))
        self._raise_failures()

    def add(self, *, raters=0, shoppers=0, readers=0, import_rows=0, log_rows=0, fit=None):
        steps = [partial(self._rate, f"rater{number}") for number in range(raters)]
        steps += [partial(self._shop, f"shopper{number}") for number in range(shoppers)]
        steps += [partial(self._import_log, log_rows)] * bool(log_rows)
        steps += [self._read] * readers + [partial(self._import, import_rows)] * bool(import_rows)
        for step in steps + [partial(self._train, fit)] * (fit is not None):
            self._callers.append(self._threads.submit(self._repeat, step, len(self._callers)))

    def wait_for(self, **more):
        """Until there are this many more of each count."""
        wanted = Counter({name: self.counts[name] + number for name, number in more.items()})
        self.wait_until(lambda: all(self.counts[name] >= number for name, number in wanted.items()))

    def wait_until(self, condition):
        """Or until a caller has failed."""
        wait_until(lambda: self._raise_failures() or condition(), 300, pause=0.01)

    def expected(self):
        return {
            pair: rating for theirs in list(self.acknowledged.values()) for pair, rating in theirs.items()
        }

    def expected_events(self):
        return {
            (user, item, kind, seconds * 10**6): value
            for user, theirs in list(self.events.items())
            for (item, kind, seconds), value in theirs.items()
        }

    def _raise_failures(self):
        for caller in self._callers:
            if caller.done():
                caller.result()

    def _repeat(self, step, seed):
        generator = random.Random(seed)
        with http_client() as client:
            while not self._stop.wait(generator.uniform(0, 2 * self._pause)):
                step(client, generator)

    def _count(self, name, number=1):
        with self._counting:
            self.counts[name] += number

    def _try(self, client, replica, method, path, **options):
        """The response, or None if a fault leaves it open what became of the request."""
        if self._abandon.is_set():
            raise _StoppedError
        server = self.replicas[replica % len(self.replicas)]
        try:
            if server.process.poll() is None or not self._faulty:
                response = client.request(method, server.url + path, **options)
                self._count("requests")
                if not (self._faulty and response.status_code == 503):
                    assert response.is_success, f"{method} {path}: {response.status_code} {response.text}"
                    return response
                assert int(response.headers["retry-after"]) > 0
                self._count("unavailable")
        except httpx2.TransportError:
            if not self._faulty:
                raise
            self._count("cut off")
        self._abandon.wait(0.1)
        return None

    def _call(self, *arguments, **options):
        while (response := self._try(*arguments, **options)) is None:
            pass
        return response

    def _rate(self, name, client, generator):
        """Write on one replica, and read on the next."""
        user, replica = f"{name}-{generator.randrange(5)}", generator.randrange(2)
        path = f"/v1/users/{user}"

        def stored():
            rows = self._call(client, replica + 1, "GET", f"{path}/ratings").json()["ratings"]
            return {(user, row["item"]): row["rating"] for row in rows}

        before, choice = self.acknowledged.get(user, {}), generator.random()
        assert stored() == before
        if choice < 0.05:
            write, body, after = ("DELETE", path), None, {}
        elif choice < 0.2 and before:
            gone = generator.choice(list(before))
            write, body = ("DELETE", f"{path}/ratings/{gone[1]}"), None
            after = {pair: rating for pair, rating in before.items() if pair != gone}
        else:
            items = generator.sample(ITEMS, generator.randint(1, 4))
            body = [{"user": user, "item": item, "rating": generator.uniform(1, 5)} for item in items]
            write, after = ("POST", "/v1/ratings"), before | {(user, r["item"]): r["rating"] for r in body}
        while not self._try(client, replica, *write, json=body):
            assert stored() in (before, after)
        self.acknowledged[user] = after
        self._count("writes")
        assert stored() == after
        listed = self._call(client, replica + 1, "GET", f"{path}/recommendations?k=100").json()["items"]
        assert not {(user, entry["item"]) for entry in listed} & set(after)

    def _events_of(self, client, replica, user):
        rows = self._call(client, replica, "GET", f"/v1/users/{user}/events?limit=10000").json()["events"]
        return {
            (r["item"], r["type"], datetime.fromisoformat(r["timestamp"]).timestamp()): r["value"]
            for r in rows
        }

    def _shop(self, name, client, generator):
        """Post, delete and merge events on one replica, and read them on the next."""
        users = user, other = [f"{name}-{number}" for number in generator.sample(range(4), 2)]
        replica, path, choice = generator.randrange(2), f"/v1/users/{user}", generator.random()

        def stored():
            return [self._events_of(client, replica + 1, each) for each in users]

        before = theirs, others = [self.events.get(each, {}) for each in users]
        if choice < 0.1:
            write, body, after = ("DELETE", path), None, [{}, others]
        elif choice < 0.25:
            write, body, after = ("POST", f"{path}/merge"), {"from": other}, [others | theirs, {}]
        elif choice < 0.4 and theirs:
            gone = generator.choice(list(theirs))[0]
            write, body = ("DELETE", f"{path}/events/{gone}"), None
            after = [{event: value for event, value in theirs.items() if event[0] != gone}, others]
        else:
            new = {
                (item, generator.choice(TYPES), START + generator.randrange(3)): generator.uniform(1, 5)
                for item in generator.sample(ITEMS, generator.randint(1, 4))
            }
            body = [
                {"user": user, "item": item, "type": kind, "timestamp": seconds, "value": value}
                for (item, kind, seconds), value in new.items()
            ]
            write, after = ("POST", "/v1/events"), [theirs | new, others]
        while not self._try(client, replica, *write, json=body):
            # The two users are read in turn, and the write may commit in between.
            wait_until(lambda: stored() in (before, after))
        self.events.update(zip(users, after, strict=True))
        self._count("event_writes")
        assert stored() == after

    def _import_log(self, rows, client, generator):
        """Each file changes the value of every event in the one before."""
        value = 1 + self.counts["event_imports"]
        events = {(ITEMS[n % len(ITEMS)], TYPES[n % 2], START + n): value for n in range(rows)}
        file = "user,item,type,timestamp,value\n"
        file += "".join(f"logged,{item},{kind},{seconds},{value}\n" for item, kind, seconds in events)
        stored, outcomes = (
            partial(self._events_of, client, 0, "logged"),
            (self.events.get("logged", {}), events),
        )
        while not self._try(client, 0, "POST", "/v1/events/import", content=file):
            wait_until(lambda: stored() in outcomes, pause=0.5)
            self._count("interrupted event imports")
        assert stored() == events
        self.events["logged"] = events
        self._count("event_imports")
        self._stop.wait(20 * self._pause)

    def _read(self, client, generator):
        user, item = f"imported-{generator.randrange(50)}", generator.choice(ITEMS)
        call = partial(self._call, client, generator.randrange(2))
        listed = call("GET", f"/v1/users/{user}/recommendations?explain=true").json()["items"]
        listed += call("POST", "/v1/recommendations", json={"ratings": [{"item": item, "rating": 5}]}).json()[
            "items"
        ]
        listed += call("GET", f"/v1/users/{user}/predictions?item={item}").json()["predictions"]
        assert all(entry["rating"] is None or math.isfinite(entry["rating"]) for entry in listed)
        call("PUT", f"/v1/items/{item}", json={"title": user, "tags": [item[-1]]})
        call("GET", f"/v1/items/{item}/similar")
        self._count("reads")

    def _import(self, rows, client, generator):
        """Each file brings back the user who was erased after the last."""
        after = imported_ratings(rows, self.counts["imports"])
        before = self.acknowledged.get("importer", {})
        file = "user,item,rating\n" + "".join(f"{user},{item},{r}\n" for (user, item), r in after.items())

        def stored():
            export = self._call(client, 0, "GET", "/v1/ratings/export?format=jsonl")
            return {pair: r for pair, r in ratings_in(export).items() if pair[0].startswith("imported-")}

        while not self._try(client, 0, "POST", "/v1/ratings/import", content=file):
            wait_until(lambda: stored() in (before, after), pause=0.5)
            self._count("interrupted imports")
        assert stored() == after
        erased = generator.choice(list(after))[0]
        self._call(client, 0, "DELETE", f"/v1/users/{erased}")
        self.acknowledged["importer"] = {pair: r for pair, r in after.items() if pair[0] != erased}
        self._count("imports")
        self._stop.wait(20 * self._pause)

    def _train(self, fit, client, generator):
        """Refit, roll back to a kept version, and forward again."""
        call = partial(self._call, client, 0)
        if not call("GET", "/v1/stats").json()["ratings"]:
            return
        job = call("POST", "/v1/admin/retrain", json=fit or QUICK_FIT).json()
        while job["status"] in ("queued", "running"):
            self._abandon.wait(0.2)
            job = call("GET", f"/v1/admin/jobs/{job['id']}").json()
        if self._faulty and job["status"] == "failed" and "worker was lost" in job["error"]:
            self._count("jobs given up")
            return
        assert job["status"] == "succeeded", job
        self._count("jobs taken up again", job["attempts"] > 1)
        kept = [model["version"] for model in call("GET", "/v1/admin/models?limit=2").json()["models"]]
        self.activating = True
        for version in reversed(kept):
            call("POST", f"/v1/admin/models/{version}/activate")
        self.activating = False
        with np.load(io.BytesIO(call("GET", f"/v1/admin/models/{job['model']}/factors").content)) as factors:
            assert np.isfinite(factors["U"]).all()
        assert (
            self._call(client, 1, "GET", "/v1/users/nobody/recommendations").json()["model"] >= job["model"]
        )
        self._count("refits")
        self._stop.wait(20 * self._pause)
