"""A snapshot through the worker's mirror is the one that a fresh read gives."""

import errno
import random
import shutil
import tempfile
import threading
from contextlib import closing
from dataclasses import asdict

import numpy as np
import pytest

from rankfill._app.store.db.backup import back_up
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.state import changing
from rankfill._app.store.events.records import delete_events
from rankfill._app.store.events.retention import expire_events
from rankfill._app.store.imports import staging
from rankfill._app.store.jobs.leases import claim
from rankfill._app.store.jobs.queue import enqueue
from rankfill._app.store.merging import merge_users
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.records import delete_item, delete_rating, erase_user
from rankfill._app.store.snapshots import mirror as mirroring
from rankfill._app.store.snapshots.snapshot import take_snapshot
from rankfill._app.store.user_properties import write_users
from rankfill._app.timestamps import UNSTAMPED
from rankfill._app.worker.execution import execute
from rankfill._core.data import actions
from tests.support.events import record
from tests.support.ratings import rate

USERS, ITEMS = [f"u{n}" for n in range(30)], list("abcdefgh")
TIMES = [UNSTAMPED, 1_000_000, 2_000_000, 3_000_000]


@pytest.fixture
def fetched(monkeypatch):
    """For each scan that a mirror makes, the users' keys that it asks for, or None for the whole table."""
    asked = []

    def noting(scan):
        def noted(*readers, users=None):
            asked.append(None if users is None else np.concatenate(users).tolist())
            return scan(*readers, users=users)

        return noted

    for name in ("all_events", "all_ratings"):
        monkeypatch.setattr(mirroring, name, noting(getattr(mirroring, name)))
    return asked


@pytest.fixture
def mirror(fetched, monkeypatch):
    monkeypatch.setattr(mirroring, "_ROWS_AT_ONCE", 16)
    with closing(mirroring.Mirror()) as mirror:
        yield mirror


def fill(database):
    rate(database, [(user, item, 3, TIMES[1]) for user in USERS[:20] for item in ITEMS[:3]])
    record(database, [(user, item, "view", 1, TIMES[2]) for user in USERS[:25] for item in ITEMS[2:5]])


def assert_is_true(mirror, database):
    np.testing.assert_equal(asdict(take_snapshot(database, mirror=mirror)), asdict(take_snapshot(database)))


def change_something(database, choice):
    user, other, item, at, value = (
        choice(USERS),
        choice(USERS),
        choice(ITEMS),
        choice(TIMES),
        choice([3, 0.1]),
    )
    kind = choice(["view", "buy", "dismiss", f"only of {user}"])

    def describe():
        with changing(database) as change:
            write_users(change, {user: {"plan": choice(["free", None])}})

    def expire():
        days_since_1970 = staging.now() / 86_400e6
        record(database, [(user, item, kind, value, -(10**15))])
        list(expire_events(database, days_since_1970 + 1))

    choice(
        [
            lambda: rate(database, [(user, item, value, at)]),
            lambda: rate(database, [(user, "a", 3, at)]),  # Often only its time is new.
            lambda: staging.run(database, [RatingBatch.of([Rating(user, "a", 3)])], lambda done: None),
            lambda: record(database, [(user, item, kind, value, at)]),
            lambda: record(database, [(user, "c", "view", value, TIMES[2])]),  # Often only its value is new.
            lambda: record(database, [(user, item, kind, value, UNSTAMPED)], imported_at=staging.now()),
            lambda: delete_rating(database, user, item),
            lambda: delete_events(database, user, item),
            lambda: erase_user(database, user),
            lambda: merge_users(database, user, other),
            lambda: delete_item(database, choice(ITEMS[4:])),
            describe,
            expire,
        ]
    )()


@pytest.mark.slow
def test_after_any_changes_it_gives_what_a_fresh_read_does(database, mirror, fetched, monkeypatch):
    generator = random.Random(0)
    fill(database)
    for step in range(40):
        monkeypatch.setattr(actions, "MOST_ACTIONS", 60 if step % 4 == 3 else 10_000)
        assert_is_true(mirror, database)
        for _ in range(generator.randrange(5)):
            change_something(database, generator.choice)
    assert fetched.count(None) < len(fetched) / 5


def test_it_asks_only_for_the_users_who_changed_and_keeps_nothing_of_the_erased(database, mirror, fetched):
    fill(database)
    take_snapshot(database, mirror=mirror)
    rate(database, [("u1", "h", 5)])
    delete_events(database, "u2", "c")
    erase_user(database, "u0")
    assert_is_true(mirror, database)
    assert fetched == [None, None, [3], [2, 3]]
    for copy, count in ((mirror.events, 71), (mirror.ratings, 58)):
        users = np.concatenate(list(copy._blocks()))["user"]
        assert (len(users), users.min()) == (count, 2)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_store_that_was_restored_and_has_come_as_far_is_read_afresh(
    database, database_url, mirror, tmp_path
):
    fill(database)
    back_up(database, tmp_path / "backup.db")
    rate(database, [("u1", "h", 5)])
    take_snapshot(database, mirror=mirror)
    database.close()
    shutil.copyfile(tmp_path / "backup.db", database.path)
    with Database(database_url) as restored:
        rate(restored, [("u1", "h", 1)])
        rate(restored, [("u2", "h", 1)])
        assert_is_true(mirror, restored)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_read_that_was_cancelled_or_a_row_deleted_by_hand_leaves_nothing_wrong(database, mirror):
    def cancel(done):
        raise InterruptedError

    fill(database)
    for user in ("u1", "u2"):
        with pytest.raises(InterruptedError):
            take_snapshot(database, cancel, mirror=mirror)
        erase_user(database, user)
        assert_is_true(mirror, database)
    with database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM rankfill_ratings WHERE user_key = 9")
    assert_is_true(mirror, database)


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("has_a_copy", [False, True])
def test_a_full_disk_only_means_reading_everything(database, mirror, fetched, monkeypatch, has_a_copy):
    is_full, real = not has_a_copy, tempfile.TemporaryFile

    def fail_once_full():
        if is_full:
            raise OSError(errno.ENOSPC, "No space left on device")

    def temporary_file(**options):
        file = real(**options)
        file.flush = fail_once_full
        return file

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    fill(database)
    assert_is_true(mirror, database)
    is_full = True
    record(database, [("u1", "h", "view", 1, TIMES[3])])
    assert_is_true(mirror, database)
    assert fetched[-1] is None


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_worker_reads_everything_for_a_retrain_by_hand_but_not_for_an_automatic_one(
    database, settings, mirror, fetched
):
    fill(database)
    for automatic in (False, True, False):
        with changing(database) as change:
            enqueue(change, "retrain", {}, automatic=automatic)
        execute(database, settings, claim(database), threading.Event(), mirror=mirror)
        record(database, [("u1", "h")])
    assert fetched[::2] == [None, [2], None]
