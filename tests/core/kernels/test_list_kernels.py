import numpy as np
import pytest

from rankfill._core.data.ratings import group_by_index
from rankfill._core.kernels.fold_in import add_hints, posterior_mean
from rankfill._core.kernels.lists import embeddings, neighbours, top
from rankfill._core.kernels.lists.by_rating import best_by_rating
from rankfill._core.kernels.lists.fixed_weights import FIXED_FEATURES, fixed_scores, relevance
from rankfill._core.kernels.lists.network import UNITS_AT_ONCE, compress, dense_layer, forward
from rankfill._core.kernels.lists.sampling import sample_candidates
from rankfill._core.kernels.lists.top import offer
from rankfill._core.kernels.lists.transitions import count_faded_pairs, count_transitions
from rankfill._core.kernels.lists.trend import highest_levels
from rankfill._core.kernels.vector import LANES
from rankfill._core.model.by_length import ByLength
from rankfill._core.model.profiles import Profiles
from rankfill._core.recommend.live import trend
from tests.core.kernels import list_twins as twins
from tests.core.kernels.support import assert_close, normal

VIEWS = neighbours.VIEWS


def test_dense_sums_and_dots_pass_over_items_without_a_vector(rng):
    vectors, items, weights = normal(rng, 20, 7), rng.permutation(25).astype(np.int32), normal(rng, 25, VIEWS)
    rows = np.pad(vectors, ((0, 5), (0, 0)))[items]
    tastes, table = embeddings.weighted_sums(vectors, items, weights), np.zeros((VIEWS, 25), np.float32)
    assert_close(tastes, weights.T @ rows)
    embeddings.dots_with(vectors, items, tastes, table)
    assert_close(table, tastes @ rows.T)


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


@pytest.mark.parametrize("taste_length", [0, 0.3, 3])
def test_the_best_by_rating_are_those_of_a_scan(rng, taste_length):
    factors, bias = normal(rng, 3000, 5) * rng.random((3000, 1), np.float32) ** 4, normal(rng, 3000)
    counts, eligible = rng.integers(0, 50, 3000, np.int32), rng.random(3000) < 0.6
    scores, found, taste = np.empty(10), np.empty(10, np.int64), taste_length * normal(rng, 5)
    by_length = ByLength.of(Profiles(factors, bias, counts, bias), np.linalg.norm(factors, axis=1))
    best_by_rating(factors, bias, counts, *by_length, taste, 3.0, 7.0, 1.5, eligible, scores, found)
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
    stride = counter.half_lives[trend.SHORT] / trend._CHECKPOINTS_PER_HALF_LIFE
    expected = twins.faded_counts(users, items, times, counter.half_lives, stride, 15)
    assert_close(np.exp2(counter.levels - counter.clocks[:-1]), expected)
    assert counter.totals.tolist() == [len(set(users[items == item])) for item in range(15)]


def test_compressed_features_are_signed_logs_within_their_bounds(rng):
    table, units = normal(rng, 5, 37) ** 5, rng.uniform(0.1, 2, 3).astype(np.float32)
    rows, bound, log_fixed = np.array([4, 0, 2]), np.full(4, 3, np.float32), rng.normal(0, 3, 37)
    inputs = compress(table, log_fixed, rows, units, -bound, bound)
    expected = np.sign(table[rows]) * np.log1p(np.abs(table[rows]) / units[:, None])
    np.testing.assert_allclose(inputs[:, :37], np.vstack((expected, log_fixed)).clip(-3, 3), atol=1e-3)
    assert inputs.shape[1] % LANES == 0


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
    users, items = np.sort(rng.integers(4, size=60)), rng.integers(6, size=60, dtype=np.int32)
    item_rows = rng.permutation(6) - 1
    rows = item_rows[items]
    places, votes, fades = np.cumsum(rng.random(60) < 0.7), rng.random(60), 0.5 ** np.arange(6)
    counts, expected = np.zeros((2, 5, 5)), np.zeros((2, 5, 5))
    count_faded_pairs(
        0, 6, *group_by_index(items, 6), item_rows, users, rows, places, np.sqrt(votes), fades, counts
    )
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
    lifts = np.exp(named["rhythm.lift"] + named["segment.faded_lift"])
    assert_close(scores, pick * named["predicted_rating.liking"] ** 0.75 * lifts)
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


