import numpy as np
import pytest

from rankfill._core.data.biases import fit_biases
from rankfill._core.data.matrix import Entries
from rankfill._core.data.ratings import RatingMatrix
from tests.core.samples import scattered


def test_rows_and_columns_hold_the_same_matrix():
    ratings = scattered((30, 40), 300)
    by_user, by_item = ratings.by_user().to_scipy(40), ratings.by_item().to_scipy(30)
    np.testing.assert_array_equal(by_user.toarray(), by_item.toarray().T)


def test_the_last_of_a_repeated_pair_counts_and_zero_is_a_rating():
    ratings = RatingMatrix.from_triplets([1, 0, 1], [2, 0, 2], [5, 0, -1])
    assert list(zip(ratings.users, ratings.items, ratings.values, strict=True)) == [(0, 0, 0), (1, 2, -1)]


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (([0, 1], [0], [1, 2]), "2 users, 1 items and 2 ratings"),
        (([0, 1], [0, 1], [1, np.nan]), "Rating 1 is nan"),
        (([0], [0], [1e300]), "within ±1e"),
        (([-1], [0], [1]), "user indices must be from 0"),
        (([0], [0.5], [1]), "item indices must be a flat array of integers"),
        (([3], [0], [1], (2, 2)), "shape of at least"),
    ],
)
def test_bad_columns_are_refused_by_cause(columns, cause):
    with pytest.raises(ValueError, match=cause):
        RatingMatrix.from_triplets(*columns)


def test_biases_are_shrunk_by_the_ratio_of_noise_to_their_own_variance():
    rng = np.random.default_rng(1)
    noise = scattered((2000, 1500), 40_000)
    users, items = rng.normal(0, 0.25, 2000), rng.normal(0, 0.5, 1500)
    values = noise.values + users[noise.users] + items[noise.items]
    biases = fit_biases(noise.with_values(values - values.mean()))
    assert (biases.user_shrinkage, biases.item_shrinkage) == pytest.approx((16, 4), rel=0.2)
    assert np.corrcoef(biases.items, items)[0, 1] > 0.9


@pytest.mark.parametrize("count", [0, 1, 2, 40, 3000])
def test_ratings_in_any_order_become_the_cells_that_a_dictionary_keeps(count):
    rng = np.random.default_rng(count)
    users, items, values = rng.integers(0, 40, count), rng.integers(0, 30, count), rng.normal(size=count)
    ratings = RatingMatrix.from_triplets(users, items, values, (45, 33))
    cells = sorted(dict(zip(zip(users, items, strict=True), values, strict=True)).items())
    assert list(zip(zip(ratings.users, ratings.items, strict=True), ratings.values, strict=True)) == cells
    asked = Entries(*np.indices(ratings.shape, np.int32).reshape(2, -1), None)
    positions = {cell: position for position, (cell, _) in enumerate(cells)}
    expected = [positions.get(cell, -1) for cell in zip(asked.users, asked.items, strict=True)]
    assert ratings.pattern.positions_of(asked).tolist() == expected
    for side, indices in enumerate((ratings.users, ratings.items)):
        size = ratings.shape[side]
        np.testing.assert_array_equal(ratings.counts[side], np.bincount(indices, minlength=size))
        np.testing.assert_allclose(ratings.sums()[side], np.bincount(indices, ratings.values, size))
