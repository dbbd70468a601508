from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels.algebra.small import pad_rows
from rankfill._core.kernels.sweeps import strata
from rankfill._core.kernels.sweeps.beliefs import Beliefs, pass_messages, update_beliefs
from rankfill._core.kernels.sweeps.cavity import Parabolas, pass_parabolas, update_parabolas
from rankfill._core.kernels.threads import use_threads
from tests.core.samples import scattered
from tests.core.solvers import twins

# Within one vector, exactly one, and more.
ranks = pytest.mark.parametrize("rank", [1, 15, 16, 19])
PENALTY = 0.7


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def ratings():
    """Users with more ratings than a kernel gathers at once, and a user and an item with none."""
    some = scattered((6, 45), 240)
    return RatingMatrix.from_triplets(some.users, some.items, some.values, (7, 46))


@ranks
@pytest.mark.parametrize(("damping", "cautious"), [(0.0, True), (0.3, True), (0.3, False)])
def test_two_downdates_give_the_exact_cavities(ratings, rng, rank, damping, cautious):
    newer, older = rng.normal(size=(2, len(ratings), rank + 1)).astype(np.float32)
    rows, places = ratings.by_user(np.float64), rng.permutation(len(ratings)).astype(np.int32)
    means, replies = twins.pass_messages(rows, places, newer, older, PENALTY, damping, cautious)
    assert_allclose(pass_messages(rows, places, newer, older, PENALTY, damping, cautious), means, atol=1e-10)
    assert_allclose(older, replies, rtol=1e-6, atol=1e-9)


@ranks
@pytest.mark.parametrize("cautious", [True, False])
def test_approximate_beliefs_follow_their_equations(ratings, rng, rank, cautious):
    users, items = (Beliefs.certain(rng.normal(size=(side, rank))) for side in ratings.shape)
    turns = (ratings.by_user(np.float64), users, items), (ratings.by_item(np.float64), items, users)
    for turn in 2 * turns:
        means, covariances, doubts = twins.update_beliefs(*turn, PENALTY, 0.3, cautious)
        update_beliefs(*turn, PENALTY, 0.3, cautious)
        assert_allclose(turn[1].means[:, :rank], means, atol=1e-9)
        assert_allclose(turn[1].inverses[:, :, :rank], covariances, atol=1e-9)
        assert_allclose(turn[1].doubts, doubts, rtol=1e-6)


def parabolas(ratings, rng, rank, dtype):
    """Rows, the other side's factors, their totals and their messages."""
    rows, shape = ratings.by_user(dtype), (len(ratings), rank)
    messages = Parabolas(pad_rows(rng.random(shape), dtype), pad_rows(rng.normal(size=shape), dtype))
    totals = Parabolas(*(twins.row_sums(rows, part) for part in messages))
    return rows, pad_rows(rng.normal(size=(ratings.shape[1], rank)), dtype), totals, messages


@ranks
@pytest.mark.parametrize(("dtype", "slack"), [(np.float32, 1e-4), (np.float64, 1e-12)])
def test_parabolas_follow_their_equations(ratings, rng, rank, dtype, slack):
    rows, others, totals, messages = parabolas(ratings, rng, rank, dtype)
    expected = twins.pass_parabolas(rows, others, totals, messages, PENALTY, 0.3)
    pass_parabolas(rows, others, totals, messages, PENALTY, 0.3)
    assert_allclose(messages, expected, atol=slack)
    assert_allclose(totals, [twins.row_sums(rows, part) for part in expected], atol=slack)


@ranks
@pytest.mark.parametrize(("dtype", "slack"), [(np.float32, 1e-4), (np.float64, 1e-12)])
def test_approximate_parabolas_follow_their_equations(ratings, rng, rank, dtype, slack):
    rows, others, totals, _ = parabolas(ratings, rng, rank, dtype)
    residuals = rng.normal(size=len(ratings)).astype(dtype)
    *expected, expected_residuals = twins.update_parabolas(rows, others, totals, residuals, PENALTY, 0.3)
    update_parabolas(rows, others, totals, residuals, PENALTY, 0.3)
    assert_allclose(totals, expected, atol=slack)
    assert_allclose(residuals, expected_residuals, atol=slack)


@pytest.fixture
def cut(ratings, rng, monkeypatch):
    monkeypatch.setattr(strata, "_LEAST_CELL", 10)
    return strata.Strata.of(ratings.users, ratings.items, ratings.values, ratings.shape, rng)


def test_strata_hold_every_rating_once_and_their_cells_share_no_row(ratings, cut):
    assert len(cut.bounds) == 4
    whole = RatingMatrix.from_triplets(cut.users, cut.items, cut.values, ratings.shape)
    assert_allclose(whole.values, ratings.values)
    assert sum(cells[-1] - cells[0] for cells in cut.bounds) == len(ratings)
    for cells in cut.bounds:
        for rows in (cut.users, cut.items):
            touched = np.concatenate([np.unique(rows[first:last]) for first, last in pairwise(cells)])
            assert len(touched) == len(set(touched))


@ranks
def test_threads_take_the_steps_that_one_loop_would(ratings, cut, rng, rank):
    factors = [pad_rows(rng.normal(size=(side, rank))) for side in ratings.shape]
    decays = [rng.uniform(0.9, 1, side) for side in ratings.shape]
    expected = twins.descend(cut, *factors, *decays, 0.01)
    with use_threads(3):
        cut.descend(*factors, *decays, 0.01)
    assert_allclose(np.vstack(factors), np.vstack(expected), atol=1e-12)
