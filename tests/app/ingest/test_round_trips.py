"""Writing ratings in any supported way, and reading them back, is the identity."""

import gzip
import json
from datetime import UTC, datetime

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rankfill._app.ingest.writers import file_of_ratings
from rankfill._app.store.ratings.exports import RatingColumns
from rankfill._app.timestamps import EARLIEST, LATEST
from tests.support.files import parquet, read, workbook, zipped

seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))

PUNCTUATION = ",;|: \"'=+-@#\\"
ANY_CHARACTER = st.characters(exclude_categories=["Cc", "Cs"])
NEAR_MISSES = st.sampled_from(
    ["007", "NA", "null", "1234567890123456789", "=1+1", "'a", "a::b", "user", "1e5"]
)
EXACT_IDS = (
    st.text(ANY_CHARACTER, min_size=1, max_size=8)
    | st.text(PUNCTUATION + "a1.", min_size=1, max_size=6)
    | NEAR_MISSES
    | st.sampled_from(["42.0", " a ", "\ufeffa", '="007"', "1.2E+18", "Total"])
).filter(lambda text: text not in (".", ".."))
RATINGS = st.integers(-20, 20).map(lambda halves: halves / 2) | st.floats(-1e4, 1e4)
MOMENTS = st.datetimes(datetime(1975, 1, 1), datetime(2068, 1, 1)).map(
    lambda at: at.replace(microsecond=0, tzinfo=UTC)
)
NAMES = st.tuples(
    st.sampled_from(["user", "userId", "Customer ID", "USER_ID"]),
    st.sampled_from(["item", "movieId", "Product ID"]),
    st.sampled_from(["rating", "Stars", "score"]),
    st.sampled_from(["timestamp", "Date", "rated_at"]),
)
DATE_WRITERS = [
    datetime.isoformat,
    lambda at: f"{at:%Y-%m-%d %H:%M:%S}",
    lambda at: str(int(at.timestamp())),
    lambda at: str(1000 * int(at.timestamp())),
    lambda at: repr(at.timestamp() / 86400 + 25569),
    lambda at: f"{at:%d/%m/%Y %H:%M:%S}",
    lambda at: f"{at.month}/{at.day}/{at:%y %I:%M:%S %p}",
]
# This row shows the order of day and month, and the decimal mark.
TELLING = ("u1", "i1", 4.5, datetime(2024, 1, 31, tzinfo=UTC))


def tidy_ids(letters):
    """Ids as a table for people can hold them: it gives no meaning to the spaces around a value."""
    return (st.text(letters + PUNCTUATION, min_size=1, max_size=6) | NEAR_MISSES).filter(
        lambda text: text == text.strip() and not text.startswith('="')
    )


def rows_of(ids):
    return st.lists(st.tuples(ids, ids, RATINGS, MOMENTS), max_size=6).map(lambda rows: [*rows, TELLING])


def assert_same(reading, rows):
    assert [(*row, at) for row, at in zip(reading.rows, reading.times, strict=True)] == rows


@st.composite
def delimited_files(draw):
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    rows = draw(rows_of(tidy_ids("ab01" if encoding == "cp1252" else "ab01é日😀")))
    delimiter = draw(st.sampled_from([",", ";", "\t", "|", "::", " "]))
    backslash, quote_all, comma, padded = (draw(st.booleans()) for _ in range(4))
    write_date = draw(st.sampled_from(DATE_WRITERS))
    # With no other sign of backslash escapes, a doubled backslash is two backslashes.
    rows = [*rows, ("café", 'a "b" c', *TELLING[2:])]

    def field(text):
        if quote_all or any(mark in text for mark in (delimiter[0], '"', "\\")):
            inner = text.replace("\\", "\\\\").replace('"', '\\"') if backslash else text.replace('"', '""')
            text = f'"{inner}"'
        return f" {text} " if padded else text

    table = [
        [user, item, repr(rating).replace(".", "," if comma else "."), write_date(at)]
        for user, item, rating, at in rows
    ]
    above = []
    if draw(st.booleans()):
        order = draw(st.permutations(range(4)))
        table = [[cells[place] for place in order] for cells in [draw(NAMES), *table]]
        if draw(st.booleans()):
            table = [[str(number or "#"), *cells] for number, cells in enumerate(table)]
        above = draw(st.sampled_from([[], [""], ["Ratings, March", ""]]))
    lines = above + [delimiter.join(map(field, cells)) for cells in table]
    lines.insert(draw(st.integers(0, len(lines))), draw(st.sampled_from(["", delimiter * 3])))
    text = draw(st.sampled_from(["\n", "\r\n", "\r"])).join(lines + [""] * draw(st.integers(0, 2)))
    pack = draw(st.sampled_from([bytes, gzip.compress, lambda content: zipped({"a": content})]))
    return pack(text.encode(encoding)), rows


@settings(seeded, max_examples=200)
@given(delimited_files())
def test_delimited_text_in_any_dialect(file):
    content, rows = file
    assert_same(read(content), rows)


@settings(seeded, max_examples=60)
@given(
    rows_of(EXACT_IDS), NAMES, st.sampled_from(DATE_WRITERS), st.sampled_from(["json", "jsonl", "parquet"])
)
def test_json_and_parquet(rows, names, write_date, kind):
    objects = [dict(zip(names, (*row[:3], write_date(row[3])), strict=True)) for row in rows]
    content = {
        "json": json.dumps(objects, indent=1),
        "jsonl": "\n".join(json.dumps(row, ensure_ascii=False) for row in objects),
        "parquet": parquet({name: [row[name] for row in objects] for name in names}),
    }
    assert_same(read(content[kind]), rows)


@settings(seeded, max_examples=25)
@given(rows_of(tidy_ids("ab01é日").filter(lambda text: not text.startswith("="))), NAMES)
def test_workbooks(rows, names):
    rows = [(user, item, round(rating, 4), at) for user, item, rating, at in rows]
    assert_same(
        read(workbook(Data=[names, *((*row[:3], row[3].replace(tzinfo=None)) for row in rows)])), rows
    )


@settings(seeded, max_examples=150)
@given(
    st.lists(
        st.tuples(EXACT_IDS, EXACT_IDS, RATINGS | st.floats(-1e9, 1e9), st.integers(EARLIEST, LATEST)),
        min_size=1,
        max_size=6,
    ),
    st.sampled_from(["csv", "csv", "jsonl", "parquet"]),
)
def test_our_own_exports_whatever_the_ids(rows, kind):
    pages = [RatingColumns(*zip(*page, strict=True)) for page in (rows[:2], rows[2:]) if page]
    reading = read(b"".join(file_of_ratings(pages, kind)))
    assert [tuple(record.values()) for record in reading.records] == rows
