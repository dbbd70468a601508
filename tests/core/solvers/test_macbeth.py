import pytest

from benchmarks.papers.running import build, factors_of, pose, random_start, svd_start
from rankfill._core.solvers.base import run
from rankfill._core.theory.planted import plant


def outcome(planted, start):
    result = run(*build("macbeth", pose(planted.ratings, 3, 0.0, start)))
    return result.converged, planted.rmse(*factors_of(result.solution))


@pytest.mark.slow
@pytest.mark.parametrize(("side", "density", "seed"), [(300, 20, 2), (300, 20, 9), (2000, 28, 0)])
def test_an_overlong_row_in_the_start_does_not_run_away(side, density, seed):
    planted = plant((side, side), 3, density * side, seed=seed)
    converged, error = outcome(planted, svd_start(planted.ratings, 3))
    assert converged
    assert error < 1e-10


def test_a_fit_whose_rows_are_running_away_is_not_called_converged():
    planted = plant((200, 200), 3, 3600)
    outcomes = [outcome(planted, random_start((200, 200), 3, seed)) for seed in range(3)]
    assert any(error > 1 for _, error in outcomes)
    assert all(converged == (error < 1e-8) for converged, error in outcomes)
