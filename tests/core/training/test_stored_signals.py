"""What a signal owns, and what becomes of a stored model as signals come and go."""

import weakref
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from rankfill._core.data.content import name_hash
from rankfill._core.errors import ModelFormatError
from rankfill._core.recommend import ranker
from rankfill._core.recommend.signals.cooccurrence import CooccurrenceCounts
from rankfill._core.recommend.signals.fit_input import FitInput
from rankfill._core.recommend.signals.low_rank import LowRank
from rankfill._core.recommend.signals.next_item import NextItem
from rankfill._core.recommend.signals.table import FEATURES, SIGNALS, Signals
from rankfill._core.training.stored import arrays as stored
from rankfill._core.training.stored.arrays import FORMAT_VERSION, from_arrays, to_arrays
from rankfill._core.training.stored.names import latest_format, names_beside_signals, names_by_signal
from tests.core.logs import fitted_shop, fitted_warehouse, shop

NEXT_FORMAT = FORMAT_VERSION + 1


def paths_in(part, path):
    if not is_dataclass(part):
        return {path}
    return set().union(*(paths_in(getattr(part, each.name), f"{path}.{each.name}") for each in fields(part)))


def without(arrays, prefix):
    return {name: array for name, array in arrays.items() if not name.startswith(prefix)}


@pytest.fixture
def next_item_is_new(monkeypatch):
    """As if the next format had added that signal."""
    monkeypatch.setattr(NextItem, "stored", {NEXT_FORMAT: NextItem.stored[2]})
    monkeypatch.setattr(stored, "FORMAT_VERSION", latest_format())


def test_every_field_of_a_signal_is_stored_under_a_name_of_its_own():
    by_signal = names_by_signal(FORMAT_VERSION)
    paths = {path for names in by_signal for path in names.values()}
    assert paths == paths_in(Signals(), "list_model.signals")
    names = [name for each in (names_beside_signals(FORMAT_VERSION), *by_signal) for name in each]
    assert len(set(names)) == len(names)


def test_no_two_features_have_the_same_stored_name():
    assert len(set(map(name_hash, FEATURES))) == len(FEATURES)


@pytest.mark.parametrize("name", sorted(SIGNALS.keys() - {"popularity"}))
def test_an_empty_signal_passes_its_own_checks(name):
    assert all(SIGNALS[name]().checks(120))


@pytest.mark.usefixtures("next_item_is_new")
@pytest.mark.parametrize("version", [FORMAT_VERSION, NEXT_FORMAT])
def test_a_model_from_before_a_signal_loads_with_that_signal_empty(version):
    arrays = to_arrays(fitted_shop().model)
    assert len(from_arrays(arrays, NEXT_FORMAT).list_model.signals.next_item.rows) == 120
    signals = from_arrays(without(arrays, "next_item."), version).list_model.signals
    assert (len(signals.next_item.rows), len(signals.cooccurrence.rows)) == (0, 120)


@pytest.mark.usefixtures("next_item_is_new")
@pytest.mark.parametrize(("lost", "version"), [("next_item.values", NEXT_FORMAT), ("cooccurrence.", 2)])
def test_a_model_that_has_lost_arrays_of_a_signal_is_refused(lost, version):
    with pytest.raises(ModelFormatError, match="lacks its array"):
        from_arrays(without(to_arrays(fitted_shop().model), lost), version)


@pytest.mark.parametrize(
    "name",
    [
        "ranker.by_popularity",
        "ranker.links.columns",
        "cooccurrence.columns",
        "transitions.around.columns",
        "next_item.columns",
        "content.by_item.columns",
        "content.by_term.columns",
    ],
)
def test_an_index_that_a_kernel_could_not_follow_is_refused(name):
    arrays = to_arrays(fitted_warehouse().model)
    with pytest.raises(ModelFormatError, match="do not fit"):
        from_arrays(arrays | {name: arrays[name] + 10_000}, FORMAT_VERSION)


def test_a_ranker_reads_the_same_features_after_signals_are_added_and_reordered(monkeypatch):
    names = np.array([name_hash(name) for name in FEATURES[::3]], np.uint32)
    bounds = np.full(len(names) + 1, 9, np.float32)
    inputs = ranker.Inputs(names, np.ones(len(names), np.float32), -bounds, bounds)
    table, log_fixed = np.random.default_rng(0).random((len(FEATURES) + 1, 5), np.float32), np.zeros(5)
    before = inputs.of(table, log_fixed)
    monkeypatch.setattr(ranker, "_ROW", {name: row for row, name in enumerate(["new.one", *FEATURES[::-1]])})
    np.testing.assert_array_equal(replace(inputs).of(table[::-1].copy(), log_fixed), before)


def test_a_ranker_that_uses_a_removed_signal_is_refused_with_the_reason():
    names = np.array([name_hash("phase_of_moon.full")], np.uint32)
    with pytest.raises(ModelFormatError, match="features that this release lacks, 1 in all"):
        from_arrays(to_arrays(fitted_shop().model) | {"network.inputs.names": names}, FORMAT_VERSION)


def test_what_signals_share_is_made_once_after_the_svd_and_freed_before_the_next_stage(monkeypatch):
    count, decompose, grams, held = CooccurrenceCounts.of, LowRank.of, [], []

    def counting(*arguments):
        counts = count(*arguments)
        grams.append(weakref.ref(counts.gram))
        return counts

    def noting(fit):
        return lambda *given, **named: (
            held.append([gram() is not None for gram in grams]) or fit(*given, **named)
        )

    monkeypatch.setattr(CooccurrenceCounts, "of", counting)
    monkeypatch.setattr(LowRank, "of", noting(decompose))
    monkeypatch.setattr(NextItem, "fit", noting(NextItem.fit))
    Signals.fit(FitInput(shop()))
    assert held == [[], [False]]
