"""What only some of the solvers promise."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.papers.running import build, factors_of, pose, random_start, solve, svd_start
from rankfill._core.data.dataset import Dataset
from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.errors import FitError
from rankfill._core.solvers import cbmf, gabp
from rankfill._core.solvers.base import run
from rankfill._core.solvers.bayes import sampler
from rankfill._core.solvers.bayes.sampler import Bayes
from rankfill._core.solvers.options import BayesOptions
from rankfill._core.solvers.parts import memory
from rankfill._core.solvers.parts.grassmann import coherence_term, geodesic, tangent
from rankfill._core.solvers.preparation import standardise
from rankfill._core.theory.planted import Noise, plant, product_distance
from rankfill._core.training.request import FitRequest
from tests.core import samples


@pytest.fixture(scope="module")
def planted():
    return plant((100, 150), 4, 4500, Noise(0.3))


def from_svd(planted, penalty):
    return pose(planted.ratings, planted.rank, penalty, svd_start(planted.ratings, planted.rank))


@pytest.mark.parametrize("algorithm", ["macbeth", "optspace", "cbmf", "acbmf", "sgd"])
def test_those_with_the_objective_of_als_reach_its_solution(planted, algorithm):
    problem = from_svd(planted, 3.0)
    ours, theirs = (solve(name, problem, tolerance=1e-9, max_sweeps=300) for name in (algorithm, "als"))
    assert product_distance(ours, theirs) < (2e-2 if algorithm == "sgd" else 1e-3)


@pytest.mark.parametrize(("algorithm", "error"), [("macbeth", 1e-10), ("optspace", 1e-10), ("gabp", 1e-4)])
def test_ratings_without_noise_are_completed_exactly(algorithm, error):
    planted = plant((100, 150), 3, 4500)
    model = samples.factors_of(
        Dataset(planted.ratings), FitRequest(algorithm=algorithm, biases=False, regularization=0.0)
    ).model
    assert planted.rmse(model.users.factors, model.items.factors) < error


def test_messages_that_diverge_start_again_with_more_damping():
    planted = plant((200, 400), 10, 12_000, Noise(0.3))
    solver, options = build("acbmf", from_svd(planted, 0.01), damping=0.0)
    result = run(solver, options)
    assert solver.damping > 0
    assert np.isfinite(result.train_rmse).all()
    assert planted.rmse(*factors_of(result.solution)) < 1.5 * planted.oracle_rmse


@pytest.mark.parametrize("algorithm", ["gabp", "approx-gabp", "cbmf", "acbmf"])
def test_messages_that_no_damping_saves_end_in_advice(planted, algorithm, monkeypatch):
    solver, options = build(algorithm, from_svd(planted, 1.0))
    monkeypatch.setattr(solver, "advance", lambda: (np.inf * planted.users, planted.items))
    with pytest.raises(FitError, match=f"`damping` at {solver.most_damping}. Raise `regularization`"):
        run(solver, options)


@pytest.mark.parametrize("algorithm", ["cbmf", "acbmf"])
def test_columns_that_start_alike_do_not_overshoot(planted, algorithm):
    ratings = planted.ratings.with_values(planted.ratings.values + 20)
    start = [np.sqrt(2) + side for side in random_start(ratings.shape, 10, 0, stddev=0.1)]
    solver, options = build(algorithm, pose(ratings, 10, 3.0, start), max_sweeps=60)
    assert run(solver, options).train_rmse[-1] < 2 * planted.noise.stddev
    assert solver.damping == options.damping


def test_a_learning_rate_that_overflows_is_halved_until_it_works(planted):
    factors = solve("sgd", from_svd(planted, 0.1), learning_rate=10)
    assert planted.rmse(*factors) < 1.35 * planted.oracle_rmse


def test_optspace_can_take_its_rank_from_the_gap():
    ratings = plant((150, 200), 3, 12_000, Noise(0.3)).ratings
    assert (
        samples.factors_of(
            Dataset(ratings), FitRequest(algorithm="optspace", rank=8, options={"rank_from_gap": True})
        ).model.rank
        == 3
    )


def test_the_coherence_term_shortens_the_longest_rows(planted):
    def longest(**options):
        basis = np.linalg.qr(solve("optspace", pose(planted.ratings, 4, 0.1), **options)[1]).Q
        return np.max(np.sum(basis**2, axis=1)) * len(basis) / 4

    assert longest(coherence_penalty=1.0) < 3.2 < 3.5 < longest()


def test_a_geodesic_stays_orthonormal_and_the_coherence_gradient_is_its_slope():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_cauchy((40, 3))).Q
    velocity = tangent(basis, rng.normal(size=(40, 3)))
    at = geodesic(basis, velocity)
    np.testing.assert_allclose(at(2.5).T @ at(2.5), np.eye(3), atol=1e-12)
    rise = coherence_term(at(1e-7), 2.0, 1.0)[0] - coherence_term(at(-1e-7), 2.0, 1.0)[0]
    assert rise / 2e-7 == pytest.approx(np.vdot(coherence_term(basis, 2.0, 1.0)[1], velocity), rel=1e-5)


@pytest.mark.parametrize("algorithm", ["gabp", "approx-gabp", "cbmf"])
def test_the_memory_that_is_asked_for_is_about_what_is_taken(algorithm, monkeypatch):
    ratings, asked = plant((200, 300), 2, 10_000, Noise(0.3)).ratings, []
    problem = pose(ratings, 30, 5.0, random_start(ratings.shape, 30, 0, stddev=0.1))
    for module in (gabp, cbmf):
        monkeypatch.setattr(module, "require_memory", lambda needed, *_: asked.append(needed))
    solve(algorithm, problem, max_sweeps=1)  # so that compiling is not counted
    tracemalloc.start()
    try:
        solve(algorithm, problem, max_sweeps=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak == pytest.approx(asked[-1], rel=0.25)


@pytest.mark.parametrize(
    ("limit", "stat"),
    [("memory.max", "anon 400\nfile 300\n"), ("memory/memory.limit_in_bytes", "rss 1\ntotal_rss 400\n")],
)
def test_a_container_is_held_to_its_own_limit(tmp_path, monkeypatch, limit, stat):
    monkeypatch.setattr(memory, "_CGROUP", tmp_path)
    file = tmp_path / limit
    file.parent.mkdir(exist_ok=True)
    file.with_name("memory.stat").write_text(stat)
    file.write_text("1000\n")
    assert memory.free_memory() == 600
    file.write_text("max\n")
    assert memory.free_memory() > 1e6


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_sampler_survives_ratings_that_depend_on_the_item_alone(seed):
    """A few noisy users beside very many without noise, whose rounded sums outweigh the prior."""
    rng, rows = np.random.default_rng(seed), np.arange(300_000)
    noisy = rng.permutation(1600)[:300]
    users, items = np.append(rows // 30, 10_000 + noisy // 40), np.append(rows % 40, noisy % 40)
    ratings = RatingMatrix.from_triplets(
        users, items, np.append(rows % 5, rng.uniform(1, 5, 300)), (10_040, 40)
    )
    prepared, options = standardise(Dataset(ratings)), BayesOptions(max_sweeps=24, tolerance=1e-30)
    problem = replace(prepared.problem, rank=14)

    errors = run(Bayes(problem, options), options).solution.at(problem.ratings) - problem.ratings.values

    assert np.abs(errors[problem.ratings.users < 10_000]).max() < 0.05


def test_a_sampler_without_a_spectrum_starts_better_from_who_rated_what_than_from_noise(monkeypatch):
    (train, test), options = samples.stars(), BayesOptions(max_sweeps=3)
    prepared = standardise(Dataset(train))

    def error():
        solution = run(Bayes(replace(prepared.problem, rank=6), options), options).solution
        return samples.rmse(solution.at(test), prepared.scale.standardise(test.values))

    guided = error()
    monkeypatch.setattr(sampler, "_start", lambda problem, _: sampler.warm_start(problem))
    assert guided < 0.97 * error()
