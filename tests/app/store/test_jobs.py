from concurrent.futures import ThreadPoolExecutor

import pytest

from rankfill._app.errors import BusyError, ConflictError
from rankfill._app.limits import MAX_WAITING_JOBS
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.state import changing
from rankfill._app.store.jobs import leases, queue
from tests.support.training import lose_the_workers


def submit(database, kind="retrain", **request):
    with changing(database) as change:
        return queue.enqueue(change, kind, request)


def finish(database, job):
    with changing(database) as change:
        leases.finish(change, job, "succeeded")


def test_identical_requests_merge_only_while_they_wait(database):
    first = submit(database, rank=2)
    assert submit(database, rank=2).id == first.id
    assert submit(database, rank=3).id != first.id
    leases.claim(database)
    assert submit(database, rank=2).id != first.id


def test_the_queue_is_bounded(database):
    for seed in range(MAX_WAITING_JOBS):
        submit(database, seed=seed)
    with pytest.raises(BusyError):
        submit(database, seed=-1)


def test_each_job_goes_to_one_of_many_workers(database, database_url):
    queued = [submit(database, "compare", seed=seed).id for seed in range(5)]

    def work(_):
        with Database(database_url) as own:
            return leases.claim(own)

    with ThreadPoolExecutor(8) as pool:
        assert sorted(job.id for job in pool.map(work, range(8)) if job) == queued


def test_refits_run_one_at_a_time_in_their_order_and_hold_up_no_comparison(database):
    first, second, comparison = (
        submit(database, seed=1),
        submit(database, seed=2),
        submit(database, "compare"),
    )
    running = leases.claim(database)
    assert (running.id, leases.claim(database).id, leases.claim(database)) == (first.id, comparison.id, None)
    finish(database, running)
    assert leases.claim(database).id == second.id


def test_a_lost_workers_job_is_taken_up_again_and_that_worker_can_no_longer_touch_it(database):
    submit(database)
    lost = leases.claim(database)
    lose_the_workers(database)
    again = leases.claim(database)
    assert (again.id, again.attempts) == (lost.id, 2)
    assert not leases.renew(database, lost, "fitting", 0.5)
    with pytest.raises(leases.LeaseLostError):
        finish(database, lost)
    finish(database, again)
    assert queue.get_job(database, lost.id).status == "succeeded"


def test_a_heartbeat_keeps_the_lease(database):
    submit(database)
    job = leases.claim(database)
    lose_the_workers(database)
    assert leases.renew(database, job, "fitting", 0.5)
    assert leases.claim(database) is None
    assert queue.get_job(database, job.id).progress == 0.5


def test_a_job_that_keeps_killing_its_worker_fails_and_the_next_runs(database):
    killer, innocent = submit(database, seed=1), submit(database, seed=2)
    for _ in range(leases.MAX_ATTEMPTS):
        assert leases.claim(database).id == killer.id
        lose_the_workers(database)
    assert leases.claim(database).id == innocent.id
    failed = queue.get_job(database, killer.id)
    assert failed.status == "failed"
    assert "memory" in failed.error


def test_handing_a_job_back_costs_no_attempt(database):
    submit(database)
    leases.release(database, leases.claim(database))
    assert leases.claim(database).attempts == 1


def test_a_cancelled_job_cannot_finish_and_a_finished_one_cannot_be_cancelled(database):
    submit(database)
    job = leases.claim(database)
    assert (
        queue.cancel_job(database, job.id).status == queue.cancel_job(database, job.id).status == "cancelled"
    )
    with pytest.raises(leases.LeaseLostError):
        finish(database, job)

    submit(database)
    finish(database, job := leases.claim(database))
    with pytest.raises(ConflictError, match="already succeeded"):
        queue.cancel_job(database, job.id)


def test_old_jobs_are_forgotten_unless_they_are_open(database, monkeypatch):
    monkeypatch.setattr(queue, "KEPT_JOBS", 2)
    waiting = submit(database, seed=-1)
    cancelled = [queue.cancel_job(database, submit(database).id).id for _ in range(4)]
    assert [job.id for job in queue.list_jobs(database, 10)] == [cancelled[3], cancelled[2], waiting.id]
