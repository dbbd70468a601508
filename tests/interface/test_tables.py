import re
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.utils.estimator_checks import check_estimator

import rankfill
from rankfill._core.completion import candidates, completer
from rankfill._core.kernels.threads import use_threads
from tests.support.manual import blocks_of

NAN = np.nan
TIMES = np.outer(np.arange(1.0, 7), np.arange(1.0, 6))


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def holes_in(whole, rng, share=0.2):
    return np.where(rng.random(whole.shape) < share, NAN, whole)


def low_rank(rng, height, width, rank=3, noise=0.0):
    product = rng.normal(size=(height, rank)) @ rng.normal(size=(rank, width))
    return product + rng.normal(size=product.shape) * noise


def error(whole, table, filled):
    return np.sqrt(np.mean(((filled - whole) / whole.std(axis=0))[np.isnan(table)] ** 2))


def test_the_manual_prints_what_it_shows(capsys):
    def parts(text):
        return re.sub(r"[\d.]+| +", "", text), [float(each) for each in re.findall(r"[\d.]+", text)]

    blocks, names = [block for block in blocks_of("tables.md") if block.language != "sh"], {}
    for code, shown in zip(blocks[::2], blocks[1::2], strict=True):
        exec(code.text, names)
        words, numbers = parts(shown.text)
        assert parts(capsys.readouterr().out) == (words, pytest.approx(numbers, rel=0.03))


@pytest.mark.parametrize(("shape", "rank"), [((60, 40), 4), ((300, 15), 6), ((25, 300), 2)])
def test_a_matrix_without_noise_comes_back_exactly_in_any_units(rng, shape, rank):
    whole = (low_rank(rng, *shape, rank) + 50) * 10.0 ** rng.integers(-150, 150, shape[1])
    done = rankfill.complete(holes_in(whole, rng, 0.15))
    assert done.diagnostics.exact_rank == rank
    assert done.table == pytest.approx(whole, rel=1e-9, abs=0)


def test_the_smallest_product_is_completed_beyond_what_was_seen():
    assert rankfill.complete([[1, 2], [2, 4], [3, None]]).table[2, 1] == pytest.approx(6)


def test_a_row_that_an_exact_fit_does_not_determine_gets_a_wide_interval(rng):
    table = holes_in(whole := low_rank(rng, 60, 20), rng)
    table[0], table[1] = NAN, [whole[1, 0], *[NAN] * 19]
    done = rankfill.complete(table)
    shares = done.stddev / whole.std(axis=0)
    assert (shares[0].min() > 0.5, np.median(shares[1]) > 0.3, shares[2:].max() < 1e-4) == (True,) * 3
    assert "One row has no number" in done.diagnostics.warnings[0]


def test_each_column_s_intervals_hold_whatever_its_unit_and_noise(rng):
    whole = low_rank(rng, 1500, 8, 2, np.geomspace(0.05, 2, 8)) * 10.0 ** np.arange(-3, 5)
    whole[:, 0] = np.exp(whole[:, 0] / whole[:, 0].std())
    done, hidden = rankfill.complete(table := holes_in(whole, rng, 0.3)), np.isnan(table)
    held = (hidden & (done.low <= whole) & (whole <= done.high)).sum(axis=0) / hidden.sum(axis=0)
    assert held == pytest.approx(np.full(8, 0.9), abs=0.08)
    assert done.diagnostics.error == pytest.approx(error(whole, table, done.table), rel=0.15)
    assert all(np.array_equal(each[~hidden], whole[~hidden]) for each in (done.table, done.low, done.high))
    assert not done.stddev[~hidden].any()


def test_rows_on_a_curve_are_followed(rng):
    whole = np.sin(rng.uniform(0, 6, (300, 1)) * np.arange(1, 7) / 2) + rng.normal(0, 0.03, (300, 6))
    table = holes_in(whole, rng)
    assert error(whole, table, rankfill.complete(table).table) < 0.4


def test_the_order_of_rows_is_used_only_if_it_means_something(rng):
    whole = rng.normal(size=(200, 3)).cumsum(axis=0)
    table = holes_in(whole, rng)
    assert error(whole, table, rankfill.complete(table).table) < 0.25
    shuffled = rng.permutation(table)
    assert np.array_equal(rankfill.complete(shuffled).table, rankfill.Imputer().fit_transform(shuffled))


def test_a_bounded_column_is_clipped_where_that_helps(rng):
    whole = np.clip(low_rank(rng, 500, 8, 2, 0.1), -1, 1)
    table = holes_in(whole, rng)
    filled = rankfill.complete(table, algorithm="als", rank=2).table[np.isnan(table)]
    assert np.mean(np.abs(filled) > 1 + 1e-9) < 0.03 < np.mean(np.isclose(np.abs(filled), 1))


