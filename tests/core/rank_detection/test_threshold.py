import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.sparse.linalg import eigsh

from rankfill._core.rank_detection.threshold import THRESHOLD_CONSTANTS, critical_density, detectable_rank
from rankfill._core.theory.density import bethe_hessian
from rankfill._core.theory.planted import plant
from rankfill._core.theory.transition import Chains, threshold_constant


@pytest.mark.parametrize("rank", THRESHOLD_CONSTANTS)
def test_the_table_is_what_population_dynamics_gives(rank):
    assert threshold_constant(rank, 10_000, seed=1) == pytest.approx(THRESHOLD_CONSTANTS[rank], rel=0.015)


@pytest.mark.parametrize("rank", [5, 7, 12, 25, 60, 1000])
def test_the_threshold_is_near_the_fit_of_the_paper(rank):
    assert critical_density(rank) / rank == pytest.approx(1 + 0.812 * rank**-0.75, rel=0.05)


def test_eigenvalues_turn_negative_where_the_signal_rate_says():
    ratings, chains = plant((3000, 3000), 5, 45_000).ratings, Chains(5, 10_000)
    beta = brentq(lambda beta: 15 * chains.signal_rate(beta) - 1, 0.01, 0.2, rtol=1e-3)
    below, above = (
        eigsh(bethe_hessian(ratings, share * beta), 5, which="SA", tol=1e-2, v0=np.ones(6000))[0]
        for share in (0.85, 1.25)
    )
    assert above.max() < 0 < below.min()


def test_the_detectable_rank_inverts_the_threshold():
    for rank in range(1, 300):
        assert detectable_rank(critical_density(rank)) == rank
        assert detectable_rank(np.nextafter(critical_density(rank), 0)) == rank - 1
    assert detectable_rank(0.0) == 0


def test_the_threshold_is_in_the_density_that_ratings_report():
    ratings = plant((20_000, 20_000), 1, 20_000).ratings
    assert ratings.density == pytest.approx(critical_density(1), rel=0.01)
