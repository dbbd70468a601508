"""A mark tells a later state of the store from another history that has come as far."""

import shutil

import pytest

from rankfill._app.store.db import lineage
from rankfill._app.store.db.backup import back_up
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.live import read_head
from tests.support.ratings import rate


def write(database, times=1):
    for _ in range(times):
        rate(database, [("ada", f"i{read_head(database).revision}", 1)])
    return read_head(database).mark


def descends(database, earlier):
    return lineage.descends_from(database, read_head(database).mark, earlier)


def test_a_store_descends_from_each_of_its_earlier_states_whoever_wrote_them(database, database_url):
    with Database(database_url) as other:
        marks = [read_head(database).mark, *map(write, (database, database, other, database, other))]
    assert all(descends(database, mark) for mark in marks)
    assert marks[1].epoch == marks[2].epoch != marks[3].epoch


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("by_the_same_writer", [True, False])
def test_a_restored_store_does_not_descend_from_what_it_lost(
    database, database_url, tmp_path, by_the_same_writer
):
    kept = write(database)
    back_up(database, tmp_path / "backup.db")
    lost = write(database, 2)
    database.close()
    shutil.copyfile(tmp_path / "backup.db", database.path)
    with database if by_the_same_writer else Database(database_url) as restored:
        for _ in range(4):
            assert descends(restored, kept)
            assert not descends(restored, lost)
            write(restored)


def test_two_new_stores_are_strangers(tmp_path):
    with (
        open_database(f"sqlite:///{tmp_path}/a.db") as one,
        open_database(f"sqlite:///{tmp_path}/b.db") as other,
    ):
        assert not descends(one, read_head(other).mark)


def test_old_epochs_are_forgotten(database, database_url, monkeypatch):
    monkeypatch.setattr(lineage, "_KEPT_COMMITS", 3)
    monkeypatch.setattr(lineage, "_EPOCHS_BETWEEN_PRUNINGS", 1)
    with Database(database_url) as other:
        marks = [write(writer) for writer in (database, other) * 4]
    assert [descends(database, mark) for mark in marks] == [False] * 4 + [True] * 4
