from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.recommend.liking import good_rating
from rankfill._core.recommend.live.state import NewItems
from rankfill._core.recommend.ranker import Ranker
from rankfill._core.recommend.recommender import Recommender
from rankfill._core.recommend.signals.cooccurrence import CooccurrenceCounts
from rankfill._core.recommend.signals.item_weights import ItemWeights
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest
from rankfill._core.training.stored.arrays import from_arrays, to_arrays
from tests.core import twins
from tests.core.logs import similar_to
from tests.core.samples import fitted, person, rater, stars

ORDERS = ["relevance", "rating", "prediction"]


@pytest.fixture(scope="module")
def recommender():
    return fitted().model.recommender()


@pytest.fixture(scope="module")
def released():
    """What format 1 would have kept of the same model."""
    return from_arrays(to_arrays(fitted().model), 1).recommender()


@pytest.fixture(scope="module")
def camps():
    """Users choose at random, and like the items of their own parity."""
    rng = np.random.default_rng(0)
    users, items = np.nonzero(rng.random((200, 60)) < 0.3)
    values = np.where(users % 2 == items % 2, 4, 1) + rng.integers(0, 2, len(users))
    ratings = RatingMatrix.from_triplets(users, items, values)
    return ratings, fit(Dataset(ratings), FitRequest()).model.recommender()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("k", [1, 10, 400])
def test_the_pruned_search_finds_what_scoring_everything_finds(recommender, released, order, k):
    recommender = released if order == "relevance" else recommender
    model, rng = recommender.model, np.random.default_rng(k)
    for user in range(0, 600, 40):
        someone, eligible = person(recommender, stars()[0], user), rng.random(300) < 0.7
        if order == "relevance":
            scores = twins.released_relevance(recommender, someone)
        else:
            scores = model.expect(someone.user.row, model.items)
        if order == "rating":
            scores = np.minimum(scores, 5) - stars()[0].values.std() / np.sqrt(1 + model.items.count)
        allowed = np.setdiff1d(np.flatnonzero(eligible), someone.user.items)
        found = recommender.recommend(someone, ListSpec(k, order, eligible))
        assert np.isin(found.items, allowed).all()
        np.testing.assert_allclose(found.scores, np.sort(scores[allowed])[::-1][:k], rtol=1e-3, atol=1e-9)
        np.testing.assert_allclose(found.scores, scores[found.items], rtol=1e-3, atol=1e-9)


def test_few_links_and_many_are_both_followed_exactly(released):
    recommender, rng = released, np.random.default_rng(0)
    outnumber_the_items = set()
    for count in [1, 1, 30, 1, 2, 100] * 5:
        someone = rater(recommender, rng.choice(300, count, replace=False), rng.uniform(1, 5, count))
        outnumber_the_items.add(
            np.diff(recommender.lists.signals.item_weights.rows.starts)[someone.user.items].sum() > 300
        )
        best = np.sort(np.delete(twins.released_relevance(recommender, someone), someone.user.items))[::-1][
            :10
        ]
        np.testing.assert_allclose(recommender.recommend(someone, ListSpec(10)).scores, best, rtol=1e-3)
    assert outnumber_the_items == {False, True}


def test_the_bound_loses_no_item_whose_bias_is_lost_in_rounding():
    model = fitted().model.factor_model
    flat = replace(model.items, factors=0 * model.items.factors, bias=np.full(300, -1e-20, np.float32))
    recommender = replace(fitted().model, factor_model=replace(model, items=flat)).recommender()
    stranger = rater(recommender)
    assert recommender.recommend(stranger, ListSpec(1, "prediction")).items.tolist() == [0]


@pytest.mark.parametrize("order", ORDERS)
def test_a_longer_list_starts_with_the_shorter_one_even_among_ties(order):
    recommender = fitted().model.recommender(NewItems(np.full(40, 30), np.full(40, 4.0)))
    someone = person(recommender, stars()[0], 3)
    everything = recommender.recommend(someone, ListSpec(999, order)).items.tolist()
    assert sorted([*everything, *someone.user.items]) == list(range(340))
    for k in (0, 1, 7, 50):
        assert recommender.recommend(someone, ListSpec(k, order)).items.tolist() == everything[:k]


def test_relevance_finds_more_liked_items_than_the_predicted_rating(recommender):
    train, test = stars()
    liked = test.select(test.values >= 4)

    def hits(order):
        lists = (
            (user, recommender.recommend(person(recommender, train, user), ListSpec(10, order)))
            for user in range(600)
        )
        return sum(np.isin(found.items, liked.items[liked.users == user]).sum() for user, found in lists)

    assert hits("relevance") > 1.3 * hits("prediction")


