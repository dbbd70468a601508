"""What becomes of a wild rating, after the fit and in it."""

import numpy as np
import pytest

import rankfill
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.model.assembly import assemble
from rankfill._core.solvers.base import Solution
from rankfill._core.solvers.preparation import standardise
from rankfill._core.training.compare import compare
from tests.core.samples import fitted, stars
from tests.support.api import QUICK_FIT
from tests.support.ratings import two_camps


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


WITH_TIMESTAMPS = two_camps() + [("buggy", f"i{n}", 1.7e8 + n) for n in range(40)] + [("u3", "i40", 999)]
SENDERS = 'The most came from "buggy" (40), "u3" (1).'


def test_the_python_interface_names_the_senders():
    model = rankfill.fit(rankfill.Ratings(*zip(*WITH_TIMESTAMPS, strict=True)), **QUICK_FIT)
    assert model.diagnostics.warnings[0].endswith(SENDERS)


def test_the_service_names_the_senders_until_they_are_erased(client):
    client.rate(WITH_TIMESTAMPS)
    client.retrain()
    model = client.call("GET", "/v1/model")
    assert (model["data"]["max"], "wild_senders" in model) == (5, False)
    assert model["warnings"][0].endswith(SENDERS)
    client.call("DELETE", "/v1/users/buggy")
    assert client.call("GET", "/v1/model")["warnings"][0].endswith('The most came from "u3" (1).')
