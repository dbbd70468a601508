"""Any sequence of calls leaves the service agreeing with plain dictionaries."""

import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from rankfill._app.store.db import tables
from rankfill._app.store.db.database import Database
from tests.support.api import QUICK_FIT, local_client, segment
from tests.support.events import stored_events

EXAMPLES = int(os.environ.get("FUZZ_ROUNDS", 4))
USERS, ITEMS = ["7", "007", "a/é"], ["7", "A", "a", "%2F"]
users, items = st.sampled_from(USERS), st.sampled_from(ITEMS)
rows = st.tuples(users, items, st.sampled_from([-1, 0, 2.5, 5]), st.none() | st.integers(0, 2))
events = st.tuples(users, items, st.sampled_from(["view", "dismiss"]), st.integers(0, 2), st.integers(1, 2))


class Service(RuleBasedStateMachine):
    def __init__(self, settings):
        super().__init__()
        self.ratings, self.hidden, self.versions, self.active = {}, {}, [], None
        self.events, self.now = {}, 10
        self.settings, self.running = settings, ExitStack()
        self.restart()

    def teardown(self):
        self.running.close()

    @rule()
    def restart(self):
        self.running.close()
        self.client = self.running.enter_context(local_client(self.settings, keep_models=100))

    @rule(rows=st.lists(rows, min_size=1, max_size=6))
    def rate(self, rows):
        self.client.call(
            "POST",
            "/v1/ratings",
            [dict(zip(("user", "item", "rating", "timestamp"), row, strict=True)) for row in rows],
        )
        self.now += 1
        for user, item, rating, timestamp in rows:
            self._keep_the_later(user, item, rating, self.now if timestamp is None else timestamp)
            self.hidden.setdefault(item, False)

    def _keep_the_later(self, user, item, rating, timestamp):
        if timestamp >= self.ratings.get((user, item), (None, 0))[1]:
            self.ratings[user, item] = rating, timestamp

    def _forget_events(self, is_gone):
        self.events = {event: value for event, value in self.events.items() if not is_gone(*event[:2])}

    @rule(rows=st.lists(events, min_size=1, max_size=6))
    def post_events(self, rows):
        body = [dict(zip(("user", "item", "type", "timestamp", "value"), row, strict=True)) for row in rows]
        count = len(self.events)
        self.events |= {row[:4]: row[4] for row in rows}
        assert self.client.call("POST", "/v1/events", body)["repeated"] == count + len(rows) - len(
            self.events
        )
        for row in rows:
            self.hidden.setdefault(row[1], False)

    @rule(user=users, item=items)
    def delete_events(self, user, item):
        self.client.call("DELETE", f"/v1/users/{segment(user)}/events/{segment(item)}")
        self._forget_events(lambda *pair: pair == (user, item))

    @rule(source=users, user=users)
    def merge(self, source, user):
        self.client.call("POST", f"/v1/users/{segment(user)}/merge", {"from": source})
        for pair in [pair for pair in self.ratings if pair[0] == source]:
            self._keep_the_later(user, pair[1], *self.ratings.pop(pair))
        for event in [event for event in self.events if event[0] == source]:
            self.events.setdefault((user, *event[1:]), self.events.pop(event))

    @rule(user=users, item=items)
    def delete_a_rating(self, user, item):
        self.client.call("DELETE", f"/v1/users/{segment(user)}/ratings/{segment(item)}")
        self.ratings.pop((user, item), None)

    @rule(user=users)
    def erase_a_user(self, user):
        self.client.call("DELETE", f"/v1/users/{segment(user)}")
        self.ratings = {pair: kept for pair, kept in self.ratings.items() if pair[0] != user}
        self._forget_events(lambda theirs, _: theirs == user)

    @rule(item=items)
    def delete_an_item(self, item):
        self.client.call("DELETE", f"/v1/items/{segment(item)}")
        self.ratings = {pair: kept for pair, kept in self.ratings.items() if pair[1] != item}
        self._forget_events(lambda _, its: its == item)
        self.hidden.pop(item, None)

    @rule(item=items, hidden=st.booleans())
    def hide_or_show(self, item, hidden):
        self.client.call("PATCH", f"/v1/items/{segment(item)}", {"hidden": hidden})
        self.hidden[item] = hidden

    @precondition(lambda self: self.ratings or self.events)
    @rule()
    def refit(self):
        self.active = self.client.retrain(QUICK_FIT)["model"]
        self.versions.append(self.active)

    @precondition(lambda self: self.versions)
    @rule(choice=st.integers(0, 5))
    def activate(self, choice):
        self.active = self.versions[choice % len(self.versions)]
        self.client.call("POST", f"/v1/admin/models/{self.active}/activate")

    @invariant()
    def the_store_agrees(self):
        assert self.client.exported() == {pair: rating for pair, (rating, _) in self.ratings.items()}
        in_microseconds = {(*event[:3], event[3] * 10**6): value for event, value in self.events.items()}
        assert stored_events(self.client.app.state.context.database) == in_microseconds
        known = {user for user, *_ in [*self.ratings, *self.events]}
        counts = {"ratings": self.ratings, "events": self.events, "users": known, "items": self.hidden}
        assert self.client.call("GET", "/v1/stats") == {name: len(kept) for name, kept in counts.items()}
        status, values = (
            self.client.call("GET", "/v1/status"),
            [rating for rating, _ in self.ratings.values()],
        )
        assert status["lowest_rating"] == min(values, default=None)
        assert status["highest_rating"] == max(values, default=None)

    @invariant()
    def each_list_has_just_the_visible_items_that_nothing_bars(self):
        for user in USERS:
            answer = self.client.call("GET", f"/v1/users/{segment(user)}/recommendations", explain=True)
            met = {(item, kind) for theirs, item, kind, _ in self.events if theirs == user}
            unrated = {
                item
                for item, hidden in self.hidden.items()
                if not hidden and (user, item) not in self.ratings
            }
            listed = [entry["item"] for entry in answer["items"]]
            assert sorted(listed) == sorted(unrated - {item for item, _ in met})
            again = self.client.top(user, allow_seen="*", order="trending")
            assert sorted(again) == sorted(item for item in unrated if (item, "dismiss") not in met)
            assert answer["model"] == self.active
            for entry in answer["items"]:
                assert (entry["rating"] is None) == (not self.ratings)
                for reason in entry["because"]:
                    assert self.ratings[user, reason["item"]][0] == reason["rating"]
                for reason in entry["because_events"]:
                    assert (reason["item"], reason["type"]) in met
                    assert (reason["item"], "dismiss") not in met


@pytest.mark.slow
def test_rating_deleting_hiding_refitting_and_restarting_in_any_order(settings):
    with Database(settings.database_url) as database:
        with database.reading() as connection:
            blank = connection.execute(tables.state.select()).one()._asdict()

        def on_an_empty_store():
            with database.writing() as connection:
                for table in tables.metadata.tables.values():
                    connection.execute(table.delete())
                connection.execute(tables.state.insert(), blank)
            return Service(settings)

        run_state_machine_as_test(
            on_an_empty_store,
            settings=hypothesis_settings(
                max_examples=EXAMPLES,
                stateful_step_count=30,
                derandomize=True,
                database=None,
                deadline=None,
                suppress_health_check=list(HealthCheck),
            ),
        )
