from dataclasses import replace

import numpy as np
import pytest

from rankfill._core.codes import SECOND
from rankfill._core.data.actions import Actions
from rankfill._core.data.biases import fit_biases
from rankfill._core.data.dataset import Dataset
from rankfill._core.evaluation.timed_questions import questions_ahead
from rankfill._core.kernels.recency import ITEM_REACHES, shares_near
from rankfill._core.model.dated_ratings import DatedRatings
from rankfill._core.model.influence import Influence
from rankfill._core.model.timed import ItemTotals
from rankfill._core.model.timelines import ItemTimelines, UserTimelines, no_averages
from rankfill._core.recommend.list_model import ListModel
from rankfill._core.recommend.users.history import History
from rankfill._core.training.factor_fit import fit_factors
from rankfill._core.training.request import FitRequest
from rankfill._core.training.trained import TrainedModel
from tests.core.moods import DAY, END, ITEMS, START, USERS, fitted_past, moody, past_and_future


def trained(model):
    return TrainedModel(model, ListModel.blank(model.scale))


def rmse(errors):
    return np.sqrt(np.mean(np.square(errors)))


def apart_from_time(model, rows):
    return model.predict(model.users.take(rows.users), model.items.take(rows.items))


def replay(model):
    """The four figures of each rating of the future, just before it is given."""
    recommender, rows, figures = trained(model).recommender(), moody(), []
    for row in range(len(past_and_future()[0].users), len(rows.users)):
        known = rows.take(slice(row))
        theirs, of_item = (
            known.take(known.users == rows.users[row]),
            known.ratings[known.items == rows.items[row]],
        )
        is_fitted = len(theirs.users) == model.users.count[rows.users[row]]
        query = recommender.query(
            History.of_ratings(theirs.items, theirs.ratings, theirs.seconds * SECOND),
            row=rows.users[row] if is_fitted else -1,
            at=int(rows.seconds[row]) * SECOND,
        )
        totals = ItemTotals(np.array([len(of_item)]), np.array([of_item.sum()]))
        figures.append(np.ravel(recommender.predict_for(query, rows.items[row : row + 1], totals)))
    return np.transpose(figures)


def test_the_next_rating_is_predicted_better_and_as_well_as_the_report_says():
    (model, report), truth = fitted_past(), past_and_future()[1].ratings
    rating, _, low, high = replay(model)
    untimed = replay(replace(model, time=type(model.time)()))[0]
    assert rmse(rating - truth) < 0.85 * rmse(untimed - truth)
    assert 0.86 <= np.mean((low <= truth) & (truth <= high)) <= 0.95
    latest = report.validation.latest
    assert report.time_informs_ratings
    assert latest.rmse < latest.untimed_rmse < latest.baseline_rmse
    assert latest.rmse == pytest.approx(rmse(rating - truth), rel=0.15)
    assert latest.newcomer_ratings
    assert 0.8 <= latest.newcomer_coverage <= 0.97


def test_a_rating_among_the_fitted_ones_follows_its_sitting():
    is_tested = np.random.default_rng(0).random(len(moody().users)) < 0.15
    model, test = (
        fit_factors(moody().take(~is_tested).dataset(), FitRequest(), None).model,
        moody().take(is_tested),
    )
    rating, _, low, high = (
        trained(model).recommender().predict(test.users, test.items, moments=test.seconds * SECOND)
    )
    assert rmse(rating - test.ratings) < 0.8 * rmse(apart_from_time(model, test).rating - test.ratings)
    assert 0.86 <= np.mean((low <= test.ratings) & (test.ratings <= high)) <= 0.94


def test_long_after_the_log_a_prediction_is_the_formula():
    model, rows = fitted_past().model, moody()
    now = trained(model).recommender().predict(rows.users, rows.items)
    np.testing.assert_array_equal(now.rating, apart_from_time(model, rows).rating)


@pytest.mark.parametrize("dates", ["one", "shuffled", "without moods"])
def test_dates_that_say_nothing_change_no_rating(dates):
    rows = moody(0.0 if dates == "without moods" else 0.6)
    if dates != "without moods":
        shuffled = np.random.default_rng(0).permutation(rows.seconds)
        rows = rows._replace(seconds=shuffled if dates == "shuffled" else np.full(len(shuffled), START))
    model, report = fit_factors(rows.dataset(), FitRequest(), None)
    undated = fit_factors(Dataset(rows.log().ratings()), FitRequest(), None)
    predicted = trained(model).recommender().predict(rows.users, rows.items, moments=rows.seconds * SECOND)
    np.testing.assert_array_equal(predicted.rating, apart_from_time(undated.model, rows).rating)
    assert not report.time_informs_ratings
    assert not len(model.time.users.times)
    assert report.validation.rmse == undated.report.validation.rmse
    assert (report.validation.latest is None) == (dates == "one")


@pytest.mark.parametrize("biases", [True, False])
def test_a_papers_algorithm_is_measured_in_time_but_not_changed(biases):
    request = FitRequest(algorithm="als", rank=2, regularization=2.0, biases=biases)
    model, report = fit_factors(moody().dataset(), request, None)
    latest = report.validation.latest
    assert not model.time.moves_ratings
    assert latest.rmse == latest.untimed_rmse
    assert 0.8 < latest.baseline_rmse < 1.2


