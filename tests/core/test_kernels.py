import os
import subprocess
import sys
import threading

import numpy as np
import pytest

from rankfill._core.kernels import dense, graph, sparse
from rankfill._core.kernels.cholesky import EXTRA_ROWS, back_substitute, factorise
from rankfill._core.kernels.cooccurrence import cooccur
from rankfill._core.kernels.gram import add_gram
from rankfill._core.kernels.regression import regress_rows
from rankfill._core.kernels.threads import run_blocks, use_threads
from rankfill._core.kernels.vector import LANES, padded
from rankfill._core.ratings import RatingMatrix
from tests.core import twins
from tests.core.samples import scattered


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("size", [1, 4, 5, 9, 15, 16, 17, 21, 33, 34, 35, 50, 66])
def test_gram_tiles_cover_the_lower_triangle(rng, size):
    rows = rng.normal(size=(9, padded(size))).astype(np.float32)
    gram = np.full((padded(size),) * 2, np.nan, np.float32)
    add_gram(rows, 9, size, gram, True)
    add_gram(rows, 5, size, gram, False)
    expected = rows.T @ rows + rows[:5].T @ rows[:5]
    np.testing.assert_allclose(np.tril(gram[:size, :size]), np.tril(expected[:size, :size]), atol=1e-4)


@pytest.mark.parametrize("size", [1, 2, 7, 18])
def test_each_lane_solves_its_own_system(rng, size):
    roots = rng.normal(size=(LANES, size, size + 3))
    systems, sides = roots @ roots.transpose(0, 2, 1), rng.normal(size=(LANES, size))
    batch = np.zeros((size + EXTRA_ROWS, size, LANES))
    batch[:size], batch[size] = systems.transpose(1, 2, 0), sides.T
    factorise(batch, 1e-15)
    back_substitute(batch, batch[size])
    np.testing.assert_allclose(batch[size].T, np.linalg.solve(systems, sides[..., None])[..., 0], atol=1e-9)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 2e-4), (np.float64, 1e-10)])
@pytest.mark.parametrize("size", [1, 5, 15, 16, 33])
def test_row_regression_equals_its_twin(rng, dtype, tolerance, size):
    # Rows with no entry, with a few, and with more than are gathered at once; and not a whole batch of them.
    counts = [0, 1, 2, 600, *rng.integers(0, 40, 31), 0]
    users = np.repeat(np.arange(len(counts)), counts)
    items = np.concatenate([rng.choice(600, count, replace=False) for count in counts])
    rows = RatingMatrix.from_triplets(users, items, rng.normal(size=len(users)), (36, 600)).by_user(dtype)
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


def test_cooccurrence_equals_its_twin(rng):
    pattern = scattered((60, 20), 400).pattern
    user_weights, scale = (rng.random(count, np.float32) + 0.5 for count in (60, 20))
    gram, targets, weights = np.zeros((8, 8), np.float32), np.zeros(60, np.int32), np.zeros(60, np.float32)
    lists = pattern.item_starts, pattern.users[pattern.item_order], pattern.user_starts, pattern.items
    cooccur(0, 20, *lists, user_weights, scale, gram, np.arange(0, 61, 3), targets, weights)
    expected = twins.cooccurrence(pattern, user_weights)
    np.testing.assert_allclose(gram, expected[:8, :8], rtol=1e-5)
    np.fill_diagonal(expected, 0)
    strongest = np.argsort(-expected * scale)[:, :3]
    np.testing.assert_array_equal(np.sort(targets.reshape(20, 3)), np.sort(strongest))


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
from rankfill._core.kernels.top import offer
offer(np.zeros(1), np.zeros(1, np.int32), 1.0, 1)
print(sum(offer.stats.cache_misses.values()))
"""


def compilations(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", _COUNT_COMPILATIONS]
    return int(subprocess.run(command, env=environment, check=True, capture_output=True).stdout)


def test_a_second_process_compiles_nothing(tmp_path):
    assert [compilations(tmp_path), compilations(tmp_path)] == [1, 0]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert compilations(tmp_path / "file") == 1
