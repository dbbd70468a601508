import subprocess
import sys

import numpy as np
import pytest

from rankfill._core.data.outliers import Tally, find_outliers
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.data.screening import screen
from rankfill._core.theory.planted import Noise, plant
from tests.core.samples import stars

STARS = {1: 6, 2: 11, 3: 27, 4: 35, 5: 21}
TEN_POINTS = dict(enumerate([2, 2, 3, 4, 8, 13, 22, 23, 13, 10], start=1))
SLIDER = dict.fromkeys(np.linspace(-10, 10, 2001).round(2).tolist(), 1)


def outliers_in(usual, others, times=1):
    counts = [*(count * times for count in usual.values()), *others.values()]
    return find_outliers(Tally.of([*usual, *others], counts))


@pytest.mark.parametrize("times", [1, 30, 50_000])
@pytest.mark.parametrize("usual", [STARS, TEN_POINTS, SLIDER], ids=["stars", "ten points", "slider"])
@pytest.mark.parametrize("wild", [{999: 1}, {-80: 1}, {55: 2}, {-1e30: 1, -99: 2, 55: 1, 999: 3, 100_000: 1}])
def test_wild_values_are_found_on_either_side(usual, wild, times):
    found = outliers_in(usual, wild, times)
    assert (found.wild, found.unrated_codes) == (wild, {})
    assert (found.low, found.high) == (min(usual), max(usual))


def test_a_few_dozen_stars_are_enough_to_tell():
    rng = np.random.default_rng(0)
    for _ in range(50):
        ratings = rng.choice(list(STARS), 30, p=np.array(list(STARS.values())) / 100)
        assert find_outliers(Tally.of([*ratings, 55, 999, -50])).wild == {-50: 1, 55: 1, 999: 1}


@pytest.mark.parametrize(
    "counts",
    [
        {},
        {1: 2, 5: 2, 999: 1},
        {3: 1000},
        {1: 1, 4: 500, 5: 5000},
        {1: 5000, 5: 1},
        {0: 5000, 1: 3},
        {0: 1} | dict.fromkeys(range(80, 101), 50),
        {0: 1} | TEN_POINTS,
        {-1: 300, 1: 700},
        {-1: 200, 0: 300, 1: 500},
        {-2: 50, -1: 90, 0: 300, 1: 500, 2: 90},
        {0: 900, 1: 200, 2: 90, 3: 40, 4: 20, 5: 9},
        {1: 900, 2: 200, 3: 90, 10: 40},
        dict.fromkeys(range(100), 20),
    ],
)
def test_legal_ratings_are_left_alone_however_rare(counts):
    assert outliers_in(counts, {}).warnings() == []


@pytest.mark.parametrize("count", [3000, 30_000])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, count: rng.zipf(2, count),
        lambda rng, count: rng.lognormal(3, 2, count).round(2),
        lambda rng, count: 3 + rng.standard_t(2, count),
        lambda rng, count: plant((300, 300), 1, count, Noise(5, 0.1), seed=rng.integers(99)).ratings.values,
    ],
    ids=["play counts", "prices", "Student", "sparse noise"],
)
def test_honest_heavy_tails_are_left_alone(draw, count):
    rng = np.random.default_rng(0)
    for _ in range(10):
        assert find_outliers(Tally.of(draw(rng, count))).warnings() == []


def test_even_a_heavy_tail_has_its_limits():
    prices = np.random.default_rng(0).lognormal(3, 1, 5000)
    assert find_outliers(Tally.of([*prices, 1e9])).wild == {1e9: 1}


@pytest.mark.parametrize(
    ("usual", "code"), [(TEN_POINTS, -1), (STARS, 0), (TEN_POINTS, 0), (STARS, 9), (STARS, 255)]
)
def test_a_code_for_unrated_is_only_warned_of(usual, code):
    found = outliers_in(usual, {code: 4000}, times=100)
    assert (found.wild, found.unrated_codes) == ({}, {code: 4000})
    assert found.warnings()[0].startswith(f"The value {code}, in 4,000 ratings, looks like a code")


@pytest.mark.parametrize(("usual", "codes"), [(STARS, [999]), (STARS, [-99]), (TEN_POINTS, [98, 99])])
def test_a_far_code_is_wild_unless_it_is_most_of_the_ratings(usual, codes):
    some, most = dict.fromkeys(codes, 600), dict.fromkeys(codes, 20_000)
    assert outliers_in(usual, some, times=100).wild == some
    assert outliers_in(usual, most, times=100).unrated_codes == most


def test_the_warning_names_the_values():
    assert outliers_in(STARS, {-50: 1, 999: 2, 100_000: 1}).warnings() == [
        "4 ratings lie far outside the range of the rest, 1 to 5: 100000, 999 (2 times) and -50. "
        "A fit leaves them out. Correct or delete them."
    ]
    assert "93 and 3 more." in outliers_in(STARS, dict.fromkeys(range(90, 101), 1)).warnings()[0]


def test_a_tally_stays_small_and_is_the_same_in_any_chunks():
    ratings = np.random.default_rng(0).normal(size=20_000).round(3)
    whole, summed = Tally.of(ratings), sum(map(Tally.of, np.array_split(ratings, 17)), Tally())
    assert summed.as_dict() == whole.as_dict()
    assert whole.total == 20_000
    assert len(Tally.of(np.random.default_rng(0).normal(size=200_000)).values) < 2000


