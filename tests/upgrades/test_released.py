"""What was released never changes, and a new format gets a sample of its own."""

import hashlib

import numpy as np
import pytest

import rankfill
from rankfill._app.store.db.schema import REVISIONS
from rankfill._core.training.stored.arrays import FORMAT_VERSION
from tests.upgrades import released, stores

SAMPLES = sorted(stores.FOLDER.glob("schema-*"))


@pytest.mark.parametrize("name", released.checksums())
def test_a_released_file_is_unchanged(name):
    checksum = hashlib.sha256((released.ROOT / name).read_bytes()).hexdigest()
    assert checksum == released.checksums()[name], "Restore it, and add a revision or a format."


def test_a_released_sample_has_checksums_for_all_its_files_and_migrations():
    frozen = {released.ROOT / name for name in released.checksums()}
    for sample in filter(released.is_released, SAMPLES):
        revision = sample.name.split("-")[1]
        migrations = (released.ROOT / "migrations/versions").glob("*.py")
        assert {file.resolve() for file in sample.iterdir()} <= frozen
        assert {file for file in migrations if file.name.split("_")[0] <= revision} <= frozen


@pytest.mark.parametrize("name", ["schema-0001-model-1", "schema-0002-model-2"])
def test_a_released_sample_is_never_written_again(name, tmp_path):
    with pytest.raises(SystemExit, match=f"{name} is released"):
        stores.write(tmp_path / name, tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_later_schema_or_model_format_is_not_taken_for_a_released_one():
    assert not released.is_released(stores.FOLDER / "schema-9999-model-2")
    assert not released.is_released(stores.FOLDER / "schema-0002-model-20")


def test_every_schema_and_every_model_format_has_a_sample():
    _, revisions, _, formats = zip(*(sample.name.split("-") for sample in SAMPLES), strict=True)
    assert set(revisions) == set(REVISIONS), "Run `make fixtures` after each new revision."
    assert set(map(int, formats)) == set(range(1, FORMAT_VERSION + 1)), "Run `make fixtures`."


def layout(path):
    with np.load(path) as arrays:
        return {name: (array.dtype.kind, array.ndim) for name, array in arrays.items()}


def test_a_model_is_saved_with_the_arrays_of_its_formats_sample(tmp_path):
    sample, saved = stores.TODAYS / "model.npz", tmp_path / "model.npz"
    rankfill.load(sample).save(saved)
    assert layout(saved) == layout(sample), "If this format is released, add one. Then run `make fixtures`."