@pytest.mark.slow
def test_the_order_does_not_depend_on_the_rating_scale(recommender):
    train = stars()[0]
    rescaled = train.with_values(train.values * 25 - 70)
    other = fit(Dataset(rescaled), FitRequest()).model.recommender()

    def lists(each, ratings, order):
        people = (person(each, ratings, user, folded=user % 2) for user in range(20))
        return [each.recommend(someone, ListSpec(10, order)).items for someone in people]

    def unlearned(each):
        return Recommender(each.model, replace(each.lists, ranker=Ranker()))

    for order in ORDERS:
        np.testing.assert_array_equal(
            lists(unlearned(recommender), train, order), lists(unlearned(other), rescaled, order)
        )
    # Learning the network magnifies rounding, so near ties may change places.
    pairs = zip(lists(recommender, train, "relevance"), lists(other, rescaled, "relevance"), strict=True)
    assert np.mean([np.isin(*pair) for pair in pairs]) > 0.9


@pytest.mark.parametrize("order", ["relevance", "rating"])
def test_one_rave_does_not_outrank_many_good_ratings(order):
    recommender = fitted().model.recommender(NewItems(np.array([1, 60]), np.array([5.0, 4.2])))
    listed = recommender.recommend(person(recommender, stars()[0], 0), ListSpec(999, order)).items.tolist()
    assert listed.index(301) < listed.index(300)


@pytest.mark.parametrize("algorithm", ["bayes", "als"])
@pytest.mark.parametrize("order", ["relevance", "rating"])
def test_one_rave_in_the_fit_leads_nobodys_list(camps, algorithm, order):
    users, items, values = camps[0].users, camps[0].items, camps[0].values
    ratings = RatingMatrix.from_triplets([*users, 2], [*items, 60], [*values, 5])
    recommender = fit(Dataset(ratings), FitRequest(algorithm=algorithm)).model.recommender()
    for user in range(200):
        assert 60 not in recommender.recommend(person(recommender, ratings, user), ListSpec(10, order)).items


def model_with(learned_ranker):
    model = fitted().model
    assert model.list_model.ranker.is_learned
    return model if learned_ranker else replace(model, list_model=replace(model.list_model, ranker=Ranker()))


@pytest.mark.parametrize("is_learned", [False, True])
def test_a_well_received_new_item_reaches_many_top_tens(is_learned):
    """It competes with what is known to suit each user."""
    recommender = model_with(is_learned).recommender(NewItems(np.array([200]), np.array([4.8])))
    shown = [
        300 in recommender.recommend(person(recommender, stars()[0], user), ListSpec(10)).items
        for user in range(50)
    ]
    assert np.mean(shown) > 0.35


def test_links_reach_a_niche_outside_the_head():
    rng = np.random.default_rng(0)
    crowd, niche = np.nonzero(rng.random((500, 40)) < 0.3), np.nonzero(rng.random((12, 8)) < 0.6)
    users, items = np.append(crowd[0], niche[0] + 500), np.append(crowd[1], niche[1] + 40)
    chosen = RatingMatrix.from_triplets(users, items, np.ones(len(users))).pattern
    links = ItemWeights.of(chosen, CooccurrenceCounts.of(chosen, largest_head=20)).rows
    assert set(links.columns[links.span(40)]) == set(range(41, 48))
    assert (links.values[links.span(40)] > 0).all()


def test_reasons_are_the_users_own_good_ratings(camps):
    ratings, recommender = camps
    someone = person(recommender, ratings, 0)
    reasons = recommender.explain(someone, recommender.recommend(someone, ListSpec(5)).items)
    assert all(map(len, reasons))
    assert np.median(list(map(len, reasons))) >= 3
    assert all((someone.user.history.values[positions] >= 4).all() for positions in reasons)


@pytest.mark.parametrize(("is_learned", "least_share"), [(False, 0.9), (True, 0.6)])
def test_without_its_first_reason_an_item_scores_lower(is_learned, least_share):
    """Reasons are read off the signals, which the network may weigh against one another."""
    recommender = model_with(is_learned).recommender()
    lower = []
    for user in range(40):
        someone = person(recommender, stars()[0], user, folded=True)
        best = recommender.recommend(someone, ListSpec(1))
        for reason in recommender.explain(someone, best.items)[0][:1]:
            rest = recommender.query(someone.user.history.take(np.arange(len(someone.user.items)) != reason))
            lower.append(
                recommender.recommend(rest, ListSpec(1, eligible=np.arange(300) == best.items)).scores
                < best.scores
            )
    assert len(lower) > 30
    assert np.mean(lower) > least_share


def test_similar_items_are_liked_by_the_same_people(camps):
    similar = similar_to(camps[1], 4, 20).items
    assert 4 not in similar
    assert (similar % 2 == 0).all()


def test_threads_share_a_recommender(recommender):
    def top(user):
        return recommender.recommend(person(recommender, stars()[0], user), ListSpec(10)).items.tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(top, range(300))) == [top(user) for user in range(300)]


@pytest.mark.parametrize(
    ("values", "line"),
    [([1, 2, 3, 3, 4, 4, 5, 5], 3.5), ([0, 1, 1, 1, 1], 0.5), ([1, 4, 5, 5, 5], 4.5), ([7, 7], 7)],
)
def test_a_good_rating_is_one_in_the_upper_half(values, line):
    assert good_rating(np.array(values, float)) == line