def test_screening_drops_wild_values_and_nothing_else():
    ratings = stars()[0]
    assert screen(ratings).ratings is ratings
    spoiled = ratings.with_values(np.concatenate(([999, -50], ratings.values[2:])))
    kept, warnings, _ = screen(spoiled)
    np.testing.assert_array_equal(kept.values, ratings.values[2:])
    assert kept.shape == ratings.shape
    assert "999 and -50" in warnings[0]


WRONG_UNITS = {
    "timestamps": lambda rng, count: 1.7e9 + rng.permutation(count),
    "either sign": lambda rng, count: rng.choice([-1, 1], count) * rng.uniform(1e6, 1e9, count),
    "percentages": lambda rng, count: 20.0 * rng.integers(1, 6, count),
    "any percentage": lambda rng, count: rng.uniform(5.01, 100, count),
}


@pytest.mark.parametrize("share", [0.005, 0.02, 0.08])
@pytest.mark.parametrize("unit", WRONG_UNITS)
def test_values_in_another_unit_are_left_out_however_many_are_distinct(unit, share):
    ratings, rng = stars()[0], np.random.default_rng(0)
    is_wrong = rng.random(len(ratings)) < share
    values = np.where(is_wrong, WRONG_UNITS[unit](rng, len(ratings)), ratings.values)
    kept, [warning], _ = screen(ratings.with_values(values))
    np.testing.assert_array_equal(kept.values, ratings.values[~is_wrong])
    assert warning.startswith(f"{is_wrong.sum():,} ratings lie far outside the range of the rest, 1 to 5")


@pytest.mark.parametrize("draw", [*WRONG_UNITS.values(), lambda rng, count: np.full(count, 999)])
def test_one_user_cannot_stretch_the_scale_even_with_most_of_the_ratings(draw):
    ratings, count = stars()[0], 30_000
    user = ratings.shape[0]
    theirs = np.full(count, user), np.arange(count), draw(np.random.default_rng(0), count)
    kept, _, senders = screen(RatingMatrix.from_triplets(*map(np.append, ratings.entries(), theirs)))
    np.testing.assert_array_equal(kept.values, ratings.values)
    assert senders == {user: count}


@pytest.mark.parametrize("accounts", [5, 40])
@pytest.mark.parametrize(("times", "plus"), [(10, 0), (3, 3), (0, 999), (0, 12), (0, -9)])
def test_several_accounts_on_another_scale_are_left_out_and_named(accounts, times, plus):
    ratings = stars()[0]
    is_theirs = ratings.users < accounts
    values = np.where(is_theirs, times * ratings.values + plus, ratings.values)
    kept, [warning], senders = screen(ratings.with_values(values))
    np.testing.assert_array_equal(kept.values, ratings.values[~is_theirs])
    assert "far outside the range of the rest, 1 to 5" in warning
    assert (len(senders), max(senders) < accounts) == (5, True)


def test_users_whose_counts_are_all_high_are_not_on_another_scale():
    ratings, rng = stars()[0], np.random.default_rng(0)
    for spread in 0.3, 0.6, 1, 1.5:
        keenness = rng.lognormal(0, spread, ratings.shape[0])
        plays = ratings.with_values(1.0 + rng.poisson(keenness[ratings.users]))
        assert screen(plays).ratings is plays


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, count: rng.zipf(2, count),
        lambda rng, count: rng.zipf(4, count),
        lambda rng, count: rng.geometric(0.6, count),
        lambda rng, count: rng.lognormal(3, 2, count).round(2),
        lambda rng, count: rng.choice([1, 3, 50], count, p=[0.8, 0.15, 0.05]),
    ],
    ids=["play counts", "steep counts", "quantities", "prices", "weights of actions"],
)
def test_the_users_with_the_most_of_a_heavy_tail_are_not_wild(draw):
    ratings, rng = stars()[0], np.random.default_rng(0)
    for _ in range(10):
        honest = ratings.with_values(draw(rng, len(ratings)).astype(float))
        assert screen(honest).ratings is honest


def test_a_column_of_a_table_in_its_own_unit_is_kept_but_a_slip_is_not():
    table = np.random.default_rng(0).uniform(1, 2, (200, 10)) * [*[1] * 9, 50_000]
    table[7, 3] = 1e12
    kept, _, senders = screen(RatingMatrix.from_triplets(*np.nonzero(table), table.ravel()))
    assert (len(kept), senders) == (table.size - 1, {7: 1})


def test_such_a_column_is_also_kept_where_most_cells_are_empty():
    rng = np.random.default_rng(0)
    table = rng.uniform(1, 2, (200, 10)) * [*[1] * 9, 50_000] * (rng.random((200, 10)) < 0.35)
    ratings = RatingMatrix.from_triplets(*np.nonzero(table), table[table > 0])
    assert len(screen(ratings).ratings) == len(ratings)


def test_finding_outliers_loads_neither_numba_nor_scipy():
    code = "import sys, rankfill._core.data.outliers; print({'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("codes", [[8, 9], [97, 98, 99], [-9, -1], [-2, -1], [-99, -98, 99], []])
def test_several_codes_do_not_hide_each_other(codes):
    found = find_outliers(Tally.of([1, 2, 3, 4, 5, *codes], [100] * 5 + [30] * len(codes)))
    assert sorted({*found.unrated_codes, *found.wild}) == codes


@pytest.mark.parametrize(
    "scale", [[-3, -2, -1, 1, 2, 3], [-2, -1, 0, 1, 2], range(1, 10), [1, 2, 3, 5, 8, 13]]
)
def test_the_ends_of_a_scale_are_no_codes(scale):
    assert not find_outliers(Tally.of(list(scale), [100] * len(scale))).unrated_codes
