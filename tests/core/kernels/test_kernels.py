import os
import subprocess
import sys
import threading
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats

from rankfill._core.data.ratings import RatingMatrix
from rankfill._core.kernels import graph
from rankfill._core.kernels.algebra import dense, sparse, symmetric
from rankfill._core.kernels.algebra.cholesky import EXTRA_ROWS, back_substitute, factorise
from rankfill._core.kernels.algebra.gram import add_gram, add_moments
from rankfill._core.kernels.jit import _cache_root
from rankfill._core.kernels.lists.cooccurrence import cooccur
from rankfill._core.kernels.sweeps.conjugate import improve_rows
from rankfill._core.kernels.sweeps.regression import regress_rows
from rankfill._core.kernels.threads import balanced_bounds, run_blocks, serial_blas, use_threads
from rankfill._core.kernels.vector import LANES, padded
from tests.core import twins
from tests.core.samples import scattered


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("size", [*range(1, 20), 21, 31, 33, 34, 35, 47, 50, 66, 130])
def test_gram_tiles_cover_the_lower_triangle(rng, size):
    table, targets = rng.normal(size=(12, padded(size))).astype(np.float32), np.float32([2, -1, 3])
    chunks = np.int32([3, 0, 11]), np.int32([7, 3])
    gram = np.full((padded(size) + 1, padded(size)), np.nan, np.float32)
    for rows, fresh in zip(chunks, (True, False), strict=True):
        add_moments(table, rows, targets, gram, padded(size), fresh)
        add_gram(table, rows, size, gram, fresh)
    chosen = table[np.concatenate(chunks)]
    expected = (chosen.T @ chosen)[:size, :size]
    np.testing.assert_allclose(np.tril(gram[:size, :size]), np.tril(expected), atol=1e-4)
    np.testing.assert_allclose(gram[-1], [2, -1, 3, 2, -1] @ chosen, atol=1e-4)


@pytest.mark.parametrize("size", [1, 2, 3, 7, 18])
def test_each_lane_solves_its_own_system(rng, size):
    roots = rng.normal(size=(LANES, size, size + 3))
    systems, sides = roots @ roots.transpose(0, 2, 1), rng.normal(size=(LANES, size))
    batch = np.zeros((size + EXTRA_ROWS, size + 1, LANES))
    batch[:size, :size], batch[size, :size] = systems.transpose(1, 2, 0), sides.T
    factorise(batch, 1e-15)
    back_substitute(batch, batch[size])
    expected = np.linalg.solve(systems, sides[..., None])[..., 0]
    np.testing.assert_allclose(batch[size, :size].T, expected, atol=1e-9)


def uneven_rows(rng, dtype):
    # Rows with no entry, with a few, and with more than are taken at once; and not a whole batch of them.
    counts = [0, 1, 2, 600, *rng.integers(0, 40, 31), 0]
    users = np.repeat(np.arange(len(counts)), counts)
    items = np.concatenate([rng.choice(600, count, replace=False) for count in counts])
    return RatingMatrix.from_triplets(users, items, rng.normal(size=len(users)), (36, 600)).by_user(dtype)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-4), (np.float64, 1e-10)])
@pytest.mark.parametrize("size", [1, 5, 15, 16, 33])
def test_row_regression_equals_its_twin(rng, dtype, tolerance, size):
    rows = uneven_rows(rng, dtype)
    regressors, root = rng.normal(size=(600, size)), rng.normal(size=(size, size))
    precision = root @ root.T / size + np.eye(size)
    extras = {
        "offsets": rng.normal(size=600),
        "weights": rng.uniform(0.5, 2, 600),
        "trust": rng.uniform(0.5, 2, 36),
        "pull": rng.normal(size=(36, size)),
        "noise": rng.normal(size=(36, size)),
        "previous": rng.normal(size=(36, size)),
        "correlation": -0.8,
    }
    actual = regress_rows(rows, regressors, precision, **extras)
    for got, expected in zip(actual, twins.regress_rows(rows, regressors, precision, **extras), strict=True):
        np.testing.assert_allclose(got, expected, atol=tolerance, rtol=tolerance)


