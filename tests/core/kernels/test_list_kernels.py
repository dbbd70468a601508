import numpy as np
import pytest
from scipy import sparse

from rankfill._core.kernels.fold_in import posterior_mean
from rankfill._core.kernels.lists import embeddings, history, neighbours
from rankfill._core.kernels.lists.fixed_weights import FIXED_FEATURES, fixed_scores
from rankfill._core.kernels.lists.network import UNITS_AT_ONCE, compress, dense_layer
from rankfill._core.kernels.lists.top import best_by_rating, offer
from rankfill._core.kernels.lists.transitions import count_faded_pairs, count_transitions
from rankfill._core.kernels.lists.trend import highest_levels
from rankfill._core.kernels.rows import Rows
from rankfill._core.kernels.vector import LANES
from rankfill._core.recommend.live import trend
from tests.core.kernels import list_twins as twins

VIEWS = neighbours.VIEWS


@pytest.fixture(params=range(3))
def rng(request):
    return np.random.default_rng(request.param)


def normal(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def some_rows(rng, *shape):
    """A dense matrix with many zeros, and its sparse arrays."""
    table = normal(rng, *shape) * (rng.random(shape) < 0.2)
    rows = Rows.from_scipy(sparse.csr_array(table))
    return table, (rows.starts, rows.columns, rows.values)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-4)


def test_dense_sums_and_dots_pass_over_items_without_a_vector(rng):
    vectors, items, weights = normal(rng, 20, 7), rng.permutation(25).astype(np.int32), normal(rng, 25, VIEWS)
    rows = np.pad(vectors, ((0, 5), (0, 0)))[items]
    tastes, table = embeddings.weighted_sums(vectors, items, weights), np.zeros((VIEWS, 25), np.float32)
    assert_close(tastes, weights.T @ rows)
    embeddings.dots_with(vectors, items, tastes, table)
    assert_close(table, tastes @ rows.T)


def test_sparse_products_equal_dense_ones(rng):
    (table, arrays), dense = some_rows(rng, 30, 20), normal(rng, 20, VIEWS)
    assert_close(embeddings.sparse_times_dense(*arrays, dense), table @ dense)
    terms, slots = rng.permutation(20)[:8].astype(np.int32), np.zeros(20, np.int32)
    product = embeddings.sparse_times_sparse(*arrays, terms, dense[terms], slots)
    assert_close(product, table[:, terms] @ dense[terms])
    assert not slots.any()


def test_taken_rows_are_the_edited_ones_or_else_the_fitted_or_else_empty(rng):
    (table, arrays), (edits, edit_arrays) = some_rows(rng, 10, 20), some_rows(rng, 3, 20)
    edited, items = np.int32([0, 7, 12]), rng.permutation(np.arange(-1, 15, dtype=np.int32))
    table = np.pad(table, ((0, 6), (0, 0)))
    table[edited] = edits
    taken = Rows(*embeddings.take_rows(items, *arrays, edited, *edit_arrays))
    np.testing.assert_array_equal(taken.to_scipy(20).toarray(), table[items])


@pytest.mark.parametrize("room", [5, 60])
def test_a_summary_of_a_history_equals_its_twin(rng, room):
    items, times = rng.integers(-1, 20, 60, np.int32), np.sort(rng.integers(0, 25, 60))
    worths, strengths = rng.random((2, 60), np.float32) * 2
    likings = np.where(rng.random(60) < 0.3, rng.uniform(-1, 1, 60), np.nan).astype(np.float32)
    slots, distinct, last_times = np.zeros(20, np.int32), np.empty(room, np.int32), np.empty(room, np.int64)
    summary, actions = (
        np.empty((room, history.COLUMNS), np.float32),
        (items, times, worths, strengths, likings),
    )
    count = history.summarise_history(*actions, slots, distinct, summary, last_times)

    latest = list(dict.fromkeys(items[items >= 0][::-1]))[:room]
    assert distinct[:count].tolist() == latest
    assert last_times[:count].tolist() == [times[items == item].max() for item in latest]
    expected = [twins.summary_of(item, *actions) for item in latest]
    np.testing.assert_allclose(summary[:count], expected, atol=3e-4)
    assert not slots.any()


