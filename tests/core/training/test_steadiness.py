"""What a refit keeps of the model before it, and what the gate makes of its lists."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rankfill._core.data.content import ItemContent, ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.evaluation.warnings import about_the_result
from rankfill._core.recommend.ranker import Layer
from rankfill._core.training.full_fit import fit
from rankfill._core.training.gate import judge
from rankfill._core.training.request import FitRequest
from rankfill._core.training.warm_start import BaseFit, refit
from tests.core.logs import GENRES, fit_log, shop
from tests.core.samples import fitted, predicted, stars


def busy_shop():
    """Large enough for its ranker to be learned."""
    return shop(users=700)


@cache
def of_the_shop():
    return fit_log(busy_shop())


def as_base(earlier, dataset, changes=1):
    nothing = RatingMatrix.from_triplets([], [], [], dataset.ratings.shape)
    return BaseFit(earlier, *map(np.arange, dataset.ratings.shape), nothing, changes)


def shop_dataset(content=None):
    return Dataset(busy_shop().ratings(), busy_shop(), content)


def by_genre():
    return ItemTerms.of(ItemContent(tags=[str(item % GENRES)]) for item in range(busy_shop().shape[1]))


def test_one_strangers_rating_moves_no_one_elses_prediction_and_keeps_the_scores():
    (train, test), earlier = stars(), fitted()
    ratings = RatingMatrix.from_triplets(*map(np.append, train.entries(), (*train.shape, 5)))
    rows = (np.append(np.arange(size), -1) for size in train.shape)
    base = BaseFit(earlier, *rows, ratings.select(ratings.users == train.shape[0]), 1)
    model, report = refit(Dataset(ratings), FitRequest(), base)
    before, after = earlier.model.factor_model, model.factor_model
    np.testing.assert_allclose(predicted(after, test), predicted(before, test), atol=1e-3)
    np.testing.assert_allclose(after.prior.precision, before.prior.precision, rtol=1e-4, atol=1e-6)
    old, new = (each.list_model.signals.low_rank.vectors for each in (earlier.model, model))
    np.testing.assert_allclose(new[:-1], old, atol=1e-6)
    assert after.users.bias[-1] > before.unknown_user.bias
    assert model.list_model.ranker is earlier.model.list_model.ranker
    assert (report.changes_since_cold_start, report.validation.rmse) == (1, earlier.report.validation.rmse)


@pytest.mark.slow
def test_a_first_catalogue_takes_a_full_fit_and_a_new_ranker():
    earlier, dataset = of_the_shop(), shop_dataset(by_genre())
    assert refit(dataset, FitRequest(), as_base(earlier, dataset)).report.changes_since_cold_start == 0
    ranker = earlier.model.list_model.ranker
    assert fit(dataset, FitRequest(), incumbent=ranker).model.list_model.ranker is not ranker


@pytest.mark.slow
def test_a_full_fit_keeps_a_sound_ranker_and_replaces_a_poor_one():
    sound = of_the_shop().model.list_model.ranker
    output = sound.network.output
    poor = replace(sound, network=replace(sound.network, output=Layer(-5 * output.weights, output.biases)))
    stays = [
        fit(shop_dataset(), FitRequest(seed=1), incumbent=each).model.list_model.ranker is each
        for each in (sound, poor)
    ]
    assert stays == [True, False]


def test_lists_that_are_far_worse_for_the_same_users_are_a_fault():
    earlier, dataset, log = of_the_shop(), shop_dataset(), busy_shop()
    base = as_base(earlier, dataset, changes=len(log) // 20)
    assert judge(refit(dataset, FitRequest(), base), base, log) == ([], [])
    mixed_up = replace(log, items=np.random.default_rng(0).permutation(log.items))
    [fault] = judge(refit(replace(dataset, log=mixed_up), FitRequest(), base), base, log).faults
    assert "its lists have an nDCG of" in fault


def test_a_new_ranker_excuses_worse_lists_only_if_the_old_one_would_have_made_good_ones():
    earlier, dataset, log = of_the_shop(), shop_dataset(), busy_shop()
    base = as_base(earlier, dataset, changes=len(log) // 20)

    def verdict_with(candidate, factor):
        lists = candidate.model.list_model
        network = lists.ranker.network
        network = replace(network, output=Layer(factor * network.output.weights, network.output.biases))
        lists = replace(lists, ranker=replace(lists.ranker, network=network))
        verdict = judge(candidate._replace(model=replace(candidate.model, list_model=lists)), base, log)
        return len(verdict.faults), len(verdict.doubts)

    mixed_up = replace(log, items=np.random.default_rng(0).permutation(log.items))
    assert verdict_with(refit(replace(dataset, log=mixed_up), FitRequest(), base), 1) == (1, 0)
    assert verdict_with(earlier, -50) == (0, 1)


def test_intervals_that_hold_too_few_ratings_are_warned_of():
    report = fitted().report
    assert list(about_the_result(report)) == []
    poor = report.model_copy(update={"validation": report.validation.model_copy(update={"coverage": 0.09})})
    assert "intervals hold only 9%" in next(about_the_result(poor))
