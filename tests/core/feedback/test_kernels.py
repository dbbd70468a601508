"""The kernels of feedback, each beside its plain twin."""

import numpy as np
import pytest

from rankfill._app.store.lists.rows import ShownList
from rankfill._core.feedback.entries import ENTRY, FIRST, RATED, SHOWN, TAKEN, TRIAL, UNTARGETED
from rankfill._core.feedback.exploration import trial_places
from rankfill._core.feedback.fatigue import RECOVERY_SECONDS, exposures_in
from rankfill._core.feedback.learning import record_of
from rankfill._core.kernels.lists.bands import fill_entries
from rankfill._core.kernels.lists.feedback import adjust_scores, relevance_origin
from rankfill._core.kernels.lists.trials import appeal_of, hopes_of, nominate, pick_trials

KEYS = np.arange(60)[::-1].copy()
RECORDS = np.random.default_rng(0).exponential(3, (50, 4)).astype(np.float32)
EXPOSED, EXPOSURES = np.array([3, 20, 41, 57], np.int32), np.array([0.5, -np.inf, 2.0, 1.0])


def test_exposures_sum_the_first_showings_of_each_item():
    rng, by_place, lists, expected = np.random.default_rng(0), 0.9 ** np.arange(12), [], {}
    for age, first_place in (0, 0), (0.5, 10), (0.9, 3):
        entries = np.zeros(8, ENTRY)
        entries["item"], entries["shown"] = rng.permutation(14)[:8] + 250, rng.choice([0, SHOWN, SHOWN], 8)
        entries["flags"], entries["exposure"] = rng.choice([0, FIRST, FIRST, FIRST, FIRST | TAKEN], 8), 255
        at = int(-age * RECOVERY_SECONDS)
        lists.append(ShownList(0, "", 0, at, at, True, 0, 0, 0, first_place, 0, 0, entries.tobytes()))
        for place, (item, shown, flags, *_) in enumerate(entries.tolist(), first_place):
            added = by_place[min(place, 11)] * (1 - age**4) * bool(shown and flags & FIRST)
            expected[item] = expected.get(item, 0) + (-np.inf if flags & TAKEN else added)
    found = exposures_in(lists, 0, by_place)
    assert found.keys.tolist() == sorted(expected)
    assert found.amounts == pytest.approx([expected[key] for key in sorted(expected)])


@pytest.mark.parametrize("unit", [0.0, 0.25])
def test_a_score_moves_so_that_its_chance_changes_by_record_and_fatigue(unit):
    items, scores = np.arange(2, 40, dtype=np.int32), np.linspace(3, 0.1, 38)
    origin, allowed = relevance_origin(scores, unit), np.arange(60) != 51
    proven, floors = np.array([5, 38, 50, 51, -1], np.int32), np.array([-30.0, 3, 1, 1, 1])
    every, adjusted, relevance = adjust_scores(
        items, scores, unit, origin, KEYS, RECORDS, 0.5, EXPOSED, EXPOSURES, 1.1, 0.7, proven, floors, allowed
    )
    before, after = ((each / unit if unit else np.log(each)) - origin for each in (scores, adjusted))
    records, exposures = np.ones(60), np.zeros(60)
    records[:50], exposures[EXPOSED] = record_of(RECORDS, 0.5), np.maximum(EXPOSURES, 0)
    expected = np.append(before + (np.log(records) - 1.1 * exposures)[KEYS[items]] / 0.7, 1)
    expected[items.tolist().index(38)] = 3
    assert every.tolist() == [*items, 50]
    assert after == pytest.approx(expected, abs=1e-5)
    assert np.exp(before).sum() == pytest.approx(50)
    assert every[np.isnan(relevance)].tolist() == [38, 50]


