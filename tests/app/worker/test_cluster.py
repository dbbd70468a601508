import itertools

import numpy as np
import pytest

from rankfill._app.errors import SetupError
from rankfill._app.serving.diagnostics import active_diagnostics
from rankfill._app.settings import load_settings
from rankfill._app.store.jobs import queue
from rankfill._app.store.models.keyed import load_model
from rankfill._app.store.models.versions import activate_by_hand, read_active_model
from rankfill._app.store.snapshots import blocks
from rankfill._app.worker.cluster import connection, tasks
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from rankfill._core.data.matrix import ITEMS, USERS, Entries
from tests.core.samples import scattered, stars
from tests.support.cluster import dask_cluster
from tests.support.events import record
from tests.support.forked import Forked
from tests.support.ratings import rate, rows_of, two_camps
from tests.support.server import Process, free_port
from tests.support.training import refit_automatically

ON_SQLITE = pytest.mark.parametrize("backend", ["sqlite"])


def outcome(database, settings, request, on_progress=None):
    """The diagnostics of a fit, its whole table of predictions, and its links."""
    job = run_now(database, settings, request, on_progress)
    assert job.status == "succeeded", job.error
    model = active_model(database)
    return active_diagnostics(database), table_of(model), model.list_model.signals.item_weights.rows.values


def active_model(database):
    with database.reading() as reading:
        return load_model(reading, read_active_model(reading)).model


def table_of(model):
    return (
        model.factor_model.users.factors @ model.factor_model.items.factors.T
        + model.factor_model.users.bias[:, None]
        + model.factor_model.items.bias
    )


def snapshot_chunks(database):
    with database.reading() as reading:
        return reading.exec_driver_sql("SELECT count(*) FROM rankfill_snapshot_chunks").scalar()


@pytest.mark.parametrize(
    ("backend", "algorithm", "kind"), [("sqlite", "als", Process), ("postgresql", "bayes", Forked)]
)
def test_a_fit_on_the_cluster_equals_the_local_one_though_a_worker_is_killed(
    database, settings, algorithm, kind, tmp_path
):
    # More items than the dense eigensolver takes, so that Lanczos runs on the cluster too.
    ratings = stars(400, 320)[0]
    rate(database, rows_of(ratings))
    record(database, [row[:2] for row in rows_of(stars(400, 320)[1])] + [("visitor", "unrated")])
    request = RetrainRequest(algorithm=algorithm, options={"max_sweeps": 10, "tolerance": 0.0})
    local, local_table, local_links = outcome(database, settings, request)

    with dask_cluster(tmp_path, kind=kind) as cluster:
        sweeps = itertools.count()

        def kill_one_mid_fit(stage, _):
            if stage == "fitting" and next(sweeps) == 4:
                cluster.workers[0].kill()

        on_dask = settings.model_copy(update={"dask_scheduler": cluster.address})
        remote, table, links = outcome(database, on_dask, request, kill_one_mid_fit)
        assert cluster.workers[0].process.returncode is not None
        assert "lost all workers" not in cluster.scheduler.log.lower()
        assert "recomputed" in cluster.scheduler.log

    assert remote.data.events == local.data.events > 0
    assert remote.events_inform_ratings == local.events_inform_ratings
    assert remote.lists == local.lists
    assert remote.rank_detection.rank == local.rank_detection.rank > 0
    assert remote.validation.rmse == pytest.approx(local.validation.rmse, rel=1e-4)
    np.testing.assert_allclose(table, local_table, atol=5e-3)
    np.testing.assert_array_equal(links, local_links)
    assert snapshot_chunks(database) == 0


@ON_SQLITE
def test_a_warm_refit_on_the_cluster_equals_the_local_one(database, settings, tmp_path):
    ratings = stars()[0]
    is_late = np.random.default_rng(0).random(len(ratings)) < 0.04
    rate(database, rows_of(ratings.select(~is_late)))
    views = [row[:2] for row in rows_of(stars()[1])]
    record(database, views[100:])
    run_now(database, settings, RetrainRequest(options={"max_sweeps": 8, "tolerance": 0.0}))
    rate(database, rows_of(ratings.select(is_late)))
    record(database, views[:100])

    def warm_table(settings):
        activate_by_hand(database, 1)
        assert refit_automatically(database, settings).changes_since_cold_start == is_late.sum() + 100
        return table_of(active_model(database))

    local = warm_table(settings)
    with dask_cluster(tmp_path) as cluster:
        remote = warm_table(settings.model_copy(update={"dask_scheduler": cluster.address}))
    np.testing.assert_allclose(remote, local, atol=5e-3)


@ON_SQLITE
def test_a_job_that_waits_for_workers_can_be_cancelled_and_does_not_wait_for_ever(
    database, settings, tmp_path, monkeypatch
):
    rate(database, two_camps())
    with dask_cluster(tmp_path, workers=0) as cluster:
        on_dask = settings.model_copy(update={"dask_scheduler": cluster.address})

        def cancel(*_):
            if queue.get_job(database, 1).is_open:
                queue.cancel_job(database, 1)

        assert run_now(database, on_dask, RetrainRequest(), cancel).status == "cancelled"
        monkeypatch.setattr(tasks, "PATIENCE_SECONDS", 0)
        assert "has had no worker" in run_now(database, on_dask, RetrainRequest()).error


@ON_SQLITE
def test_a_missing_scheduler_is_named_and_other_algorithms_do_not_need_it(database, settings, monkeypatch):
    rate(database, two_camps())
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    on_dask = settings.model_copy(update={"dask_scheduler": address})
    assert f"{address} is out of reach" in run_now(database, on_dask, RetrainRequest()).error
    assert run_now(database, on_dask, RetrainRequest(algorithm="macbeth")).status == "succeeded"


def test_a_malformed_address_stops_the_start():
    with pytest.raises(SetupError, match="RANKFILL_DASK_SCHEDULER: this must be an address"):
        load_settings(dask_scheduler="http://scheduler/")


def test_every_rating_is_in_its_users_block_and_in_its_items(database, monkeypatch):
    monkeypatch.setattr(blocks, "_ENTRIES_PER_CHUNK", 40)
    ratings, order = scattered((30, 20), 300), np.random.default_rng(0).permutation(300)
    batches = (
        Entries(ratings.users[some], ratings.items[some], ratings.values[some]) for some in np.split(order, 6)
    )
    bounds = np.array([0, 10, 10, 30]), np.array([0, 19, 20])
    chunks = blocks.write_blocks(database, "lease", batches, bounds)
    assert max(chunks.values()) > 1
    for (side, block), count in chunks.items():
        indices = {USERS: ratings.users, ITEMS: ratings.items}[side]
        inside = (bounds[side][block] <= indices) & (indices < bounds[side][block + 1])
        read = blocks.read_block(database, "lease", side, block, count)
        assert sorted(zip(*read, strict=True)) == sorted(
            zip(ratings.users[inside], ratings.items[inside], ratings.values[inside], strict=True)
        )
