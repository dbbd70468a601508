import random

import numpy as np
import pytest

from rankfill._app.store.db import scanning, state
from rankfill._app.store.db.state import changing, read_state
from rankfill._app.store.items.catalogue import write_items
from rankfill._app.store.live import ids_by_key
from rankfill._app.store.models import archives
from rankfill._app.store.ratings import scans
from rankfill._app.store.snapshots import snapshot
from rankfill._core.data import actions
from rankfill._core.data.content import ItemContent, ItemTerms
from tests.support.ratings import rate


@pytest.mark.parametrize(
    "odd", [(), (0.1,), (1e30, -1e30, 2.0**59, -(2.0**59), 5e-324), np.linspace(-9, 9, 700)]
)
def test_a_snapshot_holds_every_rating_exactly_and_in_the_order_of_the_ids(database, monkeypatch, odd):
    monkeypatch.setattr(scanning, "_ROWS_AT_ONCE", 128)
    monkeypatch.setattr(scanning, "_PAGES_AT_ONCE", 2)
    generator = random.Random(0)
    names = ["b", "B", "a", "10", "9", "é", *"cdefghijklmnopqrstuvwxyz"]
    pairs = generator.sample([(user, item) for user in names for item in names], 700)
    pairs.sort()
    values = [generator.randint(-10, 10) / 2 for _ in range(700 - len(odd))] + [float(value) for value in odd]
    rows = [(*pair, value) for pair, value in zip(pairs, values, strict=True)]
    rate(database, rows)

    taken = snapshot.take_snapshot(database)
    user_ids, item_ids = ids_by_key(database)
    users, items = [user_ids[key] for key in taken.user_keys], [item_ids[key] for key in taken.item_keys]
    assert users == items == sorted(names)
    matrix = taken.dataset.ratings
    read = zip(matrix.users, matrix.items, matrix.values, strict=True)
    assert [(users[user], items[item], value) for user, item, value in read] == sorted(rows)


def test_a_write_between_the_starts_of_the_two_readers_is_in_neither_half_of_a_snapshot(
    database, monkeypatch
):
    monkeypatch.setattr(scanning, "_ROWS_AT_ONCE", 50)
    monkeypatch.setattr(scanning, "_PAGES_AT_ONCE", 1)
    pairs = [(f"u{user}", f"i{item}") for user in range(30) for item in range(20)]
    rate(database, [(*pair, 1) for pair in pairs])
    with state.reading_in_parallel(database) as readers:
        assert len(readers) == 2

    def read_and_then_write(connection):
        monkeypatch.setattr(state, "read_state", read_state)
        seen = read_state(connection)
        rate(database, [(*pair, 2) for pair in pairs])
        return seen

    monkeypatch.setattr(state, "read_state", read_and_then_write)
    assert snapshot.take_snapshot(database).dataset.ratings.values.tolist() == [1] * 600
    assert snapshot.take_snapshot(database).dataset.ratings.values.tolist() == [2] * 600


def test_a_snapshot_samples_the_new_ratings_from_old_and_new_users_alike(database, monkeypatch):
    monkeypatch.setattr(scans, "_USERS_AT_ONCE", 10)
    monkeypatch.setattr(snapshot, "_ENOUGH_NEW_RATINGS", 95)
    rate(database, [(f"{user:03}", "old", 1) for user in range(100)])
    revision = snapshot.take_snapshot(database).revision
    rate(database, [(f"{user:03}", item, 5) for user in range(200) for item in "ab"])

    new = snapshot.take_snapshot(database, since=revision).new_ratings
    assert new.values.tolist() == [5] * 100
    assert 0.3 < np.mean(new.users < 100) < 0.7


def test_a_snapshot_has_the_content_of_items_with_a_history_and_then_of_the_others(database):
    rate(database, [("u", "b", 1), ("u", "a", 2)])
    with changing(database) as change:
        write_items(change, {"A": {"tags": ("y",)}, "b": {"tags": ("x", "y")}, "bare": {}})
    taken = snapshot.take_snapshot(database)
    assert [ids_by_key(database)[1][key] for key in taken.item_keys] == ["a", "b", "A"]
    assert taken.dataset.ratings.shape == (1, 2)
    expected = ItemTerms.of(ItemContent(tags=tags) for tags in ((), ("x", "y"), ("y",)))
    np.testing.assert_equal(vars(taken.dataset.content), vars(expected))


def test_an_empty_store_gives_an_empty_snapshot(database):
    assert len(snapshot.take_snapshot(database).dataset.ratings) == 0


def test_an_archive_of_many_chunks_comes_back_whole_or_not_at_all(database, monkeypatch):
    monkeypatch.setattr(archives, "CHUNK_BYTES", 1000)
    factors = np.random.default_rng(0).normal(size=(100, 8)).astype(np.float32)
    checksum = archives.write_archive(database, "name", {"factors": factors})
    with database.writing() as connection:
        np.testing.assert_array_equal(archives.read_archive(connection, "name", checksum)["factors"], factors)
        connection.exec_driver_sql("DELETE FROM rankfill_model_chunks WHERE position = 1")
        assert archives.read_archive(connection, "name", checksum) is None


def test_a_newcomer_does_not_change_whose_actions_a_large_store_learns_from(database, monkeypatch):
    def sampled():
        taken = snapshot.take_snapshot(database)
        return set(taken.user_keys[taken.dataset.log.users].tolist())

    monkeypatch.setattr(actions, "MOST_ACTIONS", 100)
    rate(database, [(f"u{user}", "a", 1) for user in range(200)])
    before = sampled()
    rate(database, [("first by id", "a", 1)])
    assert 70 < len(before) < 130
    assert len(before ^ sampled()) <= 3
