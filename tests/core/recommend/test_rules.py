"""On a catalogue so large that only some of its items are candidates."""

import numpy as np
import pytest

from rankfill._core.recommend.candidates import FEW_ENOUGH, Evidence
from rankfill._core.recommend.rules import NO_RULES, Boost, Cap, Rules
from rankfill._core.recommend.similarity import similarities
from rankfill._core.recommend.spec import ListSpec
from tests.core.logs import fitted_shop, fitted_warehouse, similar_to, viewer

ITEMS = np.arange(1500)
SEEN = [1, 5, 41]


class Remainders:
    """A property whose value is the remainder of the item's number."""

    def __init__(self, divisor):
        self.divisor = divisor

    def of(self, items):
        return [[item % self.divisor] for item in items.tolist()]

    def members(self, value):
        return ITEMS % self.divisor == value


BOOSTS = [Boost(ITEMS % 7 == 0, 30.0), Boost(ITEMS < 100, 0.1)]
RULES = {
    "none": NO_RULES,
    "boosts": Rules(BOOSTS),
    "cap": Rules(cap=Cap(Remainders(101), 6)),
    "diversity": Rules(diversity=0.6),
    "all": Rules(BOOSTS, Cap(Remainders(101), 6), 0.6),
}
LISTS = [
    (order, name)
    for order in ("relevance", "trending", "rating", "similar")
    for name, rules in RULES.items()
    if order in ("relevance", "trending") or not rules.boosts
]


@pytest.fixture(scope="module")
def recommender():
    recommender = fitted_warehouse().model.recommender()
    assert recommender.item_count == len(ITEMS) > 3 * FEW_ENOUGH
    return recommender


def listed(recommender, k, order="relevance", rules=NO_RULES, eligible=None):
    if order == "similar":
        return similar_to(recommender, SEEN[0], k, eligible, rules)
    return recommender.recommend(viewer(recommender, SEEN), ListSpec(k, order, eligible, rules=rules))


@pytest.mark.parametrize(("order", "name"), LISTS)
def test_a_list_fills_up_and_starts_with_every_shorter_one(recommender, order, name):
    rules, eligible = RULES[name], ITEMS % 10 != 3
    whole = listed(recommender, 2000, order, rules, eligible)
    allowed = np.setdiff1d(ITEMS[eligible], SEEN[:1] if order == "similar" else SEEN)
    if order == "similar":  # An item that has nothing in common with it is not listed.
        allowed = allowed[similarities(recommender.lists, recommender.live, SEEN[0])[allowed] != 0]
    if rules.cap:
        assert len(set(whole.items) & set(allowed)) == len(whole.items)
        assert np.bincount(whole.items % 101).tolist() == [6] * 101
    else:
        assert sorted(whole.items) == allowed.tolist()
    assert np.isfinite(whole.scores).all()
    assert np.all(np.diff(whole.scores) <= 0)
    for k in (1, 10, 50, 51, 260):
        np.testing.assert_equal(
            tuple(listed(recommender, k, order, rules, eligible)), (whole.items[:k], whole.scores[:k])
        )


def test_an_items_score_does_not_depend_on_the_other_candidates(recommender):
    evidence = Evidence(recommender.lists.signals, viewer(recommender, SEEN), recommender.live)
    items, score = ITEMS.astype(np.int32), recommender.lists.ranker.score
    whole = score(evidence.features(items))
    for some in (items[9:10], items[::7], items[1395:]):
        np.testing.assert_allclose(score(evidence.features(some)), whole[some], rtol=1e-5)


def test_the_candidates_hold_nearly_all_of_the_top_ten_of_a_scan(recommender):
    found = []
    for item in range(0, 200, 7):
        user = viewer(recommender, [item + 8, item])
        evidence = Evidence(recommender.lists.signals, user, recommender.live)
        others = np.setdiff1d(ITEMS, user.user.items).astype(np.int32)
        best = others[np.argsort(-recommender.lists.ranker.score(evidence.features(others)))[:10]]
        found.append(np.isin(best, recommender.recommend(user, ListSpec(10)).items))
    assert np.mean(found) > 0.8


@pytest.mark.parametrize("order", ["relevance", "trending"])
def test_a_narrow_filter_or_a_large_boost_reaches_any_item(recommender, order):
    for item in [*listed(recommender, 2000, order).items[[300, 900, -1]], 1499]:
        only = item == ITEMS
        assert listed(recommender, 10, order, eligible=only).items.tolist() == [item]
        for boost in (Boost(only, 1e9), Boost(~only, 1e-9)):
            assert listed(recommender, 1, order, Rules([boost] * 2)).items.tolist() == [item]


@pytest.mark.parametrize("promotes", [True, False])
def test_boosts_reach_an_item_that_only_their_product_favours(recommender, promotes):
    item = listed(recommender, 2000).items[-200]
    halves = [(side == ITEMS % 3) | (item == ITEMS) for side in (0, 1)]
    boosts = [Boost(half, 1e9) if promotes else Boost(~half, 1e-9) for half in halves]
    assert listed(recommender, 1, rules=Rules(boosts)).items.tolist() == [item]


@pytest.mark.parametrize("order", ["relevance", "similar"])
def test_more_diversity_keeps_the_best_item_and_makes_the_others_less_alike(order):
    recommender = fitted_shop().model.recommender()
    lists = [listed(recommender, 10, order, Rules(diversity=each)).items for each in (0, 0.3, 1)]
    assert len({items[0] for items in lists}) == 1
    directions = (recommender.live.directions[items] for items in lists)
    plain, some, full = (np.mean(each @ each.T) for each in directions)
    assert plain > some >= full
