"""What NumPy, pandas, Polars and Arrow users hold, read correctly or refused with its place."""

import subprocess
import sys
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import rankfill
from rankfill._app.timestamps import UNSTAMPED
from rankfill._columns import Column
from rankfill._core.data.content import ItemContent
from rankfill._events import as_events
from rankfill._items import as_items
from rankfill._ratings import as_ratings

BIG = 2**62 + 1
NOON = datetime(2024, 1, 31, 12, tzinfo=UTC)
MIDNIGHT, SECONDS = NOON.replace(hour=0), int(NOON.timestamp())
TOKYO = NOON.astimezone(timezone(timedelta(hours=9)))


def rows_of(ratings):
    matrix = ratings._matrix
    columns = ratings._users.values[matrix.users], ratings._items.values[matrix.items], matrix.values
    return list(zip(*(column.tolist() for column in columns), strict=True))


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_equal([4, -1, 2], -1),
        np.ma.masked_invalid([4, np.nan, 2]),
        list(np.ma.masked_equal([4, -1, 2], -1)),
        [Decimal(4), None, "2"],
        [4, pd.NA, 2],
        pd.array([4, None, 2], "Int8"),
        pd.Series([4, None, 2], index=[9, 9, 0], dtype="Float64"),
        pd.Series([4, None, 2], dtype="double[pyarrow]"),
        pd.Series([4, None, 2], dtype="category"),
        pd.Series([4, pd.NA, 2], dtype=object),
        pl.Series([4, None, 2]),
        pa.chunked_array([[4, None], [2]]),
    ],
)
def test_a_masked_or_null_rating_is_left_out_with_its_ids(values):
    ratings = rankfill.Ratings(["a", None, "c"], [1, 2, 3], values)
    assert rows_of(ratings) == [("a", 1, 4), ("c", 3, 2)]
    assert ratings._matrix.shape == (2, 2)


def test_a_row_with_a_masked_id_is_left_out():
    users = np.ma.masked_equal([7, 0, 8], 0)
    assert rows_of(rankfill.Ratings(users, [1, 2, 3], [4, 5, 2])) == [(7, 1, 4), (8, 3, 2)]
    assert len(rankfill.Events(users, [1, 2, 3], values=np.ma.masked_equal([1, 1, -1], -1))) == 1
    assert len(rankfill.Items(users, titles=["a", "b", "c"])) == 2


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        *((pd.Series([BIG, 2], dtype=kind), [BIG, 2]) for kind in ("Int64", "uint64[pyarrow]", "category")),
        *(
            (pd.Series(["007", "é"], dtype=kind), ["007", "é"])
            for kind in ("str", "string", "category", object, pd.ArrowDtype(pa.string()))
        ),
        *((pl.Series(["b", "a"], dtype=kind), ["b", "a"]) for kind in (pl.Categorical, pl.Enum(["a", "b"]))),
        (pa.array(["b", "a"]).dictionary_encode(), ["b", "a"]),
        (pd.Index([3, 1]), [3, 1]),
        (np.array(["b", "a"], np.dtypes.StringDType()), ["b", "a"]),
        (np.array([b"b", b"a"]), ["b", "a"]),
        (np.array([2**63, 1], np.uint64), [str(2**63), "1"]),
        (range(2), [0, 1]),
        ([Decimal(BIG), np.float32(2)], [BIG, 2]),
        ([UUID(int=1)], [str(UUID(int=1))]),
    ],
)
def test_ids_stay_what_they_are(column, expected):
    assert Column.of(column, "id").ids().tolist() == expected


@pytest.mark.parametrize(
    ("column", "moment"),
    [
        *((np.array(["2024-01-31T12", "NaT"], f"M8[{unit}]"), NOON) for unit in ("h", "s", "ms", "us", "ns")),
        (np.array(["2024-01-31", "NaT"], "M8[D]"), MIDNIGHT),
        (np.array(["2024-01", "NaT"], "M8[M]"), MIDNIGHT.replace(day=1)),
        *((pd.Series([NOON, None]).dt.tz_convert("Asia/Tokyo").dt.as_unit(u), NOON) for u in ("s", "ns")),
        (pd.DatetimeIndex([TOKYO, None]), NOON),
        (pd.Series([NOON.replace(tzinfo=None), None]), NOON),
        (pd.Series([NOON, None], dtype="category"), NOON),
        (pd.Series([NOON, None], dtype=pd.ArrowDtype(pa.timestamp("ms", "Asia/Tokyo"))), NOON),
        (pd.Series([NOON.date(), None], dtype="date32[pyarrow]"), MIDNIGHT),
        (pl.Series([NOON, None]).dt.convert_time_zone("Asia/Tokyo"), NOON),
        (pl.Series([NOON.date(), None]), MIDNIGHT),
        (pa.array([NOON, None], pa.timestamp("s", "Asia/Tokyo")), NOON),
        ([TOKYO, None], NOON),
        ([pd.Timestamp(TOKYO) + pd.Timedelta(1, "ns"), pd.NaT], NOON),
        ([np.datetime64("2024-01-31T12"), np.datetime64("NaT", "s")], NOON),
        ([date(2024, 1, 31), np.nan], MIDNIGHT),
        (["2024-01-31T21:00:00+09:00", ""], NOON),
        (pd.Series(["2024-01-31 12:00", None]), NOON),
        ([SECONDS, None], NOON),
        (np.array([SECONDS + 0.5, np.nan]), NOON + timedelta(seconds=0.5)),
        (np.ma.masked_equal(np.array([SECONDS, 0], np.int32), 0), NOON),
    ],
)
def test_a_time_is_read_in_any_unit_and_zone_and_may_be_missing(column, moment):
    assert Column.of(column, "timestamp").times().tolist() == [moment.timestamp() * 10**6, UNSTAMPED]


