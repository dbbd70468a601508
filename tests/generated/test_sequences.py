"""Any sequence of calls leaves the service agreeing with two dictionaries."""

import os
from contextlib import ExitStack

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

EXAMPLES = int(os.environ.get("FUZZ_ROUNDS", 4))
USERS, ITEMS = ["7", "007", "a/é"], ["7", "A", "a", "%2F"]
users, items = st.sampled_from(USERS), st.sampled_from(ITEMS)
rows = st.tuples(users, items, st.sampled_from([-1, 0, 2.5, 5]), st.none() | st.integers(0, 2))
_NOW = 10


class Service(RuleBasedStateMachine):
    def __init__(self, settings):
        super().__init__()
        self.ratings, self.hidden, self.versions, self.active = {}, {}, [], None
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
        for user, item, rating, timestamp in rows:
            timestamp = _NOW if timestamp is None else timestamp
            if timestamp >= self.ratings.get((user, item), (None, 0))[1]:
                self.ratings[user, item] = rating, timestamp
            self.hidden.setdefault(item, False)

    @rule(user=users, item=items)
    def delete_a_rating(self, user, item):
        self.client.call("DELETE", f"/v1/users/{segment(user)}/ratings/{segment(item)}")
        self.ratings.pop((user, item), None)

    @rule(user=users)
    def erase_a_user(self, user):
        self.client.call("DELETE", f"/v1/users/{segment(user)}")
        self.ratings = {pair: kept for pair, kept in self.ratings.items() if pair[0] != user}

    @rule(item=items)
    def delete_an_item(self, item):
        self.client.call("DELETE", f"/v1/items/{segment(item)}")
        self.ratings = {pair: kept for pair, kept in self.ratings.items() if pair[1] != item}
        self.hidden.pop(item, None)

    @rule(item=items, hidden=st.booleans())
    def hide_or_show(self, item, hidden):
        self.client.call("PATCH", f"/v1/items/{segment(item)}", {"hidden": hidden})
        self.hidden[item] = hidden

    @precondition(lambda self: self.ratings)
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
        raters = {user for user, _ in self.ratings}
        counts = {"ratings": len(self.ratings), "events": 0, "users": len(raters), "items": len(self.hidden)}
        assert self.client.call("GET", "/v1/stats") == counts

    @invariant()
    def each_list_has_just_the_visible_unrated_items(self):
        for user in USERS:
            answer = self.client.call("GET", f"/v1/users/{segment(user)}/recommendations", explain=True)
            listed = [entry["item"] for entry in answer["items"]]
            unrated = [item for item in self.hidden if (user, item) not in self.ratings]
            assert sorted(listed) == sorted(item for item in unrated if not self.hidden[item])
            assert answer["model"] == self.active
            for entry in answer["items"]:
                assert (entry["rating"] is None) == (not self.ratings)
                for reason in entry["because"]:
                    assert self.ratings[user, reason["item"]][0] == reason["rating"]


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
