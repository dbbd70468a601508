"""The experiments of benchmarks/papers, small enough to run in seconds."""

import numpy as np
import pytest

from benchmarks.papers import cbmf, gabp, macbeth, movielens, optspace
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.rank_detection.trimmed import gap_rank
from tests.core.samples import stars

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def _as_the_command_runs_them():
    with serial_blas():
        yield


def ys(curve):
    return np.array([*curve.values()])


def test_five_eigenvalues_are_negative_and_the_cavity_density_is_the_true_one():
    results = macbeth.spectrum(side=1000, dense_side=500, points=15, betas=[0.04, 0.12])
    assert np.sum(ys(next(iter(results["lowest"].values()))) < 0) == 5
    direct, cavity = map(ys, results["density"].values())
    np.testing.assert_allclose(cavity, direct, atol=0.03)
    assert results["onset"]["first"][0.04] > 0 > results["onset"]["fifth"][0.12]


def test_the_inferred_rank_rises_to_the_true_one_past_the_threshold():
    inferred = macbeth.inferred_rank(sides=[2000], ranks=[3], samples=1)["rank 3"]["n = 2,000"]
    assert max(inferred[2], inferred[3]) <= 1
    assert inferred[8] == inferred[9] == inferred[10] == 3


def test_the_bethe_hessian_recovers_a_matrix_that_other_starts_do_not():
    exact = macbeth.recovery(side=2000, densities=[16], samples=1)["exact"]
    recovered = [start for start, shares in exact.items() if shares[16]]
    assert recovered == ["MaCBetH, rank given", "MaCBetH, rank inferred"]


def test_trimming_uncovers_the_rank_and_the_descent_completes_the_matrix():
    results = optspace.trimming(side=1500, sweeps=60)
    assert gap_rank(ys(results["±1"]["trimmed"])) == 3 != gap_rank(ys(results["±1"]["as revealed"]))
    assert results["exact"]["±1 factors"][60] < 1e-4


def test_optspace_meets_the_oracle_bound_at_a_geometric_rate():
    results = optspace.noisy(degrees=[120], ranks=[4], samples=1)
    for panel in ("entries", "rank"):
        assert ys(results[panel]["iteration 10"]) < 1.08 * ys(results[panel]["oracle bound"])
        assert ys(results[panel]["S refitted"]) < ys(results[panel]["projection"])
    decay = ys(results["decay"]["160 entries a row"])
    assert (decay[1:7] < 0.7 * decay[:6]).all()
    assert decay[-1] < 1.08 * results["decay"]["oracle bound at 160"][30]
    assert results["fit"]["160 entries a row"][30] == pytest.approx(optspace.SLIGHT_NOISE, rel=0.03)


def test_under_gaussian_noise_both_forms_have_the_error_of_population_dynamics():
    (curves,) = gabp.gaussian_noise(rows=100, stddevs=[0.1], degrees=[25], samples=1, pool=200).values()
    for name in ("gabp", "als-mp"):
        assert curves[name][25] == pytest.approx(curves[f"population dynamics, {name}"][25], rel=0.15)


def test_too_high_a_penalty_collapses_gabp_and_not_als_mp():
    curves = gabp.collapse(penalties=[26, 36], pool=200)["collapse"]
    assert curves["gabp"][26] < 0.8
    assert curves["gabp"][36] > 0.95
    assert curves["als-mp"][36] - curves["als-mp"][26] < 0.15


def test_damped_messages_reach_the_error_of_population_dynamics_sooner():
    for curves in gabp.damping(rows=200, sweeps=45, samples=1, pool=400).values():
        assert curves["γ = 0.1"][45] == pytest.approx(curves["population dynamics"][45], rel=0.15)
        assert curves["γ = 0.1"][45] < 0.012 < curves["γ = 0"][45]


def test_the_approximate_forms_reconstruct_from_a_few_more_entries():
    for curves in gabp.approximate(rows=200, degrees=[24], dampings=[0.5], samples=1).values():
        assert curves["γ = 0.5"][24] == 1


def test_gabp_resists_sparse_noise_better_than_als_mp():
    results = gabp.sparse_noise(rows=100, degrees=[40], penalties=[2, 5, 15], samples=1, pool=200)
    for stddev in (5, 10):
        sweep, solvers = results[f"sweep {stddev}"], results[f"solvers {stddev}"]
        assert ys(sweep["gabp"]).min() < ys(sweep["als-mp"]).min()
        assert solvers["gabp"][40] < solvers["als-mp"][40]
        assert solvers["approx-gabp"][40] < solvers["approx-als-mp"][40]


def test_the_cavity_methods_reconstruct_from_two_random_starts_where_als_does_not():
    results = cbmf.reconstruction(rows=500, matrices={28: 1}, starts=2)
    assert [results["rate"][name][28] for name in ("cbmf", "acbmf", "als")] == [1, 1, 0]
    assert results["svd"]["als"][28] <= cbmf.SUCCESS


def test_many_inner_iterations_make_acbmf_fail_as_als_does():
    best = cbmf.inner_iterations(degree=28, counts=[1, 10], starts=2, samples=1)["best"]
    assert best["acbmf"][1] <= cbmf.SUCCESS < min(best["acbmf"][10], best["als"][10])


def test_the_cavity_methods_settle_where_als_does():
    for distances in cbmf.fixed_point(rows=100, sweeps=200)["distance"].values():
        assert distances[200] < 1e-4 < 0.1 < distances[0]


def test_every_learning_curve_falls_on_star_ratings():
    train, test = stars()
    results = movielens.learning_curves(train, test, sweeps=12)
    for family in movielens.FAMILIES:
        assert all(
            errors[12] < min(errors[1], test.values.std()) for errors in results[f"{family} all"].values()
        )


def test_whole_fits_at_a_high_rank_end_with_about_the_same_error():
    errors = [curve[32] for curve in movielens.high_rank(*stars(), ranks=[32], users=150)["error"].values()]
    assert max(errors) < 1.05 * min(errors)
