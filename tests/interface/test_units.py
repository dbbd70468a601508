import numpy as np
import pytest

import rankfill
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.data.units import ItemUnits

UNITS = np.array([30_000, 300, 0.001, *[1] * 17])
EXACTLY = {"algorithm": "macbeth", "biases": False, "regularization": 0, "rank": 1}


@pytest.fixture(scope="module")
def measurements():
    """The whole table, and which cells are seen."""
    rng = np.random.default_rng(0)
    whole = 9 + rng.normal(size=(250, 2)) @ rng.normal(size=(2, 20)) + rng.normal(0, 0.3, (250, 20))
    return whole * UNITS, rng.random(whole.shape) < 0.6


def fit(whole, is_seen, **request):
    return rankfill.fit(rankfill.Ratings.from_table(np.where(is_seen, whole, np.nan)), **request)


@pytest.fixture(scope="module")
def model(measurements):
    return fit(*measurements)


def test_each_item_is_predicted_in_its_own_unit_with_intervals_that_hold(model, measurements):
    whole, is_seen = measurements
    for item in range(4):
        users = np.flatnonzero(~is_seen[:, item])
        got, truth = model.predict(users, item), whole[users, item]
        assert np.sqrt(np.mean((got.rating - truth) ** 2)) < 0.45 * UNITS[item]
        assert 0.8 < np.mean((got.low <= truth) & (truth <= got.high)) < 0.99


def test_an_unknown_user_s_intervals_hold_the_known_ones_ratings(model, measurements):
    got, whole = model.predict(10**6, np.arange(20)), measurements[0]
    assert 0.84 < np.mean((got.low <= whole) & (whole <= got.high)) < 0.97


def test_the_odd_items_are_named(model):
    told = " ".join(model.diagnostics.warnings)
    assert "different units. 3 are far" in told
    assert [f'The item "{item}" has ratings of about' in told for item in range(4)] == [True] * 3 + [False]


def test_the_formula_of_the_factors_gives_the_rating_in_any_unit(model, tmp_path):
    model.save(tmp_path / "model.npz")
    f = rankfill.load(tmp_path / "model.npz").factors
    ratings = f["mean"] + f["user_bias"][7] + f["item_bias"] + f["V"] @ f["U"][7]
    expected = model.predict(f["user_ids"][7], f["item_ids"]).rating
    assert np.clip(ratings, f["low"], f["high"]) == pytest.approx(expected, rel=1e-5)


def test_a_new_row_is_folded_in_across_units(model, measurements):
    for row in measurements[0][:10]:
        listed = model.recommend(ratings=dict(list(enumerate(row))[1::2]), order="rating", k=10)
        assert max(abs(each.rating - row[each.item]) / UNITS[each.item] for each in listed) < 1.5


def test_dated_ratings_keep_each_item_in_its_unit(measurements):
    whole, is_seen = measurements
    users, items = np.nonzero(is_seen)
    times = 1_700_000_000 + 600 * np.arange(len(users))
    dated = rankfill.fit(rankfill.Ratings(users, items, whole[is_seen], timestamps=times))
    for user in range(245, 250):
        got = dated.predict(user, np.arange(20), at=int(times[-1]))
        assert np.abs((got.rating - whole[user]) / UNITS).max() < 1.5


def test_a_fit_with_a_rank_of_its_own_only_warns(measurements):
    report = fit(*measurements, algorithm="als", rank=2).diagnostics
    assert (report.rank, "takes one scale for all" in " ".join(report.warnings)) == (2, True)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: np.clip(np.round(rng.normal(np.linspace(1, 7, 40), 1, (300, 40))), 1, 5),
        lambda rng: np.clip(np.round(rng.normal(np.linspace(20, 95, 40), 15, (300, 40))), 0, 100),
        lambda rng: np.ceil(rng.pareto(1.1, (300, 40))),
        lambda rng: rng.normal(size=(300, 2)) @ rng.normal(size=(2, 40)) + rng.normal(0, 0.2, (300, 40)),
    ],
    ids=["stars", "marks", "plays", "planted"],
)
def test_ordinary_ratings_share_one_unit(draw):
    table = draw(np.random.default_rng(0))
    assert (
        ItemUnits.of(RatingMatrix.from_triplets(*np.indices(table.shape).reshape(2, -1), table.ravel()))
        is None
    )


def test_exact_ratings_are_predicted_beyond_their_range_and_the_formula_agrees():
    times = np.outer(np.arange(1.0, 6), np.arange(1.0, 5))
    model = fit(times, times < 20, **EXACTLY)
    assert model.predict(4, 3).rating == pytest.approx([20], abs=1e-3)
    assert model.factors["high"] > 20


@pytest.mark.parametrize(
    ("users", "items", "top"), [([1, 2, 2, 3], [1, 1, 2, 2], 5), ([10] * 4 + [20], [1, 2, 2, 2, 3], 50)]
)
def test_stars_and_a_scale_that_ratings_pile_up_on_stay_clipped(users, items, top):
    product = np.outer(users, items).astype(float)
    model = fit(product, product <= top, **EXACTLY)
    assert model.predict(len(users) - 1, len(items) - 1).rating == [product[product <= top].max()]
