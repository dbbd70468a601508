"""A wild rating that arrives after the fit."""

import numpy as np
import pytest

from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.model.assembly import assemble
from rankfill._core.solvers.base import Solution
from rankfill._core.solvers.preparation import standardise
from rankfill._core.training.compare import compare
from tests.core.samples import fitted, stars


def folded(model, ratings):
    indices = np.arange(len(ratings))
    return model.fold_in(indices, model.items.take(indices), np.array(ratings, float))


@pytest.mark.parametrize("wild", [999, 100_000, -50, 55])
@pytest.mark.parametrize("usual", [[], [5, 1, 4, 2]])
def test_fold_in_and_its_regression_ignore_a_wild_rating(usual, wild):
    model = fitted().model.factor_model
    np.testing.assert_equal(vars(folded(model, [*usual, wild])), vars(folded(model, usual)))
    regressors, targets = model.regression(model.items.take(np.arange(2)), np.array([4.0, wild]))
    assert [row.any() for row in np.column_stack((regressors, targets))] == [True, False]


def test_ratings_near_the_scale_count_in_full():
    model = fitted().model.factor_model
    ratings, items = np.array([0, 0.5, 5, 6, 10]), model.items.take(np.arange(5))
    np.testing.assert_array_equal(
        model.regression(items, ratings)[1], ratings - model.scale.mean - items.bias
    )
    for counts, means in (([1] * 5, ratings), ([100] * 3, [0.5, 5, 6])):
        assert np.all(np.diff(model.new_item_biases(np.array(counts), np.array(means))) > 0)


def test_a_wild_rating_neither_lifts_nor_sinks_a_new_item():
    model = fitted().model.factor_model
    means = np.array([999, -50, (9 * 3 + 55) / 10, (99 * 3 + 999) / 100])
    assert np.all(model.new_item_biases(np.array([1, 1, 10, 100]), means) == model.unknown_item.bias)


def test_a_model_of_a_few_ratings_takes_any_value_at_its_word():
    prepared = standardise(Dataset(RatingMatrix.from_triplets([0, 0, 1], [0, 1, 0], [1, 2, 2])))
    biases_alone = Solution(np.zeros((2, 0)), np.zeros((2, 0)), prepared.problem.baseline)
    model = assemble(prepared.problem, biases_alone, prepared.scale)
    assert folded(model, [90]).bias > folded(model, [40]).bias > folded(model, [2]).bias


def test_a_comparison_is_not_swayed_by_a_wild_rating():
    ratings = stars()[0]
    spoiled = ratings.with_values(np.append(100_000, ratings.values[1:]))
    clean, wild = (compare(Dataset(each), ["als"]).standings[0].rmse for each in (ratings, spoiled))
    assert wild == pytest.approx(clean, rel=0.01)
