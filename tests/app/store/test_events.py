import random
from collections import Counter

import numpy as np
import pytest

from rankfill._app import timestamps
from rankfill._app.errors import InvalidInputError
from rankfill._app.store import activity, live
from rankfill._app.store.db.state import current_state
from rankfill._app.store.events import exports, types
from rankfill._app.store.events.recent import event_types_with, items_with_events, read_recent_events
from rankfill._app.store.events.records import delete_events
from rankfill._app.store.events.scans import all_events
from rankfill._app.store.imports import staging
from rankfill._app.store.items.catalogue import get_item
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.records import delete_item, delete_rating, erase_user
from rankfill._app.store.ratings.scans import all_ratings
from rankfill._app.timestamps import LATEST, UNSTAMPED
from tests.support.events import event_batch, record, stored_events
from tests.support.ratings import rate


def run_import(database, *chunks):
    return staging.run(database, chunks, lambda done: None).superseded


def version_of(database, user):
    return live.read_head(database, user).user


def feed(database, since=0):
    with database.reading() as connection:
        return activity.activity_since(connection, since)


def test_any_batches_end_as_their_rows_would_one_by_one(database, monkeypatch):
    monkeypatch.setattr(exports, "PAGE_ROWS", 7)
    choice, expected, changes = random.Random(0).choice, {}, 0
    times = [UNSTAMPED, timestamps.EARLIEST, 0, 1, timestamps.LATEST]
    for size in range(25):
        rows = [
            (choice("uvw"), choice("abc"), choice(["view", "é"]), choice([1, 0.1]), choice(times))
            for _ in range(size)
        ]
        before, repeats = dict(expected), []
        for user, item, kind, value, at in rows:
            repeats.append((user, item, kind, at) in expected)
            expected[user, item, kind, at] = value
        changes += len(expected.items() - before.items())
        assert record(database, rows, imported_at=5) == repeats
    assert stored_events(database) == expected
    state = current_state(database)
    assert (state.events, state.event_changes, state.users, state.items) == (len(expected), changes, 3, 3)
    with database.reading() as connection:
        names, scanned = types.type_names(connection), np.concatenate(list(all_events(connection)))
    users, items = live.ids_by_key(database)
    assert {(users[u], items[i], names[t], at): value for u, i, t, value, at in scanned.tolist()} == expected


def test_posted_events_without_a_time_keep_their_order_and_are_never_on_a_whole_second(database, monkeypatch):
    monkeypatch.setattr(timestamps.time, "time_ns", lambda: 10**18 - 1000)
    assert record(database, [("u", "b"), ("u", "a"), ("u", "b")]) == [False] * 3
    assert [(item, at - 10**15) for _, item, _, at in stored_events(database)] == [
        ("b", -1),
        ("a", 1),
        ("b", 2),
    ]


def test_importing_undated_events_twice_changes_nothing(database):
    chunks = event_batch([("u", "a", "play", 7), ("u", "b")]), event_batch([("v", "a")])
    assert run_import(database, *chunks) == 0
    before = current_state(database)
    assert run_import(database, *chunks) == 3
    assert (current_state(database), len(feed(database))) == (before, 0)
    assert stored_events(database)["u", "a", "play", UNSTAMPED] == 7


def test_an_imports_undated_ratings_have_no_time_but_posted_ones_do(database):
    undated = RatingBatch.of([Rating("u", "a", 1), Rating("u", "b", 2, 7)])
    run_import(database, undated)
    rate(database, [("u", "c", 3)])
    user = version_of(database, "u")
    run_import(database, undated)
    assert version_of(database, "u") == user
    *imported, posted = live.read_ratings(database, user.key).timestamps.tolist()
    assert (imported, feed(database)["time"].tolist()) == ([UNSTAMPED, 7], [7, posted])
    with database.reading() as connection:
        assert sorted(np.concatenate(list(all_ratings(connection)))["time"]) == [UNSTAMPED, 7, posted]
    rate(database, [("u", "a", 1)])
    assert version_of(database, "u").revision == user.revision
    assert version_of(database, "u") != user


def test_a_request_reads_the_newest_events_and_the_types_of_any(database):
    plays = [("u", "a", "play", 1, at) for at in range(50)]
    record(database, [*plays, ("u", "a", "cart", 2, 49), ("u", "b", "dismiss"), ("v", "c", "view", 1, 99)], 5)
    key, (a, b, c) = version_of(database, "u").key, (get_item(database, item).key for item in "abc")
    names, *columns = read_recent_events(database, key, 3)
    recent = [(item, names[kind], value, at) for item, kind, value, at in zip(*columns, strict=True)]
    assert recent == [(a, "play", 1, 48), (a, "play", 1, 49), (a, "cart", 2, 49)]
    found = event_types_with(database, key, np.array([a, b, c, a]))
    assert sorted(found) == [(a, "cart"), (a, "play"), (b, "dismiss")]
    assert sorted(items_with_events(database, key, [a, b, c])) == [a, b]
    assert event_types_with(database, key, []) == read_recent_events(database, 99, 3).types.tolist() == []


