"""What automatic refits do over a log's history, and how far a refit moves lists.

    python -m benchmarks.refits replay FILE [...] [--start 0.4] [--growth 0.05]
    python -m benchmarks.refits steadiness FILE [...]

A file is a CSV of ratings or events in the importer's usual columns, with a `timestamp` in epoch seconds.
`replay` stores it in order of time, with an automatic refit after each step, none of which should be held
back. `steadiness` stores all of it, and refits after one stranger's one action.
"""

import argparse
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from benchmarks.results import Result, timed
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.diagnostics import diagnostics_of
from rankfill._app.serving.requests import ListRequest
from rankfill._app.settings import Settings
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.state import changing
from rankfill._app.store.events.batch import Event, EventBatch
from rankfill._app.store.events.upsert import write_events
from rankfill._app.store.jobs import leases, queue
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.upsert import write_ratings
from rankfill._app.worker.execution import execute
from rankfill._core.codes import SECOND

_LISTED_USERS = 150


class Site:
    """A store with no server, whose refits run here."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.database = settings, open_database(settings.database_url)

    def store(self, rows: list[dict]) -> None:
        with changing(self.database) as change:
            if "rating" in rows[0]:
                write_ratings(change, RatingBatch.of(Rating(*row.values()) for row in rows))
            else:
                write_events(change, EventBatch.of(Event(**row) for row in rows))

    def refit(self, *, automatic: bool) -> queue.StoredJob:
        with changing(self.database) as change:
            job = queue.enqueue(change, "retrain", {}, automatic=automatic)
        execute(self.database, self.settings, leases.claim(self.database), threading.Event())
        return queue.get_job(self.database, job.id)

    def tops(self, users: list[str]) -> list[list[str]]:
        answers = Answers(self.database)
        return [[entry.item for entry in answers.recommend(ListRequest(user)).items] for user in users]


@contextmanager
def new_site() -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as folder:
        site = Site(Settings(database_url=f"sqlite:///{folder}/rankfill.db"))
        with site.database:
            yield site


def read(path: Path) -> list[dict]:
    as_text = pyarrow.csv.ConvertOptions(column_types={"user": pa.string(), "item": pa.string()})
    rows = pyarrow.csv.read_csv(path, convert_options=as_text).sort_by("timestamp").to_pylist()
    return [row | {"timestamp": row["timestamp"] * SECOND} for row in rows]


def some_users(rows: list[dict]) -> list[str]:
    users = sorted({row["user"] for row in rows})
    return np.random.default_rng(0).permutation(users)[:_LISTED_USERS].tolist()


def survival(before: list[list[str]], after: list[list[str]]) -> str:
    pairs = list(zip(before, after, strict=True))
    kept = np.mean([len(set(old) & set(new)) for old, new in pairs])
    firsts = np.mean([old[:1] == new[:1] for old, new in pairs])
    return f"{kept:.1f} of a top ten stay, and {firsts:.0%} of first places"


def replay(path: Path, start: float, growth: float) -> Result:
    rows, jobs, stored = read(path), [], 0
    with new_site() as site:
        while stored < len(rows):
            until = round(stored * (1 + growth)) if stored else round(start * len(rows))
            site.store(rows[stored:until])
            stored = min(until, len(rows))
            users = some_users(rows[:stored])
            before = site.tops(users)
            jobs.append(job := site.refit(automatic=True))
            if job.error:
                print(f"  {stored:,} rows: {job.error}", flush=True)
                continue
            model = diagnostics_of(site.database, job.model)
            kind = "warm" if model.changes_since_cold_start else "full"
            print(
                f"  {stored:,} rows, {kind}: {survival(before, site.tops(users))}",
                *model.warnings,
                flush=True,
            )
    held = sum(job.status != "succeeded" for job in jobs)
    return Result(f"{path}: refits held back", f"{held}", f"{len(jobs) - 1} after the first", held, at_most=0)


def steadiness(path: Path) -> Result:
    rows, seconds = read(path), {}
    users = some_users(rows)
    with new_site() as site:
        site.store(rows)
        site.refit(automatic=False)
        for kind in ("full", "warm"):
            before = site.tops(users)
            # These ids come before all others, so every index moves.
            site.store([rows[-1] | {"user": f"!{kind}", "item": f"!{kind}"}])
            seconds[kind], _ = timed(lambda kind=kind: site.refit(automatic=kind == "warm"))
            print(f"  After a {kind} refit, {survival(before, site.tops(users))}", flush=True)
    warm, full = seconds["warm"], seconds["full"]
    return Result(f"{path}: a warm refit's time", f"{warm:.2f} s", f"{full:.2f} s", warm / full, at_most=0.6)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measure", choices=["replay", "steadiness"])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--start", type=float, default=0.4, help="the share that the first fit has")
    parser.add_argument("--growth", type=float, default=0.05, help="what each step adds, as a share")
    given = parser.parse_args()
    for path in given.files:
        print(replay(path, given.start, given.growth) if given.measure == "replay" else steadiness(path))


if __name__ == "__main__":
    main()
