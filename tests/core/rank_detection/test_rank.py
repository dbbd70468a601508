import numpy as np
import pytest

from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.rank_detection.bethe import bethe_spectrum, two_core
from rankfill._core.rank_detection.temperature import spectral_radius_beta
from rankfill._core.theory.planted import plant
from rankfill._core.training.detection import detect_rank
from tests.core import twins
from tests.core.samples import scattered

RULES = ["spectral-radius", "even-degrees"]
SIDE = 10_000


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("rank", "density"), [(5, 15), (3, 6)])
def test_a_planted_rank_is_found(rule, rank, density):
    ratings = plant((SIDE, SIDE), rank, density * SIDE).ratings
    assert detect_rank(ratings, biases=False, rule=rule).rank == rank


def test_equation_5_gives_the_beta_of_the_paper():
    ratings = plant((SIDE, SIDE), 5, 15 * SIDE).ratings
    assert detect_rank(ratings, biases=False, rule="even-degrees").beta == pytest.approx(0.128, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_pure_noise_has_rank_zero_on_most_seeds(rule):
    noise = (scattered((3000, 3000), 45_000, seed) for seed in range(20))
    ranks = [detect_rank(ratings, biases=False, rule=rule).rank for ratings in noise]
    assert ranks.count(0) >= 15
    assert max(ranks) <= 1


@pytest.mark.parametrize("shape", [(150, 120), (320, 420)], ids=["dense", "lanczos"])
def test_the_shortcuts_keep_the_negative_space_of_the_whole_hessian(shape):
    ratings = plant(shape, 3, 12 * shape[0], sampling="heavy-tailed").ratings
    spectrum = bethe_spectrum(ratings)
    hessian = twins.bethe_hessian(ratings, spectrum.beta)
    assert spectrum.rank == np.sum(np.linalg.eigvalsh(hessian) < 0) > 0
    assert np.sum(spectrum.eigenvalues < 0) == spectrum.rank < len(spectrum.eigenvalues)

    core = ratings.select(twins.two_core(ratings.pattern))
    vectors = np.vstack((spectrum.user_vectors, spectrum.item_vectors))
    assert np.linalg.eigvalsh(vectors.T @ twins.bethe_hessian(core, spectrum.beta) @ vectors).max() < 0


@pytest.mark.parametrize("count", [20, 60, 90, 200])
def test_the_two_core_equals_its_twin(count):
    ratings = scattered((40, 30), count, seed=count)
    np.testing.assert_array_equal(two_core(ratings).values, ratings.values[twins.two_core(ratings.pattern)])


def test_the_default_beta_gives_the_non_backtracking_operator_radius_one():
    ratings = scattered((40, 50), 400)
    weights = np.tanh(spectral_radius_beta(ratings) * ratings.values) ** 2
    radius = np.abs(np.linalg.eigvals(twins.non_backtracking_operator(ratings.pattern, weights))).max()
    assert radius == pytest.approx(1, abs=0.01)


def test_a_rank_beyond_the_first_block_is_found():
    assert detect_rank(plant((500, 500), 20, 60_000).ratings, biases=False).rank == 20


def test_heavy_tails_do_not_hide_the_rank():
    assert detect_rank(plant((3000, 3000), 3, 45_000, sampling="heavy-tailed").ratings).rank == 3


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "columns",
    [
        ([0], [0], [4]),
        ([0, 0, 1, 1, 2], [0, 1, 1, 2, 2], [1, 5, 2, 4, 3]),
        ([0, 0, 1, 1], [0, 1, 0, 1], [1, 5, 5, 1]),
        (np.arange(100) // 10, np.arange(100) % 10, np.full(100, 0.1)),
    ],
    ids=["one rating", "a forest", "one cycle", "all equal"],
)
def test_ratings_with_no_answer_have_rank_zero(rule, columns):
    assert detect_rank(RatingMatrix.from_triplets(*columns), rule=rule).rank == 0


def test_an_outlier_overflows_nothing():
    ratings = plant((1000, 1000), 2, 30_000).ratings
    ratings.values[17] = 5000
    assert detect_rank(ratings, biases=False).rank == 2
