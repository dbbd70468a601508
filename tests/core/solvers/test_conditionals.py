"""The sampler's steps, on cases whose posterior is known."""

import numpy as np
import pytest
from scipy import stats

from rankfill._core.data.dataset import Dataset
from rankfill._core.data.matrix import USERS
from rankfill._core.solvers.bayes import side as side_module
from rankfill._core.solvers.bayes.distributions import gamma_above
from rankfill._core.solvers.bayes.features import Features
from rankfill._core.solvers.bayes.sampler import Bayes, draw_noise_precision
from rankfill._core.solvers.bayes.side import Side
from rankfill._core.solvers.options import BayesOptions
from rankfill._core.solvers.preparation import prepare
from rankfill._core.theory.planted import Noise, plant
from rankfill._core.training.hyperparameters import Hyperparameters
from rankfill._core.training.request import FitRequest
from tests.core.samples import scattered

SIZE, FEATURES = 3, 6


def a_side(count, rated=8):
    rng = np.random.default_rng(0)
    ratings = scattered((count, 20), rated * count)
    table = rng.normal(size=(count, FEATURES)).astype(np.float32)
    vectors = table @ rng.normal(0, 0.7, (FEATURES, SIZE)) + rng.normal(size=(count, SIZE)) @ np.tri(SIZE)
    features = Features(table, np.zeros(FEATURES, int), ratings.counts[USERS], 0.0)
    return Side(ratings.rows(USERS), features, vectors, 5.0, rng), ratings, table.astype(float)


def exact_means(vectors, table, least):
    """The posterior means of the shrinkage, Λ and W, and W's variance, by quadrature over the shrinkage."""
    freedom, logs, moments = len(vectors) + SIZE + side_module._SPARE_FREEDOM, [], []
    for shrinkage in least + np.arange(0.01, 60, 0.02):
        spread = np.linalg.inv(table.T @ table + shrinkage * np.eye(FEATURES))
        best = spread @ table.T @ vectors
        scatter = vectors.T @ (vectors - table @ best) + side_module._PRIOR_SCATTER * np.eye(SIZE)
        logs.append(
            SIZE / 2 * np.linalg.slogdet(shrinkage * spread)[1]
            - freedom / 2 * np.linalg.slogdet(scatter)[1]
            - side_module._SHRINKAGE_RATE * shrinkage
        )
        variance = np.outer(np.diag(spread), np.diag(scatter)) / (freedom - SIZE - 1)
        moments.append((shrinkage, freedom * np.linalg.inv(scatter), best, variance + best**2))
    weights = np.exp(logs - np.max(logs))
    shrinkage, precision, best, square = (np.average(each, 0, weights) for each in zip(*moments, strict=True))
    return shrinkage, precision, best, square - best**2


@pytest.mark.slow
def test_the_prior_is_drawn_from_its_posterior_despite_over_relaxation():
    side, _, table = a_side(12)
    chain = []
    for _ in range(8000):
        side.draw_prior(1.0, -0.8)
        chain.append((side._shrinkage[0], side.precision, side.coefficients))
    shrinkages, precisions, coefficients = map(np.array, zip(*chain[50:], strict=True))
    shrinkage, precision, best, variance = exact_means(side.draws.astype(float), table, side._least_shrinkage)
    assert shrinkages.mean() == pytest.approx(shrinkage, rel=0.02)
    np.testing.assert_allclose(precisions.mean(axis=0), precision, atol=0.02 * precision.max())
    np.testing.assert_allclose(coefficients.mean(axis=0), best, atol=0.03)
    assert np.mean(coefficients.var(axis=0) / variance) == pytest.approx(1, abs=0.04)
    # Given Λ, W strays from its mean by as much as that very Λ allows.
    strays = coefficients - best
    sizes = np.einsum("tfi,tij,tfj->t", strays, precisions, strays)
    assert abs(np.corrcoef(sizes, np.linalg.slogdet(precisions)[1])[0, 1]) < 0.15


def test_over_relaxed_vectors_have_the_mean_and_covariance_of_their_regression():
    side, ratings, table = a_side(4)
    rng = np.random.default_rng(1)
    regressors, offsets, weights = rng.normal(size=(20, SIZE)), rng.normal(size=20), rng.uniform(0.5, 2, 20)
    side.draw_prior(1.0, 0.0)
    side.reliability = np.full(4, 0.5)
    draws = []
    for _ in range(4000):
        side.draw_vectors(regressors, offsets, weights, 3.0, -0.8)
        draws.append(side.draws[0])
    items, values = ratings.items[ratings.users == 0], ratings.values[ratings.users == 0]
    weighted = 1.5 * weights[items] * regressors[items].T
    precision = weighted @ regressors[items] + side.precision
    moment = weighted @ (values - offsets[items]) + side.precision @ (table[0] @ side.coefficients)
    standard = (draws[50:] - np.linalg.solve(precision, moment)) @ np.linalg.cholesky(precision)
    np.testing.assert_allclose(standard.mean(axis=0), 0, atol=0.03)
    np.testing.assert_allclose(np.cov(standard.T), np.eye(SIZE), atol=0.15)


def test_reliabilities_that_come_from_their_prior_are_drawn_back_into_it():
    side, _, _ = a_side(4000)
    rng = np.random.default_rng(1)
    side.squared_errors = rng.chisquare(side.counts) / (2.0 * rng.gamma(5, 1 / 5, 4000))
    side.draw_reliability(2.0)
    assert stats.kstest(side.reliability, stats.gamma(5, scale=1 / 5).cdf).pvalue > 0.01


def test_a_noise_precision_that_comes_from_its_prior_is_drawn_back_into_it():
    rng, prior = np.random.default_rng(0), stats.expon(scale=1.1)
    squared_errors = rng.chisquare(10, 4000) / prior.rvs(4000, random_state=rng)
    assert (
        stats.kstest([draw_noise_precision(each, 10, rng) for each in squared_errors], prior.cdf).pvalue
        > 0.01
    )


def test_the_wishart_prior_does_not_follow_the_draws_of_the_noise(monkeypatch):
    request, given = FitRequest(rank=2), []
    problem = Hyperparameters().pose(prepare(Dataset(plant((40, 40), 2, 600, Noise(0.5)).ratings)), request)
    draw_prior = Side.draw_prior
    monkeypatch.setattr(
        Side, "draw_prior", lambda side, *rest: (given.append(rest[0]), draw_prior(side, *rest))
    )
    sampler, drawn = Bayes(problem, BayesOptions()), []
    for _ in range(150):
        sampler.sweep()
        drawn.append(sampler._noise_precision)
    assert np.std(given[-100:]) < 0.1 * np.std(drawn[-50:])
    assert given[-1] == pytest.approx(np.mean(drawn[20:]), rel=0.03)


def test_a_gamma_with_a_floor_is_the_tail_of_the_gamma():
    rng, whole = np.random.default_rng(0), stats.gamma(4, scale=1 / 2)
    draws = gamma_above(3.0, np.full(4000, 4.0), np.full(4000, 2.0), rng)
    assert stats.kstest(whole.sf(draws) / whole.sf(3.0), "uniform").pvalue > 0.01
    assert gamma_above(3.0, np.array([4.0]), np.array([1e6]), rng) == 3.0
