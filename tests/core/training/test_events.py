"""What a fit learns from events."""

import numpy as np
import pytest

from rankfill._core.codes import FIRST_TYPE, RATING, SECOND, UNDATED
from rankfill._core.data.dataset import Dataset
from rankfill._core.kernels.threads import use_threads
from rankfill._core.model.unrated import unrated_model
from rankfill._core.recommend.recommender import Recommender
from rankfill._core.recommend.signals.fit_input import FitInput
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.recommend.users.event_weights import EventWeights
from rankfill._core.training.lists.signals import Inheritance, fit_lists
from rankfill._core.training.request import FitRequest
from rankfill._core.training.stored.arrays import FORMAT_VERSION, from_arrays, to_arrays
from tests.core.logs import GENRES, START, fit_log, fitted_shop, joined, log_of, member, sequel, shop, viewer
from tests.core.samples import factors_of, predicted, rmse

VIEWS = shop()


def noise(kind=FIRST_TYPE, values=1.0):
    """Just before each view, an event with any item."""
    items = np.random.default_rng(1).integers(120, size=len(VIEWS))
    return log_of(VIEWS.users, items, VIEWS.times - SECOND, kind, values)


def test_a_dated_log_is_split_by_time_and_its_lists_beat_popular_and_trending():
    lists = fitted_shop().report.lists
    assert lists.split == "time"
    assert lists.model.ndcg > 1.5 * max(lists.popular.ndcg, lists.trending.ndcg)
    assert lists.model.coverage > lists.popular.coverage
    assert sum(signal.share for signal in lists.signals) == pytest.approx(1)


def test_the_sequel_of_the_last_view_comes_first():
    recommender = fitted_shop().model.recommender()
    firsts = [
        recommender.recommend(viewer(recommender, [item + 20, item]), ListSpec(1)).items[0]
        for item in range(60)
    ]
    assert np.mean(firsts == sequel(np.arange(60))) > 0.9


@pytest.mark.slow
def test_without_dates_the_order_of_a_history_is_no_matter():
    model, report = fit_log(log_of(VIEWS.users, VIEWS.items, UNDATED))
    assert (report.lists.split, report.lists.trending) == ("random", None)
    recommender = model.recommender()
    one, other = (
        recommender.recommend(viewer(recommender, items), ListSpec(10)) for items in ([1, 41], [41, 1])
    )
    np.testing.assert_array_equal(one.items, other.items)
    np.testing.assert_allclose(one.scores, other.scores, rtol=1e-5)
    assert (one.items % GENRES == 1).all()


@pytest.mark.slow
def test_a_type_that_is_noise_is_worth_little_and_does_no_harm():
    log = joined(VIEWS, noise(FIRST_TYPE + 1), types=("view", "shown"))
    model, report = fit_log(log)
    view, shown = (each.worth for each in report.event_types)
    assert shown < 0.2 * view

    def hit_rates(recommender, log):
        """How many of the ten are of the user's genre, and how often the top three hold the sequel."""
        hits = []
        for user in range(200):
            viewed = member(recommender, VIEWS, user).user.items
            unseen = ~np.isin(np.arange(recommender.item_count), viewed)
            listed = recommender.recommend(
                member(recommender, log, user), ListSpec(10, eligible=unseen, allow_seen="*")
            ).items
            hits.append((np.mean(listed % GENRES == user % GENRES), sequel(viewed[0]) in listed[:3]))
        return np.mean(hits, axis=0)

    assert all(
        hit_rates(model.recommender(), log) > 0.85 * hit_rates(fitted_shop().model.recommender(), VIEWS)
    )


def test_purchases_that_people_of_every_taste_make_together_are_not_noise():
    """Half of the users buy one of four printers, and then its own ink."""
    buyers = np.arange(200)
    printers = 120 + buyers // GENRES % 4 * 2
    bought = (log_of(buyers, printers + step, START + step * SECOND, FIRST_TYPE + 1) for step in (0, 1))
    log = joined(VIEWS, *bought, types=("view", "purchase"))
    lists = fit_lists(FitInput(log), unrated_model(log.shape), 1.0, has_times=True)
    recommender = Recommender(unrated_model(log.shape), lists)
    assert recommender.recommend(viewer(recommender, [120], FIRST_TYPE + 1), ListSpec(1)).items.tolist() == [
        121
    ]


def test_an_earlier_model_hands_down_the_weights_of_its_types_unless_those_have_changed():
    earlier = Inheritance(fitted_shop().model.list_model, np.arange(VIEWS.shape[1]))
    unrated = unrated_model(VIEWS.shape)
    assert (
        fit_lists(FitInput(VIEWS), unrated, 1.0, has_times=True, earlier=earlier).event_weights
        is earlier.lists.event_weights
    )
    log = joined(VIEWS, noise(FIRST_TYPE + 1), types=("view", "shown"))
    weights = fit_lists(
        FitInput(log), unrated_model(log.shape), 1.0, has_times=True, earlier=earlier
    ).event_weights
    assert weights.by_kind[FIRST_TYPE + 1] < 0.2 * weights.by_kind[FIRST_TYPE]


def test_an_amount_counts_only_where_it_tells_interest_from_noise():
    telling = joined(log_of(VIEWS.users, VIEWS.items, VIEWS.times, values=300), noise(values=3))
    shuffled = np.random.default_rng(0).permutation(telling.values)
    idle = log_of(telling.users, telling.items, telling.times, values=shuffled)

    def ratio(log):
        return (300 / 3) ** EventWeights.fit(log, seed=0).amount_powers[FIRST_TYPE]

    assert ratio(telling) > 10
    assert 1 / 3 < ratio(idle) < 3


@pytest.mark.parametrize("is_telling", [True, False])
def test_events_inform_the_ratings_just_where_they_tell_of_taste(is_telling):
    rng = np.random.default_rng(0)
    users, items = np.nonzero(rng.random((400, 120)) < 0.06)
    stars = 2 + 2 * (users % GENRES == items % GENRES) + rng.normal(0, 0.5, len(users))
    rated = log_of(users, items, UNDATED, RATING, stars, VIEWS.shape)
    is_unseen = rng.random(len(rated)) < 0.3
    log, test = joined(rated.select(~is_unseen), VIEWS if is_telling else noise()), rated.select(is_unseen)
    request = FitRequest(options={"max_sweeps": 30})
    informed, plain = (factors_of(Dataset(log.ratings(), each), request) for each in (log, None))
    assert informed.report.events_inform_ratings == is_telling
    errors = [rmse(predicted(each.model, test), test.values) for each in (informed, plain)]
    assert errors[0] < (0.9 if is_telling else 1.01) * errors[1]


@pytest.mark.slow
def test_a_model_of_events_is_the_same_on_one_thread_and_after_being_stored():
    with use_threads(1):
        arrays = to_arrays(fit_log(VIEWS).model)
    np.testing.assert_equal(arrays, to_arrays(fitted_shop().model))
    both = (model.recommender() for model in (fitted_shop().model, from_arrays(arrays, FORMAT_VERSION)))
    np.testing.assert_equal(*(each.recommend(viewer(each, [5, 9]), ListSpec(30)) for each in both))
