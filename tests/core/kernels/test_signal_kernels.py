"""The kernels that turn a history into proposals and features, each beside plain NumPy."""

import numpy as np
import pytest
from scipy import sparse

from rankfill._core.codes import DISMISSAL, FIRST_TYPE, MINUTE, RATING, UNDATED
from rankfill._core.kernels import item_rows
from rankfill._core.kernels.lists import counts, history, links, neighbours, terms
from rankfill._core.kernels.lists.history import ALL, LAST, RECENT
from rankfill._core.kernels.lists.neighbours import VIEWS
from rankfill._core.kernels.rows import Rows
from tests.core.kernels import list_twins as twins
from tests.core.kernels.support import assert_close, normal, some_rows


def zeros(*shape, dtype=np.float32):
    return np.zeros(shape, dtype)


def test_an_action_is_weighed_by_its_kind_its_amount_and_its_rating(rng):
    kinds, values = rng.choice(np.int16([RATING, 2, 3, 9]), 80), np.exp(rng.normal(1, 2, 80))
    by_kind, powers = np.float32([1, 1, 0.5, 2, 0.8]), np.float32([0, 0, 0.3, 0, -0.2])
    worths, strengths, stances = history.weigh_actions(kinds, values, by_kind, powers, 3.5, 0.5, 2.0)
    amounts = np.log(values) - [np.log(values[kinds == kind]).mean() for kind in kinds]
    assert_close(worths, by_kind.take(kinds, mode="clip"))
    assert_close(strengths, worths**2 * np.exp(powers.take(kinds, mode="clip") * amounts.clip(-4, 4)))
    assert_close(stances, np.where(kinds == RATING, 1 / (1 + np.exp(7 - 2 * values)) - (values < 2), np.nan))


@pytest.mark.parametrize("room", [5, 60])
def test_a_summary_of_a_history_equals_its_twin(rng, room):
    items, times = rng.integers(-1, 20, 60, np.int32), np.sort(rng.integers(0, 25, 60))
    kinds = rng.choice(np.int16([RATING, DISMISSAL, FIRST_TYPE, FIRST_TYPE]), 60)
    weights, slots = 2 * rng.random((3, 60), np.float32), zeros(20, dtype=np.int32)
    weights[2] = np.where(kinds == RATING, weights[2] - 1, np.nan)
    found = history.summarise_history(items, kinds, times, weights, True, room, slots)
    distinct, last_times, order, taste, dislikes, tallies, has_events = found

    items = np.where(kinds == DISMISSAL, -1, items)
    latest = list(dict.fromkeys(items[items >= 0][::-1]))[:room]
    assert distinct.tolist() == latest
    assert last_times.tolist() == [times[items == item].max() for item in latest]
    summary = np.column_stack(
        (order, taste, dislikes[:, 0] if len(dislikes) else zeros(len(latest)), tallies)
    )
    np.testing.assert_allclose(
        summary, [twins.summary_of(item, items, times, *weights) for item in latest], atol=3e-4
    )
    assert has_events
    assert not slots.any()


def test_without_dates_a_history_has_no_order_and_stresses_its_rare_and_unusual_items(rng):
    items, kinds, slots = (
        np.arange(6, dtype=np.int32),
        np.full(6, FIRST_TYPE, np.int16),
        zeros(6, dtype=np.int32),
    )
    found = history.summarise_history(items, kinds, np.arange(6), zeros(3, 6) + 1, False, 9, slots)
    _, last_times, order, taste, dislikes, *_ = found
    assert (set(last_times), order.any(), len(dislikes)) == ({UNDATED}, False, 0)
    users, crowds = rng.uniform(0, 99, 6), rng.random(6, np.float32)
    history.weigh_by_inverse_frequency(users, crowds, 2, taste)
    assert_close(taste[:, LAST], ((users + 5) / 30) ** -0.6)
    assert_close(taste[:, RECENT], np.maximum(3 * crowds, 1).mean() / np.maximum(3 * crowds, 1))