def test_of_a_repeated_pair_the_latest_rating_counts():
    ratings = rankfill.Ratings([1] * 5, [1, 1, 1, 2, 2], [1, 2, 3, 4, 5], timestamps=[9, 9, 5, None, 9])
    assert rows_of(ratings) == [(1, 1, 2), (1, 2, 4)]


def test_repeated_events_are_one_with_the_last_value_or_without_dates_the_sum():
    events = rankfill.Events(
        [1] * 5, [1] * 5, types="play", values=[1, 2, None, 5, 3], timestamps=[None] * 3 + [9, 9]
    )
    assert (events._types.values.tolist(), events._log.values.tolist()) == (["play"], [4, 3])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_a_frames_columns_are_known_by_their_usual_names(frame):
    ratings = as_ratings(frame({"stars": [4], "movieId": [2], "date": [NOON], "userId": ["u"]}))
    assert (rows_of(ratings), ratings._times.tolist()) == ([("u", 2, 4)], [SECONDS * 10**6])
    events = as_events(frame({"visitorid": [1, 2], "sku": ["a", "b"], "event": ["buy", None], "qty": [3, 1]}))
    assert (events._types.values.tolist(), events._log.values.tolist()) == (["buy", "view"], [3, 1])

    columns = {"id": [1, 2], "name": ["Alien", None], "overview": [None, "Fog"], "new": [True, False]}
    columns |= {"genres": [["a", "b"], None], "price": [None, 2.5], "sizes": [["S"], ["M", "L"]]}
    expected = [
        ItemContent("Alien", None, ("a", "b"), {"new": True, "sizes": ["S"]}),
        ItemContent(None, "Fog", (), {"new": False, "price": 2.5, "sizes": ["M", "L"]}),
    ]
    assert as_items(frame(columns))._terms.digests.tolist() == [item.digest() for item in expected]


def test_ids_may_be_in_the_index():
    counts = pd.DataFrame({"user": [1, 1, 2], "item": [5, 5, 6]}).value_counts().to_frame()
    assert as_events(counts)._log.values.tolist() == [2, 1]


@pytest.mark.parametrize("tags", ["a| b,c", '["a", "b,c"]', {"b,c", "a"}, np.array(["a", "b,c", "a"])])
@pytest.mark.parametrize("properties", [{"size": [3]}, [{"size": np.int8(3), "age": None}], ['{"size": 3}']])
def test_tags_and_properties_come_in_several_forms(tags, properties):
    items = rankfill.Items([1], tags=[tags], properties=properties)
    assert items._terms.digests.tolist() == [ItemContent(None, None, ("a", "b,c"), {"size": 3}).digest()]


def events(**columns):
    return rankfill.Events([1, 2], [1, 2], **columns)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rankfill.Ratings([1] * 3, [1, 2, 3], [None, 1, np.nan]), "rating at position 2 is nan"),
        (lambda: rankfill.Ratings([1, 2], [1, 2], [1, "good"]), "rating at position 1 is 'good'"),
        (lambda: rankfill.Ratings([1], [1], np.array([1], "M8[s]")), "rating at position 0 .* a number"),
        (lambda: rankfill.Ratings([1, 2], [1], [1, 2]), "2 user ids, 1 item ids"),
        (lambda: rankfill.Ratings([1], [1], np.ones((1, 1))), "ratings must be one flat column"),
        (lambda: rankfill.Events(pd.array([1, None]), [1, 2]), "user id at position 1 is missing"),
        (lambda: rankfill.Events([1, 2], pl.Series(["a", None])), "item id at position 1 is missing"),
        (lambda: rankfill.Events([1, 2.5], [1, 2]), "user id at position 1 is 2.5"),
        (lambda: events(values=[1, -1]), "value at position 1 is -1"),
        (lambda: events(timestamps=np.array([1, SECONDS * 1000])), "position 1 .* not milliseconds"),
        (lambda: events(timestamps=[1, "yesterday"]), "timestamp at position 1 is 'yesterday'"),
        (lambda: events(timestamps=np.array([1, 10**6], "M8[Y]")), "position 1 .* years 1 to 9999"),
        (lambda: events(timestamps=np.array([1, 2], "m8[ns]")), "timestamp at position 0"),
        (lambda: rankfill.Events(range(101), range(101), types=range(101)), "101 types"),
        (lambda: rankfill.Items([1, 2], properties={"size": [1, {"cm": 2}]}), "'size' value at position 1"),
        (lambda: rankfill.Items([1, 2], titles=["a"]), "2 item ids, 1 titles"),
        (lambda: rankfill.Items([1], hidden=["no"]), "hidden flag at position 0"),
        (lambda: rankfill.fit(pl.DataFrame({"user": [1], "item": [1]})), "like the ratings.* events="),
        (
            lambda: rankfill.fit(events=pd.DataFrame({"who": [1], "item": [1]})),
            "like the users: it has 'who'",
        ),
        (lambda: rankfill.fit(events=pl.LazyFrame({"user": [1]})), "Collect it"),
        (lambda: rankfill.fit(events()), "Pass it as events="),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_place(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_no_library_of_frames_is_imported():
    program = """
import sys, rankfill
assert "numba" not in sys.modules
model = rankfill.fit(events={"user": [1, 2], "item": [1, 2], "date": ["2024-01-31", None]}, items={"id": [3]})
model.recommend(events=[1], ratings={2: 5})
print(*{"pandas", "polars", "pyarrow", "sqlalchemy"} & set(sys.modules))
"""
    assert (
        subprocess.run([sys.executable, "-c", program], check=True, capture_output=True).stdout.split() == []
    )
