"""Verdicts, on simulated experiments. `benchmarks.experiments` runs more of them."""

from collections import Counter

import numpy as np
import pytest

from benchmarks.experiments import METHODS, first_verdict
from rankfill._core.feedback.confidence import (
    Lift,
    Sample,
    compare_preferences,
    compare_split,
    sizes_fit_shares,
    winner,
)
from rankfill._core.feedback.entries import FIRST_TEAM, SECOND_TEAM
from rankfill._core.feedback.team_draft import team_draft


def sample(outcomes):
    return Sample(*(each.astype(float) for each in np.unique(outcomes, return_counts=True)))


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_equal_arms_seldom_have_a_winner_however_often_one_looks(method):
    rng = np.random.default_rng(0)
    verdicts = [first_verdict(method, rng, lift=0, users=4000, looks=20) for _ in range(60)]
    assert sum(verdict is not None for verdict in verdicts) <= 3


@pytest.mark.parametrize("method", METHODS)
def test_a_true_difference_is_found(method):
    assert first_verdict(method, np.random.default_rng(0), lift=0.6, users=30_000, looks=10).winner == 1


def test_one_wholesale_order_makes_no_winner():
    usual = np.append(np.zeros(400), np.linspace(5, 80, 100))
    [lift] = compare_split([sample(usual), sample(np.append(usual, 1e7))])
    assert lift.low < 0 < lift.lift < 0.05


def test_there_is_no_figure_while_counts_are_tiny_or_the_control_has_nothing():
    some, none = sample([0, 1] * 50), sample([0] * 100)
    assert compare_split([sample([1] * 29), some]) == compare_split([none, some]) == [None]
    assert compare_split([sample([0] * 99 + [1]), sample([0] * 90 + [1] * 10)]) == [None]
    assert compare_split([sample([]), sample([])]) == [None]
    assert (compare_preferences(9, 10, 500), compare_preferences(0, 99, 500)) == (None, None)
    [lost] = compare_split([sample([0, 1] * 500), sample([0] * 1000)])
    assert (lost.lift, lost.low, winner([lost])) == (-1, -1, 0)
    assert winner(compare_split([sample([0.1] * 70), sample([0.1] * 31)])) is None


def test_more_arms_share_the_risk():
    arm = sample([0, 1, 2] * 300)
    assert compare_split([arm] * 5)[0].high > compare_split([arm] * 2)[0].high


def test_the_winner_is_the_best_of_the_sure_or_the_control_if_all_are_surely_worse():
    sure, better, unsure, worse = (
        Lift(0.1, 0.05, 0.2),
        Lift(0.2, 0.01, 0.4),
        Lift(0.9, -0.1, 2),
        Lift(-0.2, -0.3, -0.1),
    )
    cases = [unsure, sure, better], [worse, worse], [worse, unsure], [worse, None]
    assert list(map(winner, cases)) == [3, 0, None, None]


def test_sizes_that_do_not_fit_the_shares_are_noticed():
    assert sizes_fit_shares([1040, 960], [1, 1])
    assert sizes_fit_shares([905, 95], [9, 1])
    assert not sizes_fit_shares([1080, 920], [1, 1])


def test_team_draft_is_fair_and_a_round_that_one_team_fills_counts_for_neither():
    drafts = [team_draft([1, 2, 3], [1, 4, 2, 5, 6], 9, seed) for seed in range(400)]
    assert all(sorted(draft) == [1, 2, 3, 4, 5, 6] for draft in drafts)
    assert any(draft[6] == 0 for draft in drafts)
    teams = [Counter(draft.values()) for draft in drafts]
    assert all(each[FIRST_TEAM] == each[SECOND_TEAM] for each in teams)
    assert 160 < sum(draft[1] == FIRST_TEAM for draft in drafts) < 240
    assert list(team_draft([1, 2, 3], [1, 4, 2, 5, 6], 3, 7)) == list(drafts[7])[:3]