@pytest.mark.parametrize(("sources", "stride"), [(5, 1), (25, 1), (5, 1000), (25, 1000)])
def test_summed_rows_equal_a_product_and_spread_to_their_candidates(rng, sources, stride):
    """Few sources note the columns that they reach, and many look for them. A stride has them hashed."""
    table, (starts, columns, values) = some_rows(rng, 30, 30)
    matrix = np.append(0, np.repeat(starts[1:], stride)), columns * np.int32(stride), values
    items, width = rng.permutation(33)[:sources].astype(np.int32), 30 * stride
    weights = normal(rng, sources, VIEWS) * (np.arange(sources) != 2)[:, None]
    scratch = zeros(width + 1, VIEWS), zeros(width + 1, dtype=np.int32)
    reached, sums, index = neighbours.sum_rows(*matrix, width, items * stride, weights, *scratch)
    expected = np.pad(table[items[items < 30]].T @ weights[items < 30], ((0, 3), (0, 0)))
    assert sorted(reached) == (stride * np.flatnonzero(expected.any(axis=1))).tolist()
    assert_close(sums, expected[reached // stride].T)
    assert (len(index) < width) == (stride > 1)

    candidates, spread = rng.permutation(33).astype(np.int32), zeros(9, 33)
    neighbours.spread_sums(reached, sums, index, width, items * stride, candidates * stride, spread[1:])
    largest = np.delete(expected, items, axis=0).max(axis=0)
    shares = expected / np.where(largest > 0, largest, np.inf)
    assert_close(spread[1:], np.hstack((expected, shares))[candidates].T)
    assert not scratch[0].any()
    assert not spread[0].any()


@pytest.mark.parametrize("width", [1, 4, 100])
def test_each_view_proposes_its_best_allowed_items(rng, width):
    items, sums = rng.permutation(80)[:50].astype(np.int32), np.rint(3 * normal(rng, VIEWS, 50))
    allowed, quotas = rng.random(80) < 0.7, np.array([3, 0, 1, 5])

    def best(costs):
        views = zip(sums, quotas * width, strict=True)
        return np.unique(np.concatenate([twins.within_budget(each, costs, quota) for each, quota in views]))

    assert neighbours.best_of_views(items, sums, allowed, quotas, width).tolist() == list(
        items[best(allowed[items])]
    )
    strongest, weights = neighbours.strongest_sums(items, sums, quotas * width)
    assert strongest.tolist() == items[best(np.ones(50))].tolist()
    assert_close(weights, sums.T[best(np.ones(50))])


def test_distinct_items_keep_the_order_of_their_first_coming(rng):
    items, blank = rng.integers(20, size=50, dtype=np.int32), zeros(20, dtype=np.int32)
    assert neighbours.distinct_items(items, blank).tolist() == list(dict.fromkeys(items))
    assert not blank.any()


def test_sparse_products_equal_dense_ones(rng):
    (table, arrays), dense = some_rows(rng, 30, 20), normal(rng, 20, VIEWS)
    assert_close(terms.sparse_times_dense(*arrays, dense), table @ dense)
    some, slots, product = (
        rng.permutation(20)[:8].astype(np.int32),
        zeros(20, dtype=np.int32),
        zeros(VIEWS, 30),
    )
    terms.sparse_times_sparse(*arrays, some, dense[some].T.copy(), slots, product)
    assert_close(product.T, table[:, some] @ dense[some])
    assert not slots.any()


def test_taken_rows_are_the_edited_ones_or_else_the_fitted_or_else_empty(rng):
    (table, arrays), (edits, edit_arrays) = some_rows(rng, 10, 20), some_rows(rng, 3, 20)
    edited, items = np.int32([0, 7, 12]), rng.permutation(np.arange(-1, 15, dtype=np.int32))
    table = np.pad(table, ((0, 6), (0, 0)))
    table[edited] = edits
    taken = Rows(*terms.take_rows(items, *arrays, edited, *edit_arrays))
    np.testing.assert_array_equal(taken.to_scipy(20).toarray(), table[items])


def test_the_weightiest_terms_are_read_while_their_items_fit_the_budget(rng):
    lengths, sums = rng.integers(1, 60, 30), np.tile(np.float32(0.9 ** rng.permutation(30)), (VIEWS, 1))
    read, _ = terms.weightiest_terms(
        np.arange(30, dtype=np.int32), sums, np.append(0, lengths.cumsum()), 50.0
    )
    assert read.tolist() == twins.within_budget(sums[0], lengths * (lengths <= 50), 50).tolist()


def test_the_content_features_equal_their_formulas(rng):
    predicted, sums, tastes = normal(rng, 9, 6), normal(rng, VIEWS, 7), normal(rng, VIEWS, 5)
    table, starts = normal(rng, 11, 9), np.cumsum(rng.integers(5, size=10))
    terms.content_features(starts, predicted, sums, tastes, table)
    lengths, tastes = np.linalg.norm(predicted[:, :5], axis=1), tastes[[ALL, RECENT]]
    cosines = tastes @ predicted[:, :5].T / lengths / np.linalg.norm(tastes, axis=1, keepdims=True)
    share = table[ALL] / np.linalg.norm(sums[ALL])
    assert_close(table[VIEWS:], [share, np.full(9, 7), *cosines, lengths, predicted[:, 5], np.diff(starts)])


def test_counts_are_the_fitted_and_the_live_ones_and_new_items_go_by_theirs():
    since, fitted, ratings = np.array([1.0, 2, 3, 0, 9]), np.int32([10, 0]), np.array([1, 5, 0])
    items, table = np.arange(5, dtype=np.int32), zeros(3, 5)
    live = counts.live_counts(items, since, fitted, ratings)
    assert live.tolist() == [11, 2, 3, 5, 9]
    counts.popularity_features(items, fitted, live, 0.5, table)
    assert table.tolist() == [[5.5, 1.5, 2, 3, 5], [10, 2, 3, 5, 9], [0, 1, 1, 1, 1]]
    for most, best in ((1, [3]), (5, [2, 3])):
        assert sorted(counts.most_chosen_new(items < 4, 2, since, ratings, most)) == best


def test_the_users_own_past_gives_the_repeats_and_the_context(rng):
    own, times = np.int32([4, 0, 2]), np.array([50 * MINUTE, 20 * MINUTE, UNDATED])
    (order, taste), tallies = (
        rng.random((2, 3, VIEWS), np.float32),
        np.float32([[1, 1, 1], [4, 2, 8], [2, 3, 2]]),
    )
    assert counts.own_favourites(own, tallies, np.arange(5) > 0, 1).tolist() == [2]
    table, slots = zeros(7, 3), np.int32([3, 2, 1, 0, 0])
    counts.repeat_features(
        own, times, order, taste, tallies, 60 * MINUTE, np.float32([0.1, 0.2, 0.3]), slots, table
    )
    expected = np.column_stack((tallies, taste[:, LAST], order[:, -1], [10, 40, 0], [0, 0.1, 0.3]))
    assert_close(table.T, [expected[2], zeros(7), expected[1]])
    counts.context_features(times[:2], taste, tallies, np.array([0.0, 3.0]), 60 * MINUTE, table)
    assert_close(table[:6].T, [[2, taste[:2, -1].mean(), 10, 30, 1 - 2 / 5, np.log(2)]] * 3)


def test_a_new_items_row_is_the_usual_one_moved_by_its_ratings_and_terms(rng):
    factors, usual, (terms_of, arrays) = normal(rng, 3, 4), normal(rng, 1, 4), some_rows(rng, 3, 30)
    fitted, items = (factors, np.float32([1, 2, 3]), np.int32([5, 6, 7]), zeros(3) + 2), np.int32([4, 1, -1])
    *rows, has_new = item_rows.gather_rows(
        items, *fitted, usual, zeros(1) - 1, np.float32([8, 9]), np.array([0, 3])
    )
    their_factors, bias, their_counts, noise = rows
    assert has_new
    assert (bias.tolist(), their_counts.tolist(), noise.tolist()) == ([9, 2, -1], [3, 6, 0], [1, 2, 1])
    effects = normal(rng, 30, 5)
    item_rows.add_term_effects(items, 3, *arrays, effects, 1.0, their_counts, their_factors, bias)
    assert_close(their_factors, [usual[0] + terms_of[0] @ effects[:, :4], factors[1], usual[0]])
    assert_close(bias, [9 + terms_of[0] @ effects[:, 4] / 4, 2, -1])

    table, above = zeros(4, 3), their_factors @ factors[0] + bias
    item_rows.rating_features(their_factors, bias, factors[0], 0.5, 3.0, 2.0, 4.0, 3.0, table)
    assert_close(table, [1 / (1 + np.exp((0.5 - above) / 3)), above / 2, bias / 2, [0.25] * 3])


def test_the_links_of_each_candidate_are_counted_in_both_directions(rng):
    matrix = rng.random((32, 32), np.float32) * (rng.random((32, 32)) < 0.4)
    matrix[30:] = matrix[:, 30:] = 0  # These came after the fit.
    rows = Rows.from_scipy(sparse.csr_array(matrix[:30, :30]))
    own, items, weights = (
        np.int32([3, 31, 8, 20, 5]),
        np.int32([29, 30, 0, 8, 11]),
        np.float32([1, 1, 2, 0, 0.5]),
    )
    slots, own_slots, table = zeros(32, dtype=np.int32), zeros(32, dtype=np.int32), zeros(6, 5)
    slots[items] = 1 + np.arange(5)
    links.link_features(rows.starts, rows.columns, rows.values, own, weights, items, slots, own_slots, table)
    out, back = (each[np.ix_(own, items)] * weights[:, None] for each in (matrix, matrix.T))
    expected = out.max(0), (out > 0).sum(0), np.sqrt(out).sum(0), back.sum(0), back.max(0), (back > 0).sum(0)
    assert_close(table, np.array(expected))
    assert not own_slots.any()
