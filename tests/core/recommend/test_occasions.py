"""Baskets, groups of variants, users' properties and the hour, in logs that are made to have them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from rankfill._core.codes import FIRST_TYPE, MINUTE, RATING
from rankfill._core.data.content import ItemContent, ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.groups import NO_GROUP, FittedGroups
from rankfill._core.data.user_properties import UserProperties
from rankfill._core.recommend.audience import best_first
from rankfill._core.recommend.baskets import ALL_TYPES, Baskets
from rankfill._core.recommend.rules import Boost, Rules
from rankfill._core.recommend.signals.fit_input import FitInput
from rankfill._core.recommend.signals.rhythm import Rhythm
from rankfill._core.recommend.signals.segment import Segment
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.recommend.users.history import History
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest
from rankfill._core.training.stored.arrays import FORMAT_VERSION, from_arrays, to_arrays
from tests.core.logs import DAY, END, GENRES, HOUR, START, fitted_shop, joined, log_of, member, shop, viewer

BUY, VIEW = FIRST_TYPE, FIRST_TYPE + 1


def fitted(log, **more):
    """As it is after being stored."""
    model = fit(
        Dataset(log.ratings(), log, **more), FitRequest(algorithm="als", rank=2, regularization=1.0)
    ).model
    return from_arrays(to_arrays(model), FORMAT_VERSION).recommender()


def top(recommender, query, k=10, **spec):
    return recommender.recommend(query, ListSpec(k, **spec)).items.tolist()


@cache
def camera_shop():
    """Four mounts, each with five cameras (0 to 4) and three lenses (5 to 7). Nobody buys a camera 4."""
    rng, rows = np.random.default_rng(0), []
    for user in range(240):
        at, first = START + user * HOUR, 8 * (user % 4)
        rows += [
            (user, first + camera, at + step * MINUTE, VIEW)
            for step, camera in enumerate(rng.permutation(5)[:3])
        ]
        rows += [(user, first + item, at + 9 * MINUTE, BUY) for item in (rng.integers(4), rng.integers(5, 8))]
    return fitted(log_of(*np.array(rows).T, types=("buy", "view")))


def together(recommender, cart, k=3, types=("buy",), query=None):
    query, spec = (
        (query or recommender.query())._replace(items=np.array(cart)),
        ListSpec(k, "together", basket_types=types),
    )
    return set(recommender.recommend(query, spec).items.tolist()), recommender.basis_of_cart(query, types)


def test_a_camera_gets_its_lenses_even_if_it_has_never_been_bought():
    assert together(camera_shop(), [9]) == ({13, 14, 15}, "baskets")
    assert together(camera_shop(), [12]) == ({13, 14, 15}, "few_baskets")
    assert together(camera_shop(), [1, 9], 6)[0] == {5, 6, 7, 13, 14, 15}


def test_the_type_says_whose_baskets_count():
    assert together(camera_shop(), [9], 4, ("view",)) == ({8, 10, 11, 12}, "baskets")
    assert together(camera_shop(), [9], 7, ("rent", ALL_TYPES)) == (set(range(8, 16)) - {9}, "baskets")
    assert together(camera_shop(), [9], types=("rent",))[1] == "similar"


def test_postage_comes_after_what_really_goes_with_an_item():
    """Each of five cameras has a lens, which one in four of its buyers takes."""
    rows = [
        (user, item, START + user * HOUR, BUY)
        for user in range(100)
        for item in (user % 5, 10, 5 + user % 5)[: 2 + (user % 4 == 0)]
    ]
    assert together(fitted(log_of(*np.array(rows).T, types=("buy",))), [3], k=1)[0] == {8}


def test_the_cart_leads_whatever_the_user_has_done():
    assert together(camera_shop(), [9], query=viewer(camera_shop(), [0, 1, 2, 5, 6, 0]))[0] == {13, 14, 15}


def test_one_users_many_baskets_do_not_outweigh_many_users():
    regular = log_of(0, np.tile([0, 1], 20), np.arange(20).repeat(2) * DAY + START)
    others = log_of(np.arange(1, 11).repeat(2), np.tile([0, 2], 10), START)
    sums = Baskets.fit(joined(regular, others)).count(0, np.array([0]), np.ones(1), 100, 3).sums
    assert sums[2] > sums[1] > sums[0] == pytest.approx(0, abs=1e-6)


def test_an_hourly_test_order_does_not_crowd_out_the_latest_baskets():
    probe = log_of(0, np.tile([0, 1], 700), np.arange(700).repeat(2) * (DAY // 24) + START + DAY)
    others = log_of(np.arange(1, 11).repeat(2), np.tile([0, 2], 10), START)
    sums = Baskets.fit(joined(probe, others)).count(0, np.array([0]), np.ones(1), 600, 3).sums
    assert sums[2] > sums[1] > 0


@cache
def sized_shop():
    """The shop with each item in three sizes: 3n, 3n + 1 and 3n + 2. Size 1 is the commonest."""
    log = shop(200, 60, 6)
    sizes = np.random.default_rng(0).choice(3, len(log), p=(0.2, 0.6, 0.2))
    log = replace(log, items=(3 * log.items + sizes).astype(np.int32), shape=(200, 180))
    return fitted(log, groups=np.arange(180) // 3)


@pytest.mark.parametrize("order", ["relevance", "trending", "rating", "similar", "together"])
def test_every_order_lists_each_product_once_and_none_that_was_had(order):
    query = viewer(sized_shop(), [0, 14])._replace(items=np.array([26]))
    products = [item // 3 for item in top(sized_shop(), query, 200, order=order)]
    assert sorted(products) == sorted(set(range(60)) - {0, 4, 8})


def test_any_variant_teaches_the_same_and_the_best_that_is_allowed_is_listed():
    recommender, sizes = sized_shop(), np.arange(180) % 3
    usual = top(recommender, viewer(recommender, [12]), 5)
    assert usual == top(recommender, viewer(recommender, [14]), 5)
    assert [item // 3 % GENRES for item in usual] == [0] * 5
    assert usual[0] % 3 == 1
    largest = [item - item % 3 + 2 for item in usual]
    assert top(recommender, viewer(recommender, [12]), 5, eligible=sizes == 2) == largest
    assert top(recommender, viewer(recommender, [12]), 5, rules=Rules([Boost(sizes == 2, 1.01)])) == largest
    assert 14 in top(recommender, viewer(recommender, [14]), 60, allow_seen=["*"])


def test_a_group_is_described_by_what_most_of_its_variants_share():
    contents = [ItemContent("Boot", tags=[size]) for size in ("small", "medium", "large")] + [
        ItemContent("Hat", tags=["small"])
    ]
    groups = FittedGroups.of(np.array([5, 5, 5, NO_GROUP]), log_of(0, [1, 3], START))
    kept = groups.leaders_content(ItemTerms.of(contents))
    expected = ItemTerms.of([ItemContent(), ItemContent("Boot"), ItemContent(), contents[3]])
    assert (kept.starts.tolist(), kept.terms.tolist()) == (expected.starts.tolist(), expected.terms.tolist())


def described(**properties):
    return UserProperties.of([(0, properties)])


def everyone(users, **columns):
    return UserProperties.of(
        (user, {name: of(user) for name, of in columns.items()}) for user in range(users)
    )


def test_properties_choose_a_newcomers_list_and_fade_as_a_history_grows():
    recommender = fitted(
        shop(200, 60, 6), user_properties=everyone(200, age=lambda user: user % GENRES * 20 + user % 17)
    )
    newcomer = recommender.query(properties=described(age=47.5))
    assert {item % GENRES for item in top(recommender, newcomer, 5)} == {2}
    regular = viewer(recommender, range(21, 60, GENRES))._replace(properties=newcomer.properties)
    assert {item % GENRES for item in top(recommender, regular, 2)} == {1}


def test_a_property_that_says_nothing_or_is_for_filters_alone_is_left_out():
    useless = {"lucky": lambda user: user // 7 % 5, "name": str, "_genre": lambda user: user % GENRES}
    assert not Segment.fit(FitInput(shop(), user_properties=everyone(400, **useless))).regression
    both = everyone(400, **useless, genre=lambda user: f"g{user % GENRES}")
    regression = Segment.fit(FitInput(shop(), user_properties=both)).regression
    assert regression.predict(described(lucky=1, genre="unheard of")) is None
    assert np.array_equal(
        regression.predict(described(genre="G1", lucky=1)), regression.predict(described(genre="g1"))
    )


def test_properties_shift_predicted_ratings_until_ratings_say_otherwise():
    rng = np.random.default_rng(0)
    users, items = np.nonzero(rng.random((120, 30)) < 0.6)
    values = 3 + np.where(users % 2 == items % 2, 1, -1) + rng.normal(0, 0.3, len(users))
    known = everyone(120, side=lambda user: user % 2 == 0)
    recommender = fitted(log_of(users, items, START, RATING, values, types=()), user_properties=known)

    def lead(*history):
        query = recommender.query(*history, properties=described(side=True))
        return -np.diff(recommender.predict_for(query, np.array([28, 29])).rating)[0]

    assert lead() > 1.5
    assert lead(History.of_ratings(np.arange(20), 2.0 + 2 * (np.arange(20) % 2))) < -1.5


def daily_log(items_of):
    """Each of 80 users acts on 24 days, at 7:00 or at 20:00."""
    rng = np.random.default_rng(0)
    users, evening = np.arange(80).repeat(24), rng.integers(2, size=80 * 24)
    times = (
        START
        + np.tile(np.arange(24), 80) * DAY
        + (7 + 13 * evening) * HOUR
        + rng.integers(60, size=len(users)) * MINUTE
    )
    return log_of(users, items_of(users, evening, rng), times)


def test_everyones_list_follows_the_hour():
    recommender = fitted(
        daily_log(lambda users, evening, rng: 2 * rng.integers(20, size=len(users)) + evening)
    )
    for evening, hour in enumerate((7, 20)):
        assert {item % 2 for item in top(recommender, recommender.query(at=END + hour * HOUR))} == {evening}


def test_a_users_list_follows_their_own_habits():
    log = daily_log(lambda users, evening, _: (users + 7 * evening) % 20)
    recommender = fitted(log)
    assert not recommender.lists.signals.rhythm.hours.size
    for hour, item in (7, 3), (20, 10):
        query = member(recommender, log, 3)._replace(at=START + 24 * DAY + hour * HOUR)
        assert top(recommender, query, 1, allow_seen=["*"]) == [item]


def test_the_weekday_is_learned_but_a_single_busy_day_is_not():
    rng = np.random.default_rng(0)
    days, users = rng.integers(70, size=3000), rng.integers(1500, size=3000)
    times = START + days * DAY + rng.integers(24, size=3000) * HOUR
    weekly = Rhythm.fit(FitInput(log_of(users, 10 * (days % 7 < 2) + rng.integers(10, size=3000), times)))
    assert weekly.weekdays.size
    assert not weekly.hours.size
    assert not Rhythm.fit(FitInput(log_of(users, days, times))).weekdays.size


def test_without_a_rhythm_a_list_does_not_depend_on_the_clock():
    recommender = fitted_shop().model.recommender()
    assert recommender.lists.signals.rhythm.scorer(viewer(recommender, [1]), recommender.live) is None


def test_users_come_best_first_in_batches_with_none_twice():
    scores = np.random.default_rng(0).integers(20, size=500).astype(float)
    assert np.concatenate(list(best_first(scores, 3))).tolist() == np.argsort(-scores, kind="stable").tolist()