def test_summed_rows_equal_a_product_and_spread_to_their_candidates(rng):
    (table, arrays), items = some_rows(rng, 30, 30), np.int32([3, 40, 17, 0, 29])
    weights = normal(rng, 5, VIEWS) * np.float32([1, 1, 0, 1, 1])[:, None]
    scratch = np.zeros((30, VIEWS), np.float32), np.zeros(30, np.uint8)
    reached, sums, largest = neighbours.sum_rows(*arrays, items, weights, *scratch, np.zeros(31, np.int32))
    expected = table[items[items < 30]].T @ weights[items < 30]
    assert sorted(reached) == np.flatnonzero(expected.any(axis=1)).tolist()
    assert_close(sums, expected[reached])
    assert_close(largest, np.delete(expected, items[items < 30], axis=0).max(axis=0, initial=0))
    assert not any(each.any() for each in scratch)

    candidates, slots, spread = (
        rng.permutation(30)[:12],
        np.zeros(30, np.int32),
        np.zeros((2 * VIEWS, 12), np.float32),
    )
    slots[candidates] = np.arange(1, 13)
    neighbours.spread_sums(reached, sums, largest, slots, spread)
    assert_close(spread, np.hstack((expected, expected / largest))[candidates].T)


@pytest.mark.parametrize("width", [1, 4, 100])
def test_each_view_proposes_its_best_allowed_items(rng, width):
    items, sums = rng.permutation(80)[:50].astype(np.int32), np.rint(3 * normal(rng, 50, VIEWS))
    allowed, quotas, expected = rng.random(80) < 0.7, np.array([3, 0, 1, 5]), []
    for scores, quota in zip(sums.T, quotas, strict=True):
        is_open = allowed[items] & (scores > 0)
        expected += twins.best(items[is_open], scores[is_open], quota * width).tolist()
    assert sorted(neighbours.best_of_views(items, sums, allowed, quotas, width)) == sorted(expected)


@pytest.mark.parametrize("most", [0, 7, 100])
def test_the_first_allowed_items_keep_their_order(rng, most):
    order, allowed = rng.permutation(40).astype(np.int32), rng.random(40) < 0.5
    assert neighbours.first_allowed(order, allowed, most).tolist() == order[allowed[order]][:most].tolist()


def test_a_dense_layer_equals_numpy_and_gives_a_candidate_the_same_bits_in_any_place(rng):
    units = 3 * UNITS_AT_ONCE
    inputs, weights, biases = normal(rng, 11, 3 * LANES), normal(rng, 11, units), normal(rng, units)
    outputs, shuffled = np.empty((2, units, 3 * LANES), np.float32)
    dense_layer(inputs, weights, biases, -0.5, outputs)
    assert_close(outputs, np.maximum(weights.T @ inputs + biases[:, None], -0.5))
    order = rng.permutation(3 * LANES)
    dense_layer(inputs.take(order, axis=1), weights, biases, -0.5, shuffled)
    np.testing.assert_array_equal(shuffled, outputs[:, order])


def test_a_heap_keeps_the_best_offers(rng):
    items, scores = rng.permutation(60), np.rint(3 * rng.normal(size=60))
    kept_scores, kept = np.full(9, -np.inf), np.zeros(9, np.int32)
    for item, score in zip(items, scores, strict=True):
        offer(kept_scores, kept, score, item)
    assert sorted(kept) == sorted(twins.best(items, scores, 9))


