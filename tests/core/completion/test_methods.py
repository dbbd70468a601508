import numpy as np
import pytest
from scipy.stats import multivariate_normal

from rankfill._core.completion.blend import choose_weights
from rankfill._core.completion.methods.base import folds_of
from rankfill._core.completion.methods.factors import Factors
from rankfill._core.completion.methods.gaussian import Gaussian
from rankfill._core.completion.methods.sequence import Interpolation


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_kernel_conditions_as_the_textbook_does(rng):
    root = rng.normal(size=(9, 9))
    mean, covariance = rng.normal(size=9), root @ root.T + np.eye(9)
    rows = np.where(rng.random((30, 9)) < 0.5, rng.normal(size=(30, 9)), np.nan)
    rows[0], rows[1] = np.nan, 1.0
    got, scatter = Gaussian(mean, covariance).given(rows, with_spread=True), np.zeros((9, 9))
    for at, row in enumerate(rows):
        known = ~np.isnan(row)
        block = covariance[np.ix_(known, known)]
        slopes = covariance[:, known] @ np.linalg.inv(block)
        scatter += (left := covariance - slopes @ covariance[known])
        assert got.filled[at] == pytest.approx(mean + slopes @ (row - mean)[known])
        assert got.variances[at] == pytest.approx(left.diagonal(), abs=1e-9)
        density = multivariate_normal(mean[known], block).logpdf(row[known]) if known.any() else 0
        assert got.log_density[at] - known.sum() * np.log(2 * np.pi) / 2 == pytest.approx(density, abs=1e-9)
    assert got.scatter == pytest.approx(np.tril(scatter))


def test_factor_analysis_finds_the_rank_and_each_column_s_noise(rng):
    noise = np.linspace(0.1, 0.8, 30)
    table = rng.normal(size=(400, 3)) @ rng.normal(size=(3, 30)) / 2 + rng.normal(size=(400, 30)) * noise
    fitted = Factors.fit(np.where(rng.random(table.shape) < 0.2, np.nan, table), rng, 8).refit(table, 30)
    sizes = np.linalg.norm(fitted.loadings, axis=0)
    assert (fitted.rank <= 4, (sizes > 0.5).sum()) == (True, 3)
    assert np.sqrt(fitted.noise) == pytest.approx(noise, abs=0.08)


def test_a_cell_is_interpolated_from_its_neighbours_and_never_from_itself():
    column = np.array([[0.0], [np.nan], [np.nan], [3], [100], [5], [np.nan]])
    assert Interpolation(np.ones(1)).predict(column)[:, 0] == pytest.approx([3, 1, 2, 75, 4, 100, 5])


def test_folds_hold_out_different_cells_and_spare_a_thin_column(rng):
    table = rng.normal(size=(50, 3))
    table[2:, 0] = np.nan
    times_held_out = sum(fold.is_held_out.astype(int) for fold in folds_of(table, 8, rng))
    assert (times_held_out.max(), times_held_out.sum(axis=0).tolist()) == (1, [0, 40, 40])


def test_each_column_favours_the_method_that_suits_it_and_a_useless_one_is_dropped(rng):
    columns = np.repeat([0, 1], 2000)
    errors = rng.normal(size=(3, 4000)) * np.array([[1, 3], [3, 1], [30, 30]])[:, columns]
    assert choose_weights(errors, columns, 2) == pytest.approx(
        np.array([[0.9, 0.1], [0.1, 0.9], [0, 0]]), abs=0.03
    )
