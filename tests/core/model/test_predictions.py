import numpy as np
import pytest

from rankfill._core.data.dataset import Dataset
from rankfill._core.data.scale import Scale
from rankfill._core.recommend.live.state import NewItems
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest
from rankfill._core.training.trained import TrainedModel
from tests.core import twins
from tests.core.samples import fitted, person, rater, rmse, stars


@pytest.fixture(params=["bayes", "als"])
def recommender(request):
    return fitted(request.param).model.recommender()


def test_intervals_hold_nine_ratings_in_ten_and_stay_on_the_scale(recommender):
    test = stars()[1]
    rating, _, low, high = recommender.predict(test.users, test.items)
    assert 0.87 <= np.mean((low <= test.values) & (test.values <= high)) <= 0.93
    assert np.all((low >= 1) & (low <= rating) & (rating <= high) & (high <= 5))


def test_surer_predictions_are_better(recommender):
    test = stars()[1]
    rating, stddev, _, _ = recommender.predict(test.users, test.items)
    fifths = np.array_split(np.argsort(stddev), 5)
    surest, least_sure = (rmse(rating[part], test.values[part]) for part in (fifths[0], fifths[-1]))
    assert surest < 0.7 * least_sure


def test_fewer_ratings_mean_wider_intervals(recommender):
    users, items = (np.argsort(side.count) for side in (recommender.model.users, recommender.model.items))

    def stddev(some_users, some_items):
        return recommender.predict(
            *(grid.ravel() for grid in np.meshgrid(some_users, some_items))
        ).stddev.mean()

    well_known = stddev(users[-50:], items[-50:])
    assert well_known < stddev(users[:50], items[-50:]) < stddev([-1], items[-50:])
    assert well_known < stddev(users[-50:], items[:50]) < stddev(users[-50:], [-1])


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["bayes", "als"])
def test_folded_in_users_do_about_as_well_as_fitted_ones(algorithm):
    train, test = stars()
    without = fit(
        Dataset(train.select(train.users >= 100)), FitRequest(algorithm=algorithm)
    ).model.recommender()
    theirs = test.select(test.users < 100)
    people = [person(without, train, user, folded=True) for user in range(100)]
    folded = without.predict(theirs.users + 600, theirs.items, people).rating
    refitted = fitted(algorithm).model.recommender().predict(theirs.users, theirs.items).rating
    assert rmse(folded, theirs.values) < 1.02 * rmse(refitted, theirs.values)


def test_fold_in_does_not_depend_on_the_order_of_the_ratings(recommender):
    items, ratings = np.arange(30), np.arange(30) % 5 + 1.0
    one, other = rater(recommender, items, ratings), rater(recommender, items[::-1], ratings[::-1])
    np.testing.assert_array_equal(one.user.row.factors, other.user.row.factors)


def test_a_new_item_moves_towards_its_ratings_as_they_add_up():
    model = fitted().model
    recommender = model.recommender(NewItems(np.array([0, 1, 10, 100]), np.array([0.0, 4.5, 4.5, 4.5])))
    rating, stddev, _, _ = recommender.predict(np.full(5, -1), np.array([-1, 300, 301, 302, 303]))
    assert rating[0] == rating[1] < rating[2] < rating[3] < rating[4]
    assert rating[4] - model.factor_model.unknown_user.bias[0] == pytest.approx(4.5, abs=0.1)
    assert stddev[4] < stddev[0]


@pytest.mark.parametrize("users", [np.arange(300), np.array([7])])
def test_the_forecast_is_what_the_calibration_assumed(recommender, users):
    model = recommender.model
    rows = model.users.take(users), model.items.take(np.arange(300))
    np.testing.assert_allclose(model.predict(*rows), twins.forecast(model, *rows), rtol=1e-6)


def test_a_blank_model_answers_from_averages():
    new = NewItems(np.array([50, 50, 1]), np.array([2.0, 4.5, 5.0]))
    recommender = TrainedModel.blank(Scale(3.2, 1.0, 1.0, 5.0)).recommender(new)
    stranger, harsh = (rater(recommender, np.zeros(count, int), np.ones(count)) for count in (0, 1))
    assert recommender.recommend(stranger, ListSpec(9)).items.tolist() == [1, 0, 2]
    assert recommender.recommend(harsh, ListSpec(9, "rating")).items.tolist() == [1, 2]
    assert (
        recommender.predict_for(harsh, np.array([1])).rating
        < recommender.predict_for(stranger, np.array([1])).rating
    )