def test_the_best_by_rating_are_those_of_a_scan(rng):
    factors, bias, taste = normal(rng, 300, 5), normal(rng, 300), normal(rng, 5)
    counts, eligible = rng.integers(0, 50, 300, np.int32), rng.random(300) < 0.6
    scores, found, lengths = np.empty(10), np.empty(10, np.int64), np.linalg.norm(factors, axis=1)
    favourites = np.arange(30, dtype=np.int32)
    best_by_rating(factors, lengths, bias, counts, taste, 3.0, 7.0, 1.5, eligible, favourites, scores, found)
    expected = np.minimum(3 + bias + factors @ taste, 7) - 1.5 / np.sqrt(1 + counts)
    assert found.tolist() == twins.best(np.flatnonzero(eligible), expected[eligible], 10).tolist()
    assert_close(scores, expected[found])


@pytest.mark.parametrize("by_distance", [[0, 0, 0, 1, 0.5], [0.5, 1, 0, 0, 0], [0.2, 0.5, 1, 0.5, 0.2]])
def test_transitions_equal_their_twin(rng, by_distance):
    users, items = np.sort(rng.integers(0, 12, 200, np.int32)), rng.integers(0, 20, 200, np.int32)
    places, scale = np.cumsum(rng.random(200) < 0.8, dtype=np.int32), rng.random(20, np.float32) + 0.5
    by_item = np.append(0, np.cumsum(np.bincount(items, minlength=20))), np.argsort(items, kind="stable")
    log, targets, weights = (
        (users, items, places, rng.random(200, np.float32) + 0.1, np.float32(by_distance)),
        np.zeros(60, np.int32),
        np.zeros(60, np.float32),
    )
    count_transitions(0, 20, *by_item, *log, scale, np.arange(0, 61, 3), targets, weights)
    expected = twins.transitions(*log, 20) * scale
    assert_close(np.sort(weights.reshape(20, 3)), np.sort(expected)[:, -3:])
    assert_close(expected[np.arange(60) // 3, targets][weights > 0], weights[weights > 0])


def test_faded_counts_equal_their_twin(rng):
    users, items = rng.integers(0, 30, 500) ** 2 // 30, rng.integers(0, 15, 500)
    times = np.arange(500) - rng.integers(0, 300, 500) * (rng.random(500) < 0.2)
    counter = trend.Trend(trend.TrendState(), 15)
    counter.count(users, items, times)
    stride = counter.half_lives[trend.SHORT] / trend._MARKS_PER_HALF_LIFE
    expected = twins.faded_counts(users, items, times, counter.half_lives, stride, 15)
    assert_close(np.exp2(counter.levels - counter.clocks[:-1]), expected)
    assert counter.totals.tolist() == [len(set(users[items == item])) for item in range(15)]


@pytest.mark.parametrize("among", [[], range(0, 60, 2)])
@pytest.mark.parametrize("floor", [-np.inf, 1.0])
def test_the_highest_levels_are_those_of_a_scan(rng, among, floor):
    levels, allowed = (
        np.where(rng.random((60, 3)) < 0.3, -np.inf, rng.normal(size=(60, 3))),
        rng.random(50) < 0.7,
    )
    items = np.intersect1d(among or range(60), np.flatnonzero(allowed & (levels[:50, 1] > floor)))
    found = highest_levels(levels, 1, np.array(among, np.int32), allowed, floor, 8)
    assert sorted(found) == sorted(twins.best(items, levels[items, 1], 8))


def test_compressed_features_are_signed_logs_within_their_bounds(rng):
    table, units = normal(rng, 5, 37) ** 5, rng.uniform(0.1, 2, 3).astype(np.float32)
    rows, bound, inputs = np.array([4, 0, 2]), np.full(3, 3, np.float32), np.zeros((3, 37), np.float32)
    compress(table, rows, units, -bound, bound, inputs)
    expected = np.sign(table[rows]) * np.log1p(np.abs(table[rows]) / units[:, None])
    np.testing.assert_allclose(inputs, expected.clip(-3, 3), atol=1e-3)


def test_the_low_rank_features_equal_their_formulas(rng):
    vectors, sums, counts = normal(rng, 30, 12), normal(rng, 4, 12), rng.uniform(1, 9, 30).astype(np.float32)
    items, table = np.int32([7, 30, 0, 29]), np.zeros((7, 4), np.float32)
    embeddings.reconstruct(vectors, counts, items, sums, 2, np.array([5]), table)
    known, weights = vectors[[7, 0, 29]], counts[[7, 0, 29]]
    lengths = np.linalg.norm(known, axis=1)
    cosines = known @ sums[2] / lengths / np.linalg.norm(sums[2])
    expected = [*(sums @ known.T * weights), known[:, :5] @ sums[2, :5] * weights, cosines, lengths]
    assert_close(table[:, [0, 2, 3]], expected)
    assert not table[:, 1].any()


def test_closeness_sums_powers_of_the_cosines(rng):
    directions, weights = normal(rng, 30, 4), rng.random(11).astype(np.float32)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    items, own, table = (
        np.arange(19, dtype=np.int32),
        np.arange(19, 30, dtype=np.int32),
        np.zeros((3, 19), np.float32),
    )
    embeddings.closeness(directions, items, own, weights, table)
    cosines = np.maximum(directions[items] @ directions[own].T, 0.01)
    assert_close(table, [cosines**4 @ weights, cosines**16 @ weights, (cosines * weights).max(axis=1)])


def test_faded_pairs_equal_a_plain_count(rng):
    users, rows = np.sort(rng.integers(4, size=60)), rng.integers(-1, 5, size=60)
    places, votes, fades = np.cumsum(rng.random(60) < 0.7), rng.random(60), 0.5 ** np.arange(6)
    counts, expected = np.zeros((2, 5, 5)), np.zeros((2, 5, 5))
    count_faded_pairs(users, rows, places, votes, fades, counts)
    for one, other in zip(*np.triu_indices(60, 1), strict=True):
        if other - one < 6 and users[one] == users[other] and min(rows[one], rows[other]) >= 0:
            distance = places[other] - places[one]
            expected[int(distance == 0), rows[one], rows[other]] += fades[distance] * np.sqrt(
                votes[one] * votes[other]
            )
    assert_close(counts, expected)


def test_the_fixed_weights_give_format_ones_formula_and_a_dislike_factor(rng):
    table = rng.random((len(FIXED_FEATURES), 50)).astype(np.float32)
    named = dict(zip(FIXED_FEATURES, table, strict=True))
    named["popularity.is_new"][:] = rng.random(50) < 0.3
    scores, factors = np.exp(fixed_scores(table, np.arange(len(table)), 0.02, 0.75, 0.0, 0.0, 0.0))
    weights, chance = named["item_weights.all"], named["popularity.chance"]
    pick = weights + chance * np.where(named["popularity.is_new"], 1, 0.02)
    assert_close(scores, pick * named["predicted_rating.liking"] ** 0.75)
    support = weights + 0.1 * chance
    assert_close(factors, np.minimum(2 * support / (support + named["item_weights.disliked"]), 1) ** 2)


@pytest.mark.parametrize("count", [0, 3, 40])
def test_a_fold_in_is_two_ridge_solves(rng, count):
    regressors, targets, noises = (
        rng.normal(size=(count, 6)),
        rng.normal(size=count),
        rng.uniform(0.5, 2, count),
    )
    root, mean, noise = rng.normal(size=(6, 6)), rng.normal(size=6), 1.0
    precision, weighted = root @ root.T + np.eye(6), regressors.T / noises
    for _ in range(2):
        taste = np.linalg.solve(
            weighted @ regressors / noise + precision, weighted @ targets / noise + precision @ mean
        )
        noise = (10 + np.sum((targets - regressors @ taste) ** 2) / 0.8) / (10 + count)
    found = posterior_mean(regressors, targets, noises, precision, mean, 0.8, 10.0, 0.1, 10.0)
    np.testing.assert_allclose(np.append(*found), np.append(taste, noise), rtol=1e-9)
