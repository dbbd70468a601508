import random
from contextlib import contextmanager

import pytest

from rankfill._app.store.db.state import current_state, read_state
from rankfill._app.store.ratings import extremes
from rankfill._app.store.ratings.records import delete_item, delete_rating, erase_user
from tests.support.api import wait_until
from tests.support.ratings import rate, stored_ratings


def test_the_range_is_true_whatever_is_written_before_and_while_it_is_settled(database, monkeypatch):
    generator, changing = random.Random(0), extremes.changing

    def write():
        user, item = generator.choice("uvw"), generator.choice("abc")
        if generator.random() < 0.7:
            rate(database, [(user, item, generator.randint(-9, 9))])
        else:
            remove, *ids = generator.choice(
                [(delete_rating, user, item), (erase_user, user), (delete_item, item)]
            )
            remove(database, *ids)

    @contextmanager
    def after_other_writes(database):
        for _ in range(generator.randrange(4)):
            write()
        with changing(database) as change:
            yield change

    monkeypatch.setattr(extremes, "changing", after_other_writes)
    for _ in range(80):
        write() if generator.random() < 0.5 else extremes.settle_range(database)
        values = [rating for rating, _ in stored_ratings(database).values()]
        with database.reading() as connection:
            found = extremes.rating_range(connection, read_state(connection))
        assert found == (min(values, default=None), max(values, default=None))


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_wild_rating_leaves_the_status_at_once_and_then_the_stored_summary(client, database):
    client.rate([("u", "a", 1), ("u", "b", 5), ("u", "c", 1e9), ("u", "d", -999)])
    client.call("DELETE", "/v1/users/u/ratings/c")
    client.rate([("u", "d", 3)])
    status = client.call("GET", "/v1/status")
    assert (status["lowest_rating"], status["highest_rating"]) == (1, 5)
    wait_until(lambda: not current_state(database).range_doubted_at)
    state = current_state(database)
    assert (state.rating_low, state.rating_high, state.rating_squares) == (1, 5, 35)
