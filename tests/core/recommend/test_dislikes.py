import numpy as np
import pytest

from rankfill._core.codes import DISMISSAL, FIRST_TYPE, RATING, UNDATED
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.recommend.users.history import History
from tests.core.logs import END, HOUR, START, fit_log, fitted_shop, log_of, viewer
from tests.core.samples import rater

FIRST, SECOND, THIRD = 0, 1, 2


def cinema(users, items, *, dated):
    """A third of the users watch a trilogy in order, and nearly all love it. All rate a few other films."""
    rng, rows = np.random.default_rng(0), []
    for user in range(users):
        others = 3 + rng.choice(items - 3, 5, replace=False)
        films = [(film, rng.choice([1, 3, 3, 4, 4, 5])) for film in others]
        films[2:2] = [(film, 5 if user % 30 != 27 else 2) for film in (FIRST, SECOND, THIRD)] * (
            user % 3 == 0
        )
        rows += [
            (user, film, START + (user * 10 + step) * HOUR, stars) for step, (film, stars) in enumerate(films)
        ]
    users, items, times, stars = np.array(rows).T
    return log_of(users, items, times if dated else UNDATED, RATING, stars)


@pytest.fixture(
    scope="module",
    params=[(9, 15, False), (700, 60, False), (700, 60, True)],
    ids=["tiny", "undated", "dated"],
)
def recommender(request):
    users, items, dated = request.param
    return fit_log(cinema(users, items, dated=dated), options={"max_sweeps": 30}).model.recommender()


def place_of_the_third(recommender, query):
    return recommender.recommend(query, ListSpec(99)).items.tolist().index(THIRD)


@pytest.mark.parametrize("liked", [[], [7]])
def test_disliking_two_films_sinks_the_third_and_liking_them_lifts_it(recommender, liked):
    def place(stars):
        query = rater(recommender, [FIRST, SECOND, *liked], [stars, stars] + [5] * len(liked))
        return place_of_the_third(recommender, query)

    assert place(5) == 0
    assert place(1) >= 5


def test_on_thin_data_a_popular_sequel_sinks_too():
    recommender = fit_log(cinema(45, 30, dated=True)).model.recommender()
    assert place_of_the_third(recommender, rater(recommender, [FIRST, SECOND], [1, 1])) >= 5


def test_a_dislike_stands_though_the_film_was_viewed_again_and_again(recommender):
    items, kinds = np.tile([FIRST, SECOND], 4), np.repeat([FIRST_TYPE, RATING, FIRST_TYPE, FIRST_TYPE], 2)
    query = recommender.query(History(items, kinds, np.ones(8), END + np.arange(8)))
    assert place_of_the_third(recommender, query) >= 5
    assert not any(map(len, recommender.explain(query, np.arange(2, 15))))


def test_only_what_was_liked_is_a_reason(recommender):
    query = rater(recommender, [FIRST, SECOND, 7, 8, 9], [1, 2, 5, 5, 1])
    reasons = np.concatenate(recommender.explain(query, recommender.recommend(query, ListSpec(99)).items))
    assert set(query.user.history.items[reasons]) == {7, 8}


def test_where_ratings_are_thumbs_a_low_one_between_them_is_no_reason():
    """Most are thumbs down, so the mean lies below what counts as a dislike."""
    users, items = np.divmod(np.arange(150), 10)
    log = log_of(users, items, UNDATED, RATING, np.where((users < 4) & (items < 3), 5, 1))
    recommender = fit_log(log).model.recommender()
    query = rater(recommender, [FIRST], [2])
    assert query.user.dislikes[0, 0] > 0
    assert not any(map(len, recommender.explain(query, np.arange(1, 10))))


def test_a_dismissal_bars_its_item_and_is_no_sign_of_interest():
    recommender = fitted_shop().model.recommender()
    dismissing = viewer(recommender, [1, 5], DISMISSAL)
    as_a_stranger = recommender.recommend(
        viewer(recommender, []), ListSpec(50, eligible=~np.isin(np.arange(recommender.item_count), [1, 5]))
    )
    np.testing.assert_equal(recommender.recommend(dismissing, ListSpec(50)), as_a_stranger)
    assert not any(map(len, recommender.explain(dismissing, as_a_stranger.items)))


def test_where_a_dislike_says_nothing_of_its_neighbours_it_still_shows_where_the_user_is():
    """Students take the courses of their term, and how they like one has nothing to do with the next."""
    rng, users = np.random.default_rng(0), np.arange(900).repeat(6)
    courses = users % 10 * 8 + rng.random((900, 8)).argsort(axis=1)[:, :6].ravel()
    log = log_of(users, courses, UNDATED, RATING, rng.integers(1, 6, len(users)))
    recommender = fit_log(log, options={"max_sweeps": 10}).model.recommender()
    query = rater(recommender, [8, 9], [1, 1])
    listed = recommender.recommend(query, ListSpec(6)).items
    assert sorted(listed) == [10, 11, 12, 13, 14, 15]
    assert not any(map(len, recommender.explain(query, listed)))