def test_the_replay_of_a_fit_asks_what_a_server_would():
    model, (past, _), log = fitted_past().model, past_and_future(), moody().log()
    biases = fit_biases(past.log().ratings().recompute(lambda some: model.scale.standardise(some.values)))
    questions, _ = questions_ahead(
        log, log.times > past.seconds[-1] * SECOND, DatedRatings.of(log), model, biases, 0
    )
    shifts = model.time.weights @ questions.features()
    ours = (questions.ratings - model.scale.spread * questions.errors(shifts))[
        np.argsort(questions.times, kind="stable")
    ]
    # A user's first question has their fitted row, but the residuals of a fold-in.
    assert np.quantile(np.abs(ours - replay(model)[0]), 0.9) < 1e-4


def test_the_kernels_average_as_their_formulas_do():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.choice([0, 5, 100, 9000, 900_000], 200)) * SECOND
    residuals, ratings = rng.normal(size=(2, 200)).astype(np.float32)
    starts, moments = (
        np.array([0, 200]),
        np.array([-DAY * SECOND, times[70], times[120] + 9, times[-1] + SECOND]),
    )
    averages, first = no_averages(4), np.zeros(4, np.int64)
    UserTimelines(starts, times, residuals, ratings).fill_averages(first, moments, averages)
    of_items = ItemTimelines(starts, times, residuals, ratings**2).averages(first, moments)
    for moment, found, of_item in zip(moments, averages, of_items.T, strict=True):
        averaged = np.array((residuals, ratings, residuals**2, np.ones(200)))
        np.testing.assert_allclose(found, averaged @ shares_near(times, moment).T, atol=1e-6)
        weights = np.maximum(1 - np.abs(times - moment) / np.array(ITEM_REACHES)[:, None], 0) ** 4
        np.testing.assert_allclose(of_item, weights @ residuals / (weights @ ratings**2 + 4), atol=1e-6)


def test_wild_and_backfilled_ratings_make_no_mood():
    recommender, items, moment = trained(fitted_past().model).recommender(), np.arange(60, 70), END * SECOND

    def predicted(ratings, times=None):
        history = History.of_ratings(np.arange(len(ratings)), np.array(ratings), times)
        return recommender.predict_for(recommender.query(history, at=moment), items).rating

    lately, low = moment - SECOND * np.arange(60, 0, -1), [1.0] * 60
    assert np.all(predicted(low[:4], lately[:4]) < predicted(low[:4]))
    np.testing.assert_allclose(predicted([*low[:4], 999], lately[:5]), predicted(low[:4], lately[:4]))
    np.testing.assert_array_equal(predicted(low, moment - 100 + np.arange(60)), predicted(low))


def test_an_items_reception_moves_it_within_bounds_and_a_wild_rating_does_not():
    model, one = fitted_past().model, np.array([3])

    def predicted(count, total):
        totals = ItemTotals(model.items.count[one] + count, model.time.item_totals[one] + total)
        return trained(model).recommender().predict(np.array([-1]), one, totals=totals).rating[0]

    assert predicted(9, 9.0) < predicted(2, 2.0) < predicted(0, 0.0) < predicted(9, 45.0)
    assert predicted(10**6, 1e6) == predicted(10**4, 1e4)
    assert predicted(1, 999.0) == predicted(-1, -3.0) == predicted(0, 2.0) == predicted(0, 0.0)


def test_an_influence_is_the_effect_of_leaving_that_rating_out():
    model, rows = fitted_past().model, moody().take(moody().users == 0)
    rated, user, items = (
        model.items.take(rows.items),
        model.users.take(slice(1)),
        model.items.take(np.arange(ITEMS)),
    )
    (regressors, targets), prior = model.regression(rated, rows.ratings), model.prior

    def predicted(kept):
        weighted = regressors.T * kept / (rated.noise * user.noise)
        pull = prior.precision @ prior.mean_for(rows.items)
        taste = np.linalg.solve(weighted @ regressors + prior.precision, weighted @ targets + pull)
        return items.factors @ taste[:-1] + taste[-1]

    effects = Influence.of(model, user, rows.items, rated, rows.ratings).on(items)[:, 5]
    by_refit, are_alike = predicted(1) - predicted(np.arange(len(targets)) != 5), effects != 0
    np.testing.assert_allclose(effects[are_alike], by_refit[are_alike], atol=1e-6)
    assert np.mean(are_alike[rows.items[5] % 2 :: 2]) > 0.9


def test_undated_ratings_and_dates_before_1970_go_beside_the_rest():
    log = moody().log()
    times = np.where(log.users % 4 == 0, np.iinfo(np.int64).min, log.times - (START + 200 * DAY) * SECOND)
    log = Actions.of(log.users, log.items, log.kinds, log.values, times, log.shape)
    latest = fit_factors(Dataset(log.ratings(), log), FitRequest(), None).report.validation.latest
    assert latest.since.startswith("1970-")
    assert latest.rmse < 0.9 * latest.untimed_rmse


def test_a_robot_does_not_decide_what_is_learned_of_time():
    log, count, rng = moody(0.0).log(), 2000, np.random.default_rng(0)
    robot = np.full(count, USERS), ITEMS + np.arange(count), np.zeros(count)
    runs, times = rng.choice([1, 5], count // 20).repeat(20), (END + 5 * np.arange(count)) * SECOND
    columns = map(np.append, (log.users, log.items, log.kinds, log.values, log.times), (*robot, runs, times))
    log = Actions.of(*columns, (USERS + 1, ITEMS + count))
    is_tested = (log.users < USERS) & (rng.random(len(log)) < 0.1)
    train, test = log.select(~is_tested), log.select(is_tested)
    request = FitRequest(rank=2, options={"max_sweeps": 30})
    model = fit_factors(Dataset(train.ratings(), train), request, None).model
    rating = trained(model).recommender().predict(test.users, test.items, moments=test.times).rating
    assert rmse(rating - test.values) < 1.03 * rmse(apart_from_time(model, test).rating - test.values)
