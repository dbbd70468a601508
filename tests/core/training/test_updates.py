"""A warm refit on a long log counts again only the weights of items that have changed markedly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rankfill._core.model.unrated import unrated_model
from rankfill._core.recommend.signals import cooccurrence, transitions, update
from rankfill._core.recommend.signals.fit_input import FitInput
from rankfill._core.training.lists.signals import Inheritance, fit_lists
from tests.core.logs import END, HOUR, joined, log_of, shop

ITEMS = 120
NEW, GONE, GROWN, SHRUNK = 0, 110, 100, 90  # today's indices, which the new item has moved up by one
DUE = [NEW, GROWN, SHRUNK]
ROWS = np.delete(np.arange(-1, ITEMS), GONE)


@pytest.fixture(autouse=True)
def _every_log_is_long(monkeypatch):
    monkeypatch.setattr(update, "_SHORTEST_LOG", 0)


def lists_of(log, earlier=None):
    return fit_lists(FitInput(log), unrated_model(log.shape), 1.0, has_times=True, earlier=earlier)


@cache
def earlier():
    return lists_of(shop())


@cache
def today():
    old = shop().select(np.isin(shop().items, ROWS))
    old = replace(old, items=ROWS.searchsorted(old.items))
    old = old.select((old.items != SHRUNK) | (old.users < 200))
    return joined(old, log_of(np.arange(12), NEW, END), log_of(np.arange(6, 18), GROWN, END + HOUR))


def tables(lists):
    signals = lists.signals
    rows = signals.cooccurrence.rows, *vars(signals.transitions).values()
    return [each.to_scipy(ITEMS).toarray() for each in rows]


def is_between_others(items):
    is_other = ~np.isin(np.arange(ITEMS), items)
    return np.outer(is_other, is_other)


def test_the_weights_of_due_items_are_those_of_a_fresh_count_and_the_others_stay(monkeypatch):
    for module in (cooccurrence, transitions):
        monkeypatch.setattr(module, "_MOST_NEIGHBOURS", ITEMS)
    before = lists_of(shop())
    updated, fresh = lists_of(today(), Inheritance(before, ROWS)), lists_of(today())
    for now, counted, old in zip(*map(tables, (updated, fresh, before)), strict=True):
        assert counted[NEW].any()
        np.testing.assert_allclose(
            now, np.where(is_between_others(DUE), old[np.ix_(ROWS, ROWS)], counted), 1e-5
        )
    assert all(updated.signals.checks(ITEMS))


def test_a_row_keeps_only_its_strongest_weights(monkeypatch):
    uncut = tables(lists_of(today(), Inheritance(earlier(), ROWS)))[0]
    monkeypatch.setattr(cooccurrence, "_MOST_NEIGHBOURS", 9)
    cut = tables(lists_of(today(), Inheritance(earlier(), ROWS)))[0]
    np.testing.assert_array_equal(np.sort(cut)[:, -9:], np.sort(uncut)[:, -9:])
    assert np.count_nonzero(cut, axis=1).max() == 9


def test_the_regressions_stay_but_forget_an_item_that_has_lost_many_of_its_actions():
    signals = lists_of(today(), Inheritance(earlier(), ROWS)).signals
    stays, unit = is_between_others([NEW, SHRUNK]), earlier().signals.item_weights.tail_unit
    stand_ins = {"item_weights": unit * signals.cooccurrence.rows.to_scipy(ITEMS).toarray(), "next_item": 0}
    for name, stand_in in stand_ins.items():
        now, old = (
            getattr(each, name).rows.to_scipy(ITEMS).toarray() for each in (signals, earlier().signals)
        )
        assert old[ROWS[SHRUNK]].any()
        np.testing.assert_allclose(now, np.where(stays, old[np.ix_(ROWS, ROWS)], stand_in), 1e-6)


def test_small_changes_add_up_until_an_item_is_due_and_large_ones_mean_a_fresh_count():
    counted, rows, were_due = np.array([100, 10_000]), np.arange(2), []
    for count in (104, 108, 112, 116):
        step = update.Update.of({}, counted, rows, np.array([count, 10_000]))
        counted = step.counts
        were_due.append(step.is_due[0])
    assert were_due == [False, False, True, False]
    assert update.Update.of({}, counted, rows, np.array([116, 8000])) is None
    assert update.Update.of({}, counted, rows[:1], np.array([116])) is None