def test_a_table_too_wide_for_a_gaussian_is_factorised(rng, monkeypatch):
    monkeypatch.setattr(candidates, "_MOST_GAUSSIAN_UNKNOWNS", 5)
    table = holes_in(whole := low_rank(rng, 60, 50, noise=0.2), rng, 0.5)
    done = rankfill.complete(table)
    assert set(done.diagnostics.methods) <= {"factors", "bayes"}
    assert error(whole, table, done.table) < 0.3


def test_a_sample_of_a_long_table_misses_no_column(rng, monkeypatch):
    monkeypatch.setattr(completer, "_MOST_ROWS", 400)
    table = holes_in(whole := low_rank(rng, 3000, 5, 1, 0.05), rng)
    table[40:, 4] = NAN
    assert error(whole, table, rankfill.complete(table).table) < 0.3


def test_the_result_depends_on_the_seed_and_not_on_the_threads(rng):
    table = holes_in(low_rank(rng, 60, 5, noise=0.3), rng)
    with use_threads(1):
        alone = rankfill.complete(table, seed=np.int64(1)).table
    assert np.array_equal(alone, rankfill.complete(table, seed=1).table)
    assert not np.array_equal(alone, rankfill.complete(table, seed=2).table)


def test_progress_rises_to_one():
    shares = []
    rankfill.complete(np.where(TIMES == 30, NAN, TIMES), progress=lambda _, share: shares.append(share))
    assert (shares, shares[-1]) == (sorted(shares), 1)


def test_a_constant_column_stays_constant_and_an_empty_one_empty(rng):
    table = holes_in(np.c_[low_rank(rng, 30, 3, noise=1), np.full(30, 0.1), np.full(30, NAN)], rng)
    with pytest.warns(UserWarning, match="no number in the column 4"):
        done = rankfill.complete(table)
    assert (set(done.table[:, 3]), set(done.stddev[:, 3])) == ({0.1}, {0})
    assert np.isnan(done.table).sum(axis=0).tolist() == [0, 0, 0, 0, 30]


@pytest.mark.parametrize("seed", range(25))
def test_any_tiny_table_gets_finite_answers(seed):
    rng = np.random.default_rng(seed)
    table = holes_in(rng.integers(0, 3, rng.integers(1, 8, 2)).astype(float), rng, rng.random())
    table[0, np.isnan(table).all(axis=0)] = 1
    done = rankfill.complete(table)
    assert np.isfinite([done.low, done.high]).all()
    assert (done.low <= done.table).all()
    assert np.abs(done.table).max() < 20


def test_a_pandas_frame_keeps_its_labels_types_and_other_columns():
    frame = pd.DataFrame(TIMES, index=list("uvwxyz"), columns=list("abcde"))
    frame = frame.astype({"a": "int64", "b": "Int64", "c": "float32", "d": object})
    frame.insert(1, "name", ["p", None, "r", "s", "t", "u"])
    frame["on"], frame["when"], frame["id"] = (
        True,
        pd.Timestamp("2024-01-01"),
        pd.array([2**60 + 1, None] * 3),
    )
    expected = frame.astype({"b": float, "d": float})
    frame.loc["z", "b"], frame.loc["y", "c"], frame.loc["x", "d"] = pd.NA, NAN, None
    frame.columns = expected.columns = ["a", "name", "b", "twice", "twice", 5, "on", "when", "id"]
    before, done = frame.copy(), rankfill.complete(frame)
    for got in done.table, done.low, done.high:
        pd.testing.assert_frame_equal(got, expected, rtol=1e-3)
    done.table.iloc[0, 0] = 99
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table, dict])
def test_other_frames_come_back_as_their_own_kind(kind):
    given = kind({"name": ["a", "b", None], "x": [1, 2, 3], "y": [2, 4, None]})
    got = rankfill.complete(given).table
    assert (type(got), got["name"][0], np.asarray(got["y"])[2]) == (
        type(given),
        given["name"][0],
        pytest.approx(6),
    )