def test_nominees_are_allowed_unlisted_unexposed_and_seldom_shown_or_promising():
    allowed, listed, promising = (
        np.arange(60) % 3 > 0,
        np.array([1, 2], np.int32),
        np.array([44, 45, -1], np.int32),
    )
    is_seldom = np.append(0.5 * RECORDS[:, 0] + 0.1 * RECORDS[:, 2] <= 2, np.ones(10, bool))[KEYS]
    is_open = allowed & ~np.isin(np.arange(60), listed) & ~np.isin(KEYS, EXPOSED)
    drawn = set()
    for seed in range(60):
        drawn |= set(
            nominate(allowed, listed, listed, promising, seed, KEYS, EXPOSED, RECORDS, 0.5, 0.1).tolist()
        )
    assert drawn == {*np.flatnonzero(is_open & is_seldom), 44}
    only = np.arange(60) == 4
    assert set(nominate(only, listed, listed, promising, 0, KEYS, EXPOSED, RECORDS, 0.5, 0.1)) == {4}


def test_a_hope_is_the_mean_of_a_gamma_distribution_and_some_of_its_spread():
    guesses, records = np.linspace(0.01, 0.2, 60), np.pad(RECORDS, ((0, 10), (0, 0)))[KEYS]
    shape, rate = (
        1 + records[:, 3],
        1 / np.where(records[:, 3], np.maximum(guesses, 0.1), guesses) + records[:, 2],
    )
    assert hopes_of(KEYS, guesses, RECORDS, 0.1, 1.5) == pytest.approx(
        np.array([(shape + 1.5 * shape**0.5) / rate, records[:, 2]])
    )


def test_appeal_is_the_recent_users_as_far_as_they_are_news():
    recent, users = np.array([0, 3, 3, 0.5]), np.array([0, 1, 300, 0.0])
    ever = np.maximum(np.maximum(recent, users), 1)
    assert appeal_of(recent, users) == pytest.approx(0.25 + recent**2 / ever / (1 + ever / 15))


@pytest.mark.parametrize(
    ("draw", "displaced", "pick"),
    [(0.05, 0.8, 2), (0.15, 0.8, 3), (0.5, 0.8, 0), (0.5, 1.0, -1), (0.5, 0.2, 3)],
)
def test_a_place_goes_to_an_item_that_is_owed_one_or_else_to_the_best_hope(draw, displaced, pick):
    table = np.array([[0.9, 0.2, 0.3, 0.1], [9.0, 2.0, 3.0, 1.0]])
    assert pick_trials(np.array([0]), np.arange(4), table, displaced, draw).tolist() == [pick]


def test_an_item_that_is_nominated_twice_is_tried_once():
    table = np.array([[0.9, 0.9, 0.5], [9.0, 9.0, 9.0]])
    assert pick_trials(np.arange(3), np.array([7, 7, 8]), table, 0.1, 0.0).tolist() == [0, 2, -1]


def test_entries_hold_the_bands_of_relevance_and_exposure():
    items, entries = np.array([56, 39, 18, 1, 0]), np.zeros(5, ENTRY)
    candidates = np.int32([39, 56, 18, 0, 56]), np.log([1e-9, 2, 1, np.nan, 8])
    trials, flags = (np.int32([18]), np.log([0.5])), (RATED, TRIAL, UNTARGETED)
    fill_entries(items, KEYS, *candidates, *trials, EXPOSED, EXPOSURES, flags, entries)
    assert entries.tolist() == [
        (3, 0, RATED, 14, 2),
        (20, 0, 0, 0, 0),
        (41, 0, RATED | TRIAL | UNTARGETED, 10, 8),
        (58, 0, RATED | UNTARGETED, 0, 0),
        (59, 0, RATED | UNTARGETED, 0, 0),
    ]


@pytest.mark.parametrize("length", [1, 3, 10])
@pytest.mark.parametrize("share", [0, 0.03, 0.1, 1])
def test_trials_get_their_share_of_all_places_but_the_first(share, length):
    places = [place for seed in range(0, 2**16, 64) for place in trial_places(share, length, seed)]
    assert len(places) / 1024 == pytest.approx(share * max(length - 1, 1), abs=0.01)
    assert length == 1 or 0 not in places