def test_a_request_reads_any_amount_type_and_time_as_it_was_stored(database):
    rows = [('a "b", é', 1e-30, UNSTAMPED), ("null", 0.1, -5), ("[1]", 2.0**70, 0), ("7", 1234.5678, LATEST)]
    record(database, [("u", "a", *row) for row in rows], 5)
    recent = read_recent_events(database, version_of(database, "u").key, 9)
    kinds, values, times = zip(*rows, strict=True)
    assert tuple(recent.type_names[kind] for kind in recent.types) == kinds
    assert tuple(recent.timestamps) == times
    np.testing.assert_allclose(recent.values, values, rtol=1e-14)


def test_an_event_marks_neither_its_item_nor_its_users_ratings_as_changed(database):
    rate(database, [("u", "a", 1)])
    seen = current_state(database).revision
    record(database, [("u", "a"), ("u", "new")])
    assert version_of(database, "u")[1:3] == (seen, current_state(database).revision)
    with database.reading() as connection:
        assert [item.id for item in live.items_changed_since(connection, seen)] == ["new"]


def test_the_feed_has_what_is_new_by_revision_and_then_by_time(database):
    record(database, [("u", "a", "view", 1, 30), ("v", "b", "view", 1, 20), ("u", "b", "dismiss", 1, 40)])
    seen = current_state(database).revision
    record(database, [("u", "a", "view", 2, 30)])
    for rating in (1, 2):
        rate(database, [("v", "a", rating, 10)])
    entries = feed(database)[["revision", "user", "item", "time"]].tolist()
    assert entries == [(seen, 2, 2, 20), (seen, 1, 1, 30), (seen + 2, 2, 1, 10)]
    assert feed(database, seen)["time"].tolist() == [10]


def test_the_feed_keeps_only_the_latest_actions(database, monkeypatch):
    monkeypatch.setattr(activity, "KEPT_ACTIONS", 10)
    monkeypatch.setattr(activity, "_ACTIONS_BETWEEN_PRUNINGS", 5)
    for first in range(0, 30, 3):
        record(database, [("u", "a", "view", 1, first + n) for n in range(3)])
    assert feed(database)["time"].tolist() == list(range(18, 30))


def test_a_user_exists_while_they_have_a_rating_or_an_event(database):
    rate(database, [(user, "a", 1) for user in "uvwx"])
    record(database, [(user, item) for user in "uvwy" for item in "aab"])
    delete_rating(database, "u", "a")
    delete_events(database, "v", "b")
    erase_user(database, "w")
    assert Counter(user for user, *_ in stored_events(database)) == {"u": 3, "v": 2, "y": 3}
    before = version_of(database, "y")
    delete_item(database, "a")
    assert [event[:2] for event in stored_events(database)] == [("u", "b"), ("y", "b")]
    assert version_of(database, "y").event_revision > before.event_revision
    state = current_state(database)
    assert (state.ratings, state.events, state.users, state.items) == (0, 2, 2, 1)


def test_an_import_under_way_brings_back_nothing_that_was_removed(database):
    staging.stage(database, [event_batch([(user, item) for item in "abc"]) for user in "uvw"])
    erase_user(database, "u")
    delete_item(database, "a")
    delete_events(database, "v", "b")
    delete_rating(database, "w", "b")
    staging.resume(database, stalled_seconds=0)
    assert [event[:2] for event in sorted(stored_events(database))] == [("v", "c"), ("w", "b"), ("w", "c")]


def test_an_import_with_too_many_types_stores_nothing_until_there_is_room(database, monkeypatch):
    monkeypatch.setattr(types, "MAX_EVENT_TYPES", 2)
    record(database, [("u", "a", "mistake")])
    chunks = [event_batch([("v", "a", kind)]) for kind in ("view", "cart", "dismiss")]
    with pytest.raises(InvalidInputError, match="at most 2 types"):
        run_import(database, *chunks)
    assert (len(stored_events(database)), staging.count_unfinished(database)) == (1, 0)
    erase_user(database, "u")
    run_import(database, *chunks)
    assert len(stored_events(database)) == 3