@pytest.mark.parametrize(("value", "count"), [(99_999, 1), (-999, 12)])
def test_a_slip_or_a_code_is_named_and_a_long_tail_is_not(rng, value, count):
    whole = low_rank(rng, 120, 3, rank=1, noise=0.3)
    whole[:, 2] = np.exp(whole[:, 2] / whole[:, 2].std())
    table = holes_in(whole, rng, 0.1)
    table[:count, 1] = value
    [warning] = [each for each in rankfill.complete(table).diagnostics.warnings if "lies far" in each]
    assert warning.startswith(f"The value {value} lies far from the rest of the column 1,")


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_numbers_that_were_read_as_text_are_named(kind):
    columns = {"a": [1.0, 2.0, NAN, 4.0], "b": ["2.5", "?", "7.5", "10"], "c": ["x", None, "y", "3"]}
    told = rankfill.complete(kind(columns)).diagnostics.warnings
    assert [each.split()[2] for each in told if "as text" in each] == ["'b'"]


def test_an_imputer_that_is_fitted_again_forgets_the_old_names():
    imputer = rankfill.Imputer().fit(pd.DataFrame(TIMES, columns=list("abcde")))
    masked = np.ma.masked_equal(TIMES[:, :2], 12)
    assert imputer.fit_transform(masked) == pytest.approx(TIMES[:, :2], abs=1e-4)
    assert imputer.get_feature_names_out().tolist() == ["x0", "x1"]


def test_a_masked_array_comes_back_unmasked_and_single_precision_stays():
    got = rankfill.complete(np.ma.masked_equal(TIMES.astype(int), 30)).table
    assert (type(got), got.count(), got[5, 4]) == (np.ma.MaskedArray, 30, pytest.approx(30))
    assert rankfill.complete(np.where(TIMES == 30, NAN, TIMES).astype(np.float32)).low.dtype == np.float32


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame({"a": [1, 2], "b": [1, -np.inf]}), "row 1 of the column 'b' is -inf"),
        (pd.DataFrame({"a": [1, 2, "n.d."]}), "'a' has 'n.d.' among its numbers"),
        (pd.DataFrame({"a": ["1", "2"]}), "No column of the table holds numbers"),
        (np.full((3, 3), NAN), "Every cell of the table is missing"),
        (np.zeros((0, 3)), "empty"),
        ([1.0, NAN], "two-dimensional"),
        (np.broadcast_to(NAN, (10**6, 10**4)), "limits are 250,000,000 cells"),
        (sparse.eye(3), "from_sparse"),
    ],
)
def test_what_is_no_table_of_numbers_is_refused_with_the_cause(table, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rankfill.complete(table)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_imputer_passes_scikit_learn_s_checks(monkeypatch):
    monkeypatch.setattr("rankfill._core.completion.ensemble._MOST_FOLDS", 2)
    check_estimator(rankfill.Imputer())


def test_the_imputer_fills_new_rows_and_keeps_names_and_text(rng):
    whole = pd.DataFrame(low_rank(rng, 120, 5, 1, 0.05), columns=list("abcde"))
    frame = whole.mask(rng.random(whole.shape) < 0.2).assign(name="x", empty=NAN)
    with pytest.warns(UserWarning, match="'empty'"):
        imputer = rankfill.Imputer().set_output(transform="pandas").fit(frame[:100])
    expected = whole[100:].assign(name="x", empty=0.0)
    pd.testing.assert_frame_equal(imputer.transform(frame[100:]), expected, atol=0.5)
    with pytest.raises(ValueError, match="same order"):
        imputer.transform(frame[frame.columns[::-1]])


def test_the_imputer_needs_no_scikit_learn():
    script = """
import sys; sys.modules["sklearn"] = None
import rankfill
print(round(rankfill.Imputer().fit([[1, 2], [2, 4], [3, 6]]).transform([[5, None]])[0, 1], 6))"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "10.0\n"


def test_a_pivot_table_becomes_ratings_under_its_labels():
    long = pd.DataFrame({"user": ["bo", "al", "bo"], "item": ["tea", "tea", "jam"], "rating": [0.0, 2, 5]})
    pivot = long.pivot(index="user", columns="item", values="rating").iloc[::-1, ::-1]
    for table in pivot, pivot.reset_index(), pl.from_pandas(pivot.reset_index()):
        got = rankfill.Ratings.from_table(table)
        users, items = got._users.values[got._matrix.users], got._items.values[got._matrix.items]
        assert set(zip(users, items, got._matrix.values, strict=True)) == set(long.itertuples(index=False))
    with pytest.raises(ValueError, match="the user 'bo' more than once"):
        rankfill.Ratings.from_table(pd.concat([pivot, pivot[:1]]))


@pytest.mark.parametrize("table", [TIMES, np.ma.array(TIMES), pd.DataFrame(TIMES, columns=list("abcde"))])
def test_fit_never_guesses_that_it_has_a_table_and_names_both_ways(table):
    with pytest.raises((TypeError, ValueError), match=r"columns to rankfill\.Ratings.*Ratings\.from_table"):
        rankfill.fit(table)
