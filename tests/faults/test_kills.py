import random
import time
from collections import Counter
from contextlib import ExitStack
from itertools import cycle, islice

import pytest

from rankfill._app.store.imports import staging
from rankfill._app.store.jobs import queue
from tests.support.api import QUICK_FIT
from tests.support.audit import assert_quiet, audited_ratings
from tests.support.events import stored_events
from tests.support.forked import Replica, Worker
from tests.support.traffic import Traffic
from tests.support.training import lose_the_workers

# Small pieces, so that an import and a model each take many transactions, and a kill lands among them.
SMALL_PIECES = {"ingest.chunking.cutting.RATINGS_PER_CHUNK": 100, "store.models.archives.CHUNK_BYTES": 200}
FIRST, SECOND, WORKER = range(3)


def count(database, rows):
    with database.reading() as connection:
        return connection.exec_driver_sql(f"SELECT count(*) FROM {rows}").scalar()


def moments(database, traffic):
    """Whom to kill, and the condition to wait for."""
    staged = "rankfill_imports WHERE NOT committed AND touched_at > 1"
    running = "rankfill_jobs WHERE status = 'running'"
    saving = "rankfill_model_chunks JOIN rankfill_jobs ON archive = lease"
    return {
        "applying an import": (FIRST, lambda: staging.count_unfinished(database)),
        "fitting": (WORKER, lambda: count(database, running)),
        "staging an import": (FIRST, lambda: count(database, staged)),
        "saving a model": (WORKER, lambda: count(database, saving)),
        "activating a model": (FIRST, lambda: traffic.activating),
        "serving": (SECOND, lambda: True),
    }


def move_the_clock_on(database, victim):
    """To when the dead process is given up for lost, which the run would otherwise spend waiting."""
    if victim == WORKER:
        lose_the_workers(database)
    elif victim == FIRST:
        with database.writing() as connection:
            connection.exec_driver_sql("UPDATE rankfill_imports SET touched_at = 1")


@pytest.mark.parametrize(("kills", "pause"), [(6, 0.03), pytest.param(100, 0.25, marks=pytest.mark.long)])
def test_kill_9_at_any_moment_loses_nothing_and_leaves_nothing_half_done(
    database, database_url, tmp_path, kills, pause
):
    generator, landed, started = random.Random(kills), Counter(), []
    with ExitStack() as stack:

        def start(role):
            kind = Worker if role == WORKER else Replica
            started.append(stack.enter_context(kind(tmp_path, SMALL_PIECES, database_url=database_url)))
            return started[-1]

        processes = [start(role) for role in (FIRST, SECOND, WORKER)]
        with Traffic(processes[:WORKER], faulty=True, pause=pause) as traffic:
            traffic.add(raters=2, shoppers=1, readers=1, import_rows=1000, log_rows=500, fit=QUICK_FIT)
            for moment, (victim, has_come) in islice(cycle(moments(database, traffic).items()), kills):
                traffic.wait_for(writes=2)
                traffic.wait_until(has_come)
                time.sleep(generator.uniform(0, 0.03))
                processes[victim].kill()
                landed[moment] += bool(has_come())
                move_the_clock_on(database, victim)
                processes[victim] = start(victim)
                traffic.replicas = processes[:WORKER]
            traffic.wait_for(writes=2, event_writes=2, imports=1, refits=1)

        traffic.wait_until(lambda: not any(job.is_open for job in queue.list_jobs(database, 1000)))
        traffic.wait_until(lambda: not count(database, "rankfill_import_chunks"))
        assert audited_ratings(database) == processes[SECOND].client.exported() == traffic.expected()
        assert stored_events(database) == traffic.expected_events()
        stray = "rankfill_model_chunks WHERE archive NOT IN (SELECT archive FROM rankfill_models)"
        traffic.wait_until(lambda: not count(database, stray))
        assert_quiet(*started)
    print(f"\n{kills} kills, of which landed while {dict(landed)}\n{dict(traffic.counts)}")
