"""From a file to the store and back, on both databases."""

import random
import threading

import pytest
from sqlalchemy import func, select, update

from rankfill._app.errors import ConflictError, InvalidInputError, StorageFullError
from rankfill._app.ingest.chunking import cutting, spool
from rankfill._app.ingest.formats import delimited
from rankfill._app.ingest.importing import import_items, import_ratings
from rankfill._app.ingest.options import ItemOptions, RatingOptions
from rankfill._app.ingest.writers import file_of_ratings
from rankfill._app.store.db import import_tables, tables
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.state import current_state
from rankfill._app.store.imports import staging
from rankfill._app.store.imports.chunks import ItemChunk, Titles
from rankfill._app.store.items import pending_totals
from rankfill._app.store.items.catalogue import get_item, list_items
from rankfill._app.store.ratings import exports
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.records import delete_item, erase_user
from tests.support.files import ANY_RATING, on_disk
from tests.support.ratings import rate, stored_ratings

HEADER = "user,item,rating,timestamp\n"
SECOND = 1_000_000


@pytest.fixture(autouse=True)
def _small_files_take_the_path_of_large_ones(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 2000)
    monkeypatch.setattr(cutting, "RATINGS_PER_CHUNK", 40)
    monkeypatch.setattr(cutting, "ITEMS_PER_CHUNK", 40)
    monkeypatch.setattr(exports, "PAGE_ROWS", 3)


def load(database, content, progress=lambda stage, done: None, **options):
    with on_disk(content) as path:
        return import_ratings(database, path, RatingOptions(**options), ANY_RATING, progress)


def load_items(database, content, **options):
    with on_disk(content) as path:
        return import_items(database, path, ItemOptions(**options))


def grid(users=20, items=10):
    return HEADER + "".join(f"u{user},i{item},3,\n" for user in range(users) for item in range(items))


def batches(count):
    return [
        RatingBatch.of([Rating(f"u{number}", "a", 1), Rating(f"u{number}", "b", 2)])
        for number in range(count)
    ]


def staged_rows(database):
    with database.reading() as connection:
        waiting = import_tables.imports, import_tables.chunks
        return [connection.scalar(select(func.count()).select_from(table)) for table in waiting]


def item_totals(database):
    items = tables.items.c
    with database.reading() as connection:
        rows = connection.execute(
            select(items.id, items.rating_count, items.rating_sum).where(items.rating_count > 0)
        )
        return {item: (count, total) for item, count, total in rows}


def let_time_pass(database, seconds):
    with database.writing() as connection:
        connection.execute(
            update(import_tables.imports).values(touched_at=import_tables.imports.c.touched_at - seconds)
        )


def test_a_file_ends_as_if_its_rows_were_posted_one_by_one(database):
    rng = random.Random(0)
    rows = [
        (
            f"u{rng.randrange(3) and rng.randrange(12)}",
            f"i{rng.randrange(60)}",
            number,
            10**9 + rng.randrange(5),
        )
        for number in range(900)
    ]
    before, rows = rows[:100], rows[100:]
    rate(database, [(user, item, rating, seconds * SECOND) for user, item, rating, seconds in before])
    expected = {}
    for user, item, rating, seconds in before + rows:
        if seconds * SECOND >= expected.get((user, item), (0, 0))[1]:
            expected[user, item] = rating, seconds * SECOND
    text = HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows)

    dry = load(database, text, dry_run=True)
    assert dry.superseded == len(rows) - len({row[:2] for row in rows})
    assert current_state(database).ratings == len({row[:2] for row in before})

    report = load(database, text)
    assert stored_ratings(database) == expected
    assert (report.accepted, report.superseded) == (
        800,
        800 - sum(rating >= 100 for rating, _ in expected.values()),
    )
    assert current_state(database).ratings == len(expected)
    assert staged_rows(database) == [0, 0]


@pytest.mark.parametrize("max_owed", [3, 1000])
def test_items_totals_end_exact_whatever_is_written_and_removed_meanwhile(database, monkeypatch, max_owed):
    monkeypatch.setattr(pending_totals, "MAX_PENDING_ITEMS", max_owed)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 10**6)
    rate(database, [("u30", "i5", 1)])
    meddling = [
        *(None, None, lambda: [erase_user(database, f"u{user}") for user in range(6)]),
        *(None, None, lambda: delete_item(database, "i1")),
        *(None, None, lambda: rate(database, [("w", "i2", 5), ("u0", "i3", 1)])),
    ]

    def meanwhile(stage, done):
        if stage == "Storing" and meddling and (meddle := meddling.pop(0)):
            meddle()
            assert set(item_totals(database)) == {item for _, item in stored_ratings(database)}

    load(database, grid(users=50), meanwhile)
    expected = {}
    for (_, item), (rating, _) in stored_ratings(database).items():
        count, total = expected.get(item, (0, 0))
        expected[item] = count + 1, total + rating
    assert item_totals(database) == expected
    assert (meddling, staged_rows(database)) == ([], [0, 0])


def test_a_rating_without_a_time_beats_even_one_from_the_future(database):
    rate(database, [("u0", "i0", 1, 4 * 10**15)])
    assert load(database, grid()).superseded == 0
    assert stored_ratings(database)["u0", "i0"][0] == 3


def test_a_bad_last_row_stores_nothing(database):
    with pytest.raises(InvalidInputError, match="Line 202"):
        load(database, grid() + "u,i,oops,\n")
    assert (current_state(database).revision, staged_rows(database)) == (0, [0, 0])


