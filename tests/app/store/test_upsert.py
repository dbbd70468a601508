import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from rankfill._app.store.db.state import changing, current_state
from rankfill._app.store.items.catalogue import list_items
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.upsert import write_ratings
from rankfill._app.timestamps import UNSTAMPED
from tests.support.ratings import rate, stored_ratings


def test_the_later_timestamp_wins_and_a_tie_goes_to_the_later_row(database):
    assert rate(database, [("u", "a", 1, 20), ("u", "a", 2, 10), ("u", "b", 3, 5), ("u", "b", 4, 5)]) == [
        False, True, True, False,
    ]  # fmt: skip
    assert rate(database, [("u", "a", 5, 19), ("u", "b", 0, 5)]) == [True, False]
    assert stored_ratings(database) == {("u", "a"): (1, 20), ("u", "b"): (0, 5)}


def test_a_rating_without_a_timestamp_beats_one_from_the_future(database):
    rate(database, [("u", "a", 1, 2**57)])
    assert rate(database, [("u", "a", 2)]) == [False]
    assert stored_ratings(database)["u", "a"][0] == 2


def test_any_batches_end_as_their_rows_would_one_by_one(database):
    generator, expected, arrival = random.Random(0), {}, 5
    for _ in range(60):
        rows = [
            Rating(
                f"u{generator.randrange(12)}",
                f"i{generator.randrange(6)}",
                generator.randint(-2, 2) / 2,
                generator.choice([UNSTAMPED, *range(10)]),
            )
            for _ in range(generator.randrange(30))
        ]
        winners = {}
        for number, (user, item, rating, at, _) in enumerate(rows):
            if at == UNSTAMPED or at >= expected.get((user, item), (0, 0))[1]:
                expected[user, item] = (rating, arrival if at == UNSTAMPED else at)
                winners[user, item] = number
        with changing(database) as change:
            superseded = write_ratings(change, RatingBatch.of(rows), arrival)
        assert {number for number, lost in enumerate(superseded) if not lost} == set(winners.values())
        assert stored_ratings(database) == expected

    state = current_state(database)
    assert (state.ratings, state.users, state.items) == (len(expected), 12, 6)
    assert state.rating_sum == pytest.approx(sum(rating for rating, _ in expected.values()))
    assert state.rating_squares == pytest.approx(sum(rating**2 for rating, _ in expected.values()))
    for item in list_items(database, 10):
        assert item.rating_count == sum(pair[1] == item.id for pair in expected)


def test_ids_are_compared_exactly(database):
    ids = ["7", "007", "7.0", "a", "A", "a ", "é", "e\u0301", "🎬", 'q"\\', "null", "%s", "{x,y}"]
    for rating in (1, 2):
        rate(database, [(name, name, rating) for name in ids])
    assert set(stored_ratings(database)) == {(name, name) for name in ids}
    assert current_state(database).users == len(ids)


def test_repeating_a_rating_is_no_change(database):
    rate(database, [("u", "a", 4, 1)])
    rate(database, [("u", "a", 4, 2)])
    assert current_state(database).rating_changes == 1
    assert stored_ratings(database) == {("u", "a"): (4, 2)}


def test_a_failure_after_the_write_stores_nothing(database):
    def write_then_fail():
        with changing(database) as change:
            write_ratings(change, RatingBatch.of([Rating("u", "a", 1)]))
            raise KeyError

    with pytest.raises(KeyError):
        write_then_fail()
    assert stored_ratings(database) == {}
    assert current_state(database).revision == 0


def test_writers_of_the_same_rows_in_any_order_do_not_deadlock(database):
    rows = [(f"u{user}", f"i{item}") for user in range(10) for item in range(10)]

    def write(seed):
        rate(database, [(*row, seed) for row in random.Random(seed).sample(rows, len(rows))])

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(24)))
    assert current_state(database).ratings == 100
    assert len({rating for rating, _ in stored_ratings(database).values()}) == 1