@pytest.mark.parametrize("size", [3, 16, 33])
def test_conjugate_gradient_in_float32_equals_its_twin(rng, size):
    rows, regressors = uneven_rows(rng, np.float32), rng.normal(size=(600, size))
    diagonals = rng.uniform(1, 9, size), rng.uniform(0.5, 2, size)
    extras = {"offsets": rng.normal(size=600), "previous": rng.normal(size=(36, size)) * 0.1}
    extras["previous"][0] = 0  # at its minimum already
    means, _, errors = improve_rows(rows, regressors, *diagonals, **extras)
    expected = twins.improve_rows(rows, regressors, *diagonals, **extras)
    np.testing.assert_allclose(means, expected[0], atol=1e-4)
    np.testing.assert_allclose(errors, expected[1], rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize(("dtype", "noise"), [(np.float32, 1e-4), (np.float64, 1e-10)])
def test_the_error_of_a_close_fit_is_not_lost_in_rounding(rng, dtype, noise):
    regressors, errors = rng.normal(size=(300, 5)), noise * rng.normal(size=300)
    values = regressors @ rng.normal(size=5) + errors
    rows = RatingMatrix.from_triplets(np.zeros(300, int), np.arange(300), values).by_user(dtype)
    fitted = regress_rows(rows, regressors, np.zeros((5, 5)))
    assert fitted.squared_errors[0] == pytest.approx(errors @ errors, rel=0.05, abs=0)


def test_a_row_is_not_disturbed_by_an_overflow_in_another_call(rng):
    rows, regressors = scattered((20, 30), 200).by_user(), rng.normal(size=(30, 6))
    before = regress_rows(rows, regressors, np.eye(6))
    regress_rows(rows, np.full((30, 6), np.inf), np.eye(6))
    np.testing.assert_array_equal(regress_rows(rows, regressors, np.eye(6)).means, before.means)


def test_a_singular_regression_still_has_a_finite_answer():
    rows = RatingMatrix.from_triplets([0], [0], [3.0]).by_user()
    fitted = regress_rows(rows, np.ones((1, 4)), 1e-12 * np.eye(4))
    assert fitted.means.sum() == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize("width", [3, 16, 40])
def test_sparse_products_equal_numpy(rng, width):
    ratings = scattered((50, 70), 400)
    left, right = rng.normal(size=(50, width)), rng.normal(size=(70, width))
    matrix = ratings.by_user().to_scipy(70).toarray()
    np.testing.assert_allclose(sparse.multiply(ratings.by_user(), right), matrix @ right, atol=1e-4)
    np.testing.assert_allclose(sparse.multiply(ratings.by_item(), left), matrix.T @ left, atol=1e-4)
    dots = sparse.paired_dots(left, right, ratings.users, ratings.items)
    np.testing.assert_allclose(dots, (left @ right.T)[ratings.users, ratings.items])


def test_blocked_dense_products_equal_numpy(rng):
    tall, small = rng.normal(size=(5000, 7)), rng.normal(size=(7, 3))
    np.testing.assert_allclose(dense.transform(tall, small), tall @ small)
    np.testing.assert_allclose(dense.cross(tall, tall[:, :2]), tall.T @ tall[:, :2])
    np.testing.assert_allclose(dense.exact_gram(tall), tall.T @ tall)


def test_the_noise_is_standard_normal_and_independent():
    noise = dense.standard_normal((40_001, 7), (3, 1))
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert stats.kurtosis(noise.ravel()) == pytest.approx(0, abs=0.03)
    np.testing.assert_allclose(np.cov(noise.T), np.eye(7), atol=0.03)  # four standard errors
    assert len(np.unique(noise, axis=0)) == len(noise)


@pytest.mark.parametrize("threads", [1, 2, 16])
@pytest.mark.parametrize("counts", [[], [0], [10**6], [5, 10**6, 0, 7], [300] * 5000])
def test_balanced_blocks_cover_every_row_once(counts, threads):
    with use_threads(threads):
        bounds = balanced_bounds(np.cumsum([0, *counts]), row_cost=3)
    covered = [row for first, last in pairwise(bounds) for row in range(first, last)]
    assert covered == list(range(len(counts)))
    assert len(bounds) > threads or len(counts) < 5000


def test_neighbour_sums_equal_numpy(rng):
    pattern, vector = scattered((40, 30), 90).pattern, rng.normal(size=30)
    sums = graph.neighbour_sums(pattern.user_starts, pattern.items, vector)
    np.testing.assert_allclose(sums, np.bincount(pattern.users, vector[pattern.items], 40))


def test_a_non_backtracking_step_equals_its_twin(rng):
    pattern = scattered((12, 15), 70).pattern
    weights, messages = rng.random((2, 70), np.float32)
    expected = 0.5 * twins.non_backtracking_operator(pattern, weights) @ messages
    arriving = graph.arrivals(pattern.items, 15, weights, messages)
    passed = graph.non_backtracking_step(pattern.user_starts, pattern.items, weights, messages, arriving, 0.5)
    np.testing.assert_allclose(passed, expected, atol=1e-5)


@pytest.mark.parametrize("count", [60, 400])
def test_cooccurrence_equals_its_twin(rng, count):
    pattern = scattered((60, 20), count).pattern
    user_weights, scale = (rng.random(count, np.float32) + 0.5 for count in (60, 20))
    gram, targets, weights = np.zeros((8, 8), np.float32), np.zeros(60, np.int32), np.zeros(60, np.float32)
    lists = pattern.item_starts, pattern.users[pattern.item_order], pattern.user_starts, pattern.items
    places = np.where(np.arange(20) < 8, np.arange(20), -1)
    cooccur(0, 20, *lists, user_weights, scale, places, gram, np.arange(0, 61, 3), targets, weights)
    expected = twins.cooccurrence(pattern, user_weights)
    np.testing.assert_allclose(gram, expected[:8, :8], rtol=1e-5)
    np.fill_diagonal(expected, 0)
    strengths = expected * scale
    np.testing.assert_allclose(np.sort(weights.reshape(20, 3)), np.sort(strengths)[:, -3:], rtol=1e-5)
    linked = weights > 0
    np.testing.assert_allclose(strengths[np.arange(60) // 3, targets][linked], weights[linked], rtol=1e-5)


def test_blocks_run_on_several_threads_and_return_in_order():
    both = threading.Barrier(2, timeout=30)
    with use_threads(2):
        results = run_blocks(lambda first, last: (both.wait(), first, last)[1:], [0, 3, 5, 6, 9])
    assert results == [(0, 3), (3, 5), (5, 6), (6, 9)]


def test_an_error_in_a_block_reaches_the_caller():
    with use_threads(3), pytest.raises(ZeroDivisionError):
        run_blocks(lambda first, last: 1 / (first - 4), range(8))


_COUNT_COMPILATIONS = """
import numpy as np
from rankfill._core.kernels.lists.top import offer
offer(np.zeros(1), np.zeros(1, np.int32), 1.0, 1)
print(sum(offer.stats.cache_misses.values()))
"""


def compilations(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", _COUNT_COMPILATIONS]
    return int(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


_CHECK_OTHER_WIDTH = """
import sys, numba.core.codegen, pytest
features = numba.core.codegen.get_host_cpu_features
numba.core.codegen.get_host_cpu_features = lambda: "" if "+avx512f" in features() else "+avx512f"
from rankfill._core.kernels.vector import LANES
numba.core.codegen.get_host_cpu_features = features
assert LANES != int(sys.argv[1])
sys.exit(pytest.main([sys.argv[2], "-q", "-p", "no:cacheprovider", "-k", "tiles or lane or twin and 32"]))
"""


def test_the_kernels_hold_at_the_vector_width_of_other_processors(tmp_path):
    command = [sys.executable, "-c", _CHECK_OTHER_WIDTH, str(LANES), __file__]
    # Apart from this processor's own code, but kept between runs, since compiling is most of this test.
    environment = os.environ | {"NUMBA_CACHE_DIR": str((_cache_root() or tmp_path) / f"not-{LANES}-lanes")}
    checked = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_a_second_process_compiles_nothing(tmp_path):
    assert [compilations(tmp_path), compilations(tmp_path)] == [1, 0]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert compilations(tmp_path / "file") == 1


@pytest.mark.parametrize("size", [1, 256, 600])
def test_a_tiled_inverse_is_right_and_the_same_on_any_number_of_threads(rng, size):
    root, inverses = rng.standard_normal((size, size), np.float32), []
    half = (root @ root.T + size * np.eye(size, dtype=np.float32)) / 2 + (root - root.T)
    for threads in (1, 3):
        with use_threads(threads), serial_blas():
            inverses.append(half.copy())
            symmetric.add_transpose(inverses[-1])
            symmetric.invert(inverses[-1])
    np.testing.assert_allclose(inverses[0] @ (half + half.T), np.eye(size), atol=1e-5)
    np.testing.assert_array_equal(*inverses)


def test_a_matrix_that_is_not_positive_definite_is_not_inverted():
    matrix = np.eye(300, dtype=np.float32)
    matrix[299, 0] = matrix[0, 299] = 2
    with pytest.raises(np.linalg.LinAlgError):
        symmetric.invert(matrix)