def test_others_read_and_write_between_an_imports_steps(database, database_url):
    counts = []

    def meanwhile(stage, done):
        if stage == "Storing":
            with Database(database_url) as other:
                rate(other, [(f"w{len(counts)}", "i0", 5)])
                counts.append(current_state(other).ratings)

    load(database, grid(), meanwhile)
    assert len(set(counts)) >= 5
    assert len(stored_ratings(database)) == 200 + len(counts)


def test_an_import_that_is_interrupted_before_its_commit_leaves_nothing(database):
    def interrupt(stage, done):
        if stage == "Preparing" and done > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        load(database, grid(), interrupt)
    assert (stored_ratings(database), staged_rows(database)) == ({}, [0, 0])


def test_an_import_whose_importer_died_is_finished_without_undoing_later_writes(database):
    titles = [
        ItemChunk({"a": {"title": "A", "tags": ("x",)}}),
        Titles({"a": {"title": "no"}, "b": {"title": "B"}}),
    ]
    import_id, _ = staging.stage(database, batches(4) + titles)
    next(staging.steps(database, import_id))
    rate(database, [("u3", "a", 5)])
    staging.resume(database)
    assert (staging.count_unfinished(database), len(stored_ratings(database))) == (1, 3)

    let_time_pass(database, staging.STALLED_SECONDS)
    staging.resume(database)
    assert (staging.count_unfinished(database), len(stored_ratings(database))) == (0, 8)
    assert stored_ratings(database)["u3", "a"][0] == 5
    assert [(item.title, item.tags) for item in list_items(database, 9)] == [("A", ("x",)), ("B", ())]

    let_time_pass(database, staging.ABANDONED_SECONDS)
    staging.resume(database)
    assert staged_rows(database) == [0, 0]


def test_each_chunk_counts_once_however_many_apply_it(database):
    rate(database, [(f"u{number}", "a", 5, 2 * SECOND) for number in range(12)])
    old = [
        RatingBatch.of([Rating(f"u{number}", "a", 1, SECOND), Rating(f"u{number}", "b", 1)])
        for number in range(12)
    ]
    helpers = [
        threading.Thread(target=staging.resume, args=[database], kwargs={"stalled_seconds": 0})
        for _ in range(3)
    ]

    def call_for_help(done):
        for helper in helpers:
            if helper.ident is None:
                helper.start()

    assert staging.run(database, old, call_for_help) == (12, 12)
    for helper in helpers:
        helper.join()
    assert current_state(database).ratings == 24


def test_an_abandoned_import_is_swept_and_cannot_be_committed_after_all(database):
    def stalling():
        yield from batches(20)
        let_time_pass(database, staging.ABANDONED_SECONDS - 60)
        staging.resume(database)
        assert staged_rows(database) == [1, 20]
        let_time_pass(database, 60)
        staging.resume(database)
        assert staged_rows(database) == [0, 0]

    with pytest.raises(ConflictError, match="Nothing was stored"):
        staging.stage(database, stalling())
    assert stored_ratings(database) == {}


def test_a_failure_after_the_commit_says_that_the_import_will_be_finished(database):
    def fill_the_disk(done):
        raise StorageFullError("The disk is full.")

    with pytest.raises(StorageFullError, match="will be finished"):
        staging.run(database, batches(3), fill_the_disk)
    staging.resume(database, stalled_seconds=0)
    assert len(stored_ratings(database)) == 6


def test_a_catalogue_sets_only_what_it_says(database):
    load_items(database, "id,title,tags,hidden\n" + "".join(f"{n},Film {n},a|b,yes\n" for n in range(150)))
    report = load_items(database, "id,title,hidden\n7,First,no\n7,Second,\n8,,\nnew,New,\n")
    assert (report.accepted, report.superseded, current_state(database).items) == (4, 1, 151)
    assert [(item.title, item.tags, item.hidden) for item in (get_item(database, n) for n in "78")] == [
        ("Second", ("a", "b"), False),
        ("Film 8", ("a", "b"), True),
    ]


def test_titles_come_along_with_ratings_but_replace_none(database):
    load_items(database, "id,title\ntt1,Mine\n")
    load(database, "Const,Your Rating,Title\ntt1,8,Theirs\ntt2,6,Second\n", user="me")
    assert [get_item(database, item).title for item in ("tt1", "tt2")] == ["Mine", "Second"]


@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
def test_an_export_goes_to_the_other_database_and_back_unchanged(database, tmp_path, kind):
    ids = ["=1+1", "'quoted", " spaced ", "007", 'a,"b"\\', "日本", "42.0", "-1"]
    rate(database, [(user, item, len(user) / 7, len(item) * 10**14 + 1) for user in ids for item in ids[:4]])
    original = stored_ratings(database)
    with open_database(f"sqlite:///{tmp_path / 'other.db'}") as other:
        load(other, b"".join(file_of_ratings(exports.rating_pages(database), kind)))
        assert stored_ratings(other) == original
        rate(database, [(user, item, 0, at) for (user, item), (_, at) in original.items()])
        load(database, b"".join(file_of_ratings(exports.rating_pages(other), kind)))
    assert stored_ratings(database) == original


def test_an_export_is_of_one_moment(database):
    rate(database, [(f"u{number}", "a", 1) for number in range(7)])
    pages = exports.rating_pages(database)
    first = next(pages)
    rate(database, [("u6", "a", 2), ("u7", "a", 2)])
    assert [rating for page in (first, *pages) for rating in page.ratings] == [1] * 7


def test_an_import_that_is_only_slow_is_not_said_to_have_been_interrupted(database, caplog):
    caplog.set_level("INFO")
    staging.run(database, batches(4), lambda done: staging.resume(database, stalled_seconds=0))
    assert len(stored_ratings(database)) == 8
    assert caplog.messages == ["Helped to finish import 1, whose importer was slow or has gone."]
