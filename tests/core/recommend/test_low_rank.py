from dataclasses import replace

import numpy as np

from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.data.svd import normalised_by_degrees
from rankfill._core.recommend.signals.low_rank import LowRank
from tests.core.logs import GENRES, shop

CHOSEN = shop(users=900, items=800, each=30).pairs()
ITEMS = np.arange(CHOSEN.shape[1])


def explained(signal):
    """The part of the matrix's squared norm that lies along the signal's vectors."""
    matrix = normalised_by_degrees(CHOSEN).by_user().to_scipy(len(ITEMS))
    return np.sum((matrix @ signal.singular_vectors(ITEMS)) ** 2)


def test_one_step_from_an_earlier_fit_is_as_good_as_a_fresh_one_and_places_new_items():
    is_new = ITEMS % 99 == 1
    rows = np.where(is_new, -1, np.random.default_rng(0).permutation(ITEMS))
    past = CHOSEN.select(~is_new[CHOSEN.items] & (CHOSEN.users > 20))
    earlier = LowRank.of(RatingMatrix.from_triplets(past.users, rows[past.items], past.values, past.shape), 0)

    start = earlier.singular_vectors(rows)
    warm, fresh = LowRank.of(CHOSEN, 0, start), LowRank.of(CHOSEN, 0)
    assert not start[is_new].any()
    assert explained(warm) > 0.99 * explained(fresh)
    # A start in the wrong order is no better than none, and then one step is too few.
    assert explained(LowRank.of(CHOSEN, 0, start[::-1])) < 0.95 * explained(fresh)
    cosines = warm.directions[is_new] @ warm.directions.T
    closest_genres = cosines.reshape(-1, len(ITEMS) // GENRES, GENRES).mean(axis=1).argmax(axis=1)
    assert closest_genres.tolist() == (ITEMS[is_new] % GENRES).tolist()


def test_an_earlier_fit_of_any_rank_or_of_nothing_is_a_start():
    fresh = LowRank.of(CHOSEN, 0)
    for vectors in (fresh.vectors[:, :3], np.tile(fresh.vectors, 2), 0 * fresh.vectors, LowRank().vectors):
        start = replace(fresh, vectors=vectors).singular_vectors(ITEMS)
        assert LowRank.of(CHOSEN, 0, start).vectors.shape == fresh.vectors.shape


def test_users_that_a_sample_left_out_change_nothing():
    shape = 50 * CHOSEN.shape[0], len(ITEMS)
    sample = RatingMatrix.from_triplets(50 * CHOSEN.users, CHOSEN.items, CHOSEN.values, shape)
    np.testing.assert_array_equal(LowRank.of(sample, 0).vectors, LowRank.of(CHOSEN, 0).vectors)
