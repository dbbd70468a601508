import numpy as np
import pytest

from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.rank_detection.trimmed import gap_rank, top_svd, trim
from rankfill._core.theory.planted import Noise, plant


def noise_of(planted):
    ratings = planted.ratings
    return ratings.values - (planted.users @ planted.items.T)[ratings.users, ratings.items]


@pytest.mark.parametrize("count", [120, 2400, 4560, 4800])
def test_regular_sampling_gives_every_row_and_column_the_same_count(count):
    pattern = plant((60, 80), 2, count, sampling="regular").ratings.pattern
    assert pattern.user_counts.sum() == count
    assert np.ptp(pattern.user_counts) == 0
    assert np.ptp(pattern.item_counts) == (count % 80 > 0)


def test_heavy_tailed_counts_fall_as_the_third_power():
    counts = plant((4000, 4000), 1, 80_000, sampling="heavy-tailed").ratings.pattern.user_counts
    assert counts.mean() == pytest.approx(20, rel=0.05)
    assert np.sum(counts > 20) / np.sum(counts > 40) == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("noise", [Noise(), Noise(0.5), Noise(5, share=0.1)])
def test_the_noise_has_its_size_and_its_share(noise):
    errors = noise_of(plant((200, 200), 3, 20_000, noise))
    assert errors.std() == pytest.approx(noise.rms, rel=0.05, abs=1e-12)
    assert np.mean(np.abs(errors) > 1e-9) == pytest.approx(noise.share if noise.stddev else 0, abs=0.01)


def test_more_entries_than_cells_are_refused():
    with pytest.raises(ValueError, match="cannot show 13 entries"):
        plant((3, 4), 1, 13)


@pytest.mark.parametrize("size", [1, 1e-12])
def test_the_error_is_that_of_the_whole_matrix_however_small(size):
    planted = plant((30, 40), 3, 100)
    change = size * np.random.default_rng(1).normal(size=(30, 3))
    expected = np.sqrt(np.mean((change @ planted.items.T) ** 2))
    assert planted.rmse(planted.users + change, planted.items) == pytest.approx(expected, rel=1e-3, abs=0)


def test_the_oracle_bound_is_the_error_of_projecting_on_the_tangent_space():
    ratios = []
    for seed in range(10):
        planted = plant((20, 30), 2, 600, Noise(0.5), seed=seed)
        noise = noise_of(planted).reshape(20, 30)
        left, right = (
            np.eye(len(side)) - side @ np.linalg.pinv(side) for side in (planted.users, planted.items)
        )
        ratios.append(np.sqrt(np.mean((noise - left @ noise @ right) ** 2)) / planted.oracle_rmse)
    assert np.mean(ratios) == pytest.approx(1, abs=0.05)


def test_trimming_drops_rows_with_over_twice_the_mean_of_those_that_have_any():
    ratings = RatingMatrix.from_triplets([0] * 6 + [1, 2, 3], [*range(6), 0, 1, 2], np.ones(9), (100, 100))
    assert trim(ratings).users.tolist() == [1, 2, 3]


@pytest.mark.parametrize("shape", [(15, 12), (90, 70)])
def test_the_top_singular_values_are_those_of_the_dense_matrix(shape):
    ratings = plant(shape, 3, shape[0] * shape[1] // 2).ratings
    dense = ratings.by_user(np.float64).to_scipy(shape[1]).toarray()
    left, values, right = top_svd(ratings, 4)
    np.testing.assert_allclose(values, np.linalg.svd(dense, compute_uv=False)[:4], rtol=1e-3)
    np.testing.assert_allclose(left.T @ dense @ right, np.diag(values), atol=1e-6)


@pytest.mark.parametrize(
    ("values", "rank"), [([], 0), ([0, 0], 0), ([2], 1), ([9, 8, 3, 2.5], 2), ([5, 4, 1e-15, 0], 2)]
)
def test_the_rank_is_where_the_values_drop_most(values, rank):
    assert gap_rank(np.array(values, float)) == rank
