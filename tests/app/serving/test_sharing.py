"""The server processes of a machine map one file of the model, and leave none behind."""

import io
import stat
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from rankfill._app.serving.answers import Answers
from rankfill._app.serving.replica import Replica
from rankfill._app.serving.requests import ListRequest
from rankfill._app.store.models import npz, shared_files
from tests.support.api import wait_until
from tests.support.ratings import rate, two_camps
from tests.support.server import Server, environment
from tests.support.training import damage_model, refit

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


@pytest.fixture
def scratch(tmp_path, monkeypatch, database, settings):
    """The temporary folder of a store with a model."""
    rate(database, two_camps())
    refit(database, settings)
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def copies(scratch):
    return list(scratch.glob("rankfill-models-*/*"))


def sharing(database):
    answers = Answers(database, Replica(database, shared=True))
    assert answers.recommend(ListRequest("u0")) == Answers(database).recommend(ListRequest("u0"))
    return answers


@on_sqlite
@pytest.mark.skipif(not psutil.LINUX, reason="Reads the processes' mappings as Linux shows them.")
def test_server_processes_map_one_copy_of_the_active_model(scratch, database, settings):
    def shared_copy(server):
        mapped = [
            region.path
            for process in server.descendants()
            for region in process.memory_maps()
            if "rankfill-models" in region.path
        ]
        return len(mapped) == 2 and set(mapped) == set(map(str, copies(scratch))) == {mapped[0]} and mapped[0]

    env = environment(database_url=settings.database_url) | {"TMPDIR": str(scratch)}
    with Server(scratch.parent, "--no-worker", "--workers", "2", env=env) as server:
        first = wait_until(lambda: shared_copy(server))
        refit(database, settings, rank=3)
        wait_until(lambda: shared_copy(server) not in (False, first))
        assert server.client.top("u0") == [
            row.item for row in Answers(database).recommend(ListRequest("u0")).items
        ]
        server.process.terminate()
        server.process.wait()
        assert copies(scratch) == []


def test_the_copy_is_private_and_goes_with_its_last_user(scratch, database):
    one, other = sharing(database), sharing(database)
    [copy] = copies(scratch)
    assert [stat.S_IMODE(path.stat().st_mode) for path in (copy, copy.parent)] == [0o400, 0o700]
    one.replica.close()
    assert copies(scratch) == [copy]
    other.replica.close()
    assert copies(scratch) == []


@on_sqlite
def test_the_model_is_used_where_it_lies_in_the_file(scratch, database):
    model = sharing(database).replica.latest.view.loaded.model
    for array in (
        model.factor_model.users.factors,
        model.factor_model.items.factors,
        model.list_model.signals.item_weights.rows.values,
        model.list_model.signals.low_rank.vectors,
    ):
        while isinstance(array, np.ndarray):
            array = array.base
        assert type(array.obj).__name__ == "mmap"


@on_sqlite
def test_what_a_killed_process_left_is_cleared_by_the_next(scratch, database):
    sharing(database).replica.close()
    [folder] = scratch.iterdir()
    (folder / "partial-1").write_bytes(b"half")
    (folder / "old.npz").write_bytes(b"whole")
    answers = sharing(database)
    assert len(copies(scratch)) == 1
    answers.replica.close()


@on_sqlite
def test_a_copy_is_made_though_another_process_sweeps_just_as_it_is_begun(scratch, database, monkeypatch):
    create, begun = tempfile.NamedTemporaryFile, []

    def create_and_be_swept_once(**options):
        begun.append(create(**options))
        if len(begun) == 1:
            shared_files._sweep(options["dir"])
        return begun[-1]

    monkeypatch.setattr(tempfile, "NamedTemporaryFile", create_and_be_swept_once)
    answers = sharing(database)
    assert [path.suffix for path in copies(scratch)] == [".npz"]
    answers.replica.close()


def test_those_who_race_for_a_copy_all_get_it(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    together = threading.Barrier(3, timeout=60)

    def misses(_):
        count = 0
        for number in range(300):
            together.wait()
            mapped = shared_files.map_shared(f"{number}.npz", [b"model"], lambda _: True)
            count += mapped is None
        return count

    with ThreadPoolExecutor(3) as threads:
        assert list(threads.map(misses, range(3))) == [0, 0, 0]


@on_sqlite
def test_a_copy_that_was_damaged_is_never_served(scratch, database):
    first = sharing(database)
    [copy] = copies(scratch)
    copy.chmod(0o600)
    with copy.open("r+b") as file:
        file.seek(copy.stat().st_size // 2)
        file.write(b"\xff" * 64)
    assert sharing(database).replica.latest.fault is None
    assert not copy.exists()
    first.replica.close()


@on_sqlite
def test_a_model_that_is_damaged_in_the_store_leaves_no_copy(scratch, database):
    damage_model(database, 1)
    answers = sharing(database)
    assert "checksum" in answers.replica.latest.fault
    assert copies(scratch) == []


@on_sqlite
@pytest.mark.parametrize("obstacle", ["no folder", "open to others", "a link"])
def test_without_a_private_folder_the_model_stays_in_memory(scratch, database, obstacle):
    sharing(database).replica.close()
    [folder] = scratch.iterdir()
    if obstacle == "open to others":
        folder.chmod(0o777)
    elif obstacle == "a link":
        folder.symlink_to(folder.rename(scratch / "elsewhere"))
    else:
        folder.rmdir()
        scratch.rmdir()
    answers = sharing(database)
    assert answers.recommend(ListRequest("u0")).model == 1
    assert copies(scratch) == []


def test_an_archive_is_an_ordinary_npz_whichever_way_it_is_written_or_read():
    arrays = {
        "scalar": np.array(1.5),
        "empty": np.zeros((0, 3), np.float32),
        "odd": np.arange(3, dtype=np.int8),
        "by.column": np.arange(12.0).reshape(3, 4).T,
    }
    np.savez(plain := io.BytesIO(), **arrays)
    packed = bytes(npz.pack(arrays))
    for found in (npz.unpack(packed), npz.unpack(plain.getvalue()), dict(np.load(io.BytesIO(packed)))):
        assert list(found) == list(arrays)
        for name, array in found.items():
            np.testing.assert_array_equal(array, arrays[name], strict=True)
            assert array.flags.aligned