def test_hints_add_up_over_the_items_that_have_one(rng):
    hints, mean = normal(rng, 9, 4), np.ones(4)
    add_hints(hints, np.int32([3, -1, 9, 0]), 0.5, mean)
    assert_close(mean, 1 + (hints[3] + hints[0]) / 2)


@pytest.mark.parametrize("k", [0, 7, 100])
def test_the_best_come_first_and_no_empty_place_is_among_them(rng, k):
    items, scores = rng.permutation(60).astype(np.int32), np.rint(3 * rng.normal(size=60))
    scores[::5] = -np.inf
    best, highest = top.best_first(items, scores, k)
    assert best.tolist() == twins.best(items, scores, min(k, 48)).tolist()
    assert highest.tolist() == sorted(scores, reverse=True)[: min(k, 48)]


@pytest.mark.parametrize("budget", [0, 1, 30, 1000])
@pytest.mark.parametrize("spread", [1.05, 1.5])
def test_the_highest_values_are_marked_while_their_costs_fit(rng, budget, spread):
    values = np.float32(rng.choice([-1, 0, 1, 1, 1], 200) * spread ** rng.integers(-40, 40, 200))
    costs, is_marked = np.float32(rng.random(200) < 0.7), np.zeros(200, np.uint8)
    top.mark_highest(values, costs, float(budget), is_marked)
    assert np.flatnonzero(is_marked).tolist() == twins.within_budget(values, costs, budget).tolist()


def test_the_network_is_two_rectified_layers_and_a_plain_one(rng):
    inputs, layers = normal(rng, 8, LANES), [normal(rng, 8, 8), normal(rng, 8)] * 3
    hidden = inputs
    for weights, biases in (layers[:2], layers[2:4]):
        hidden = np.maximum(weights.T @ hidden + biases[:, None], 0)
    assert_close(forward(inputs, *layers), layers[4][:, 0] @ hidden + layers[5][0])


def test_relevance_is_the_product_of_its_parts(rng):
    table = rng.random((5, 40), np.float32)
    table[0], table[3:] = 4, table[3:] < 0.7
    logs, corrections = rng.normal(size=(2, 40)), 30 * normal(rng, 40)
    by_content = np.where(table[4], 0.1 + np.where(table[3], np.minimum(table[2], 0.2), 0.1), 1)
    expected = np.exp(logs.sum(axis=0) + corrections.clip(-40, 40)) * (0.05 + table[1]) * by_content**0.5
    np.testing.assert_allclose(relevance(table, np.arange(5), logs, corrections, 2.0, 1.0), expected, 1e-5)
    assert_close(relevance(table, np.arange(5), logs, corrections[:0], 0.0, 0.0), np.exp(logs.sum(axis=0)))


@pytest.mark.parametrize("count", [15, 200])
def test_sampled_candidates_keep_the_wanted_and_stand_for_all_the_others(rng, count):
    offsets, gains, totals = rng.normal(size=count), np.float64(np.arange(count) < 6), []
    for _ in range(400):
        raised = offsets.copy()
        kept = sample_candidates(raised, gains, rng.random(count), 30, 4)
        assert (len(set(kept)), gains[kept].sum()) == (min(30, count - 2), 4)
        assert np.array_equal(raised[:6], offsets[:6])
        totals.append(np.exp(raised[kept[4:]]).sum())
    assert np.mean(totals) == pytest.approx(np.exp(offsets[6:]).sum(), rel=0.03)


@pytest.mark.parametrize("width", [1, 8])
def test_the_highest_levels_are_those_of_a_sort(rng, width):
    levels = np.where(rng.random((60, 3)) < 0.3, -np.inf, rng.normal(size=(60, 3)))
    among, quotas, expected = np.flatnonzero(rng.random(50) < 0.7), np.array([2, 0, 5]), []
    for speed, quota in enumerate(quotas):
        items = among[levels[among, speed] > -np.inf]
        expected += twins.best(items, levels[items, speed], quota * width).tolist()
    assert sorted(highest_levels(levels, among, quotas, width)) == sorted(expected)
