import bz2
import gzip
import json
import lzma
from datetime import datetime
from decimal import Decimal

import pyarrow as pa
import pytest

from tests.support.files import parquet, read, refusal, utc, workbook, zipped

CSV = b"user,item,rating\nu,007,4.5\n7,b,2\n"
ROWS = [("u", "007", 4.5), ("7", "b", 2)]
HEADER = ["user", "item", "rating"]
OBJECTS = [{"user": "u", "item": "007", "rating": 4.5}, {"rating": "2", "item": "b", "user": 7}]


@pytest.mark.parametrize(
    ("pack", "name"),
    [
        (gzip.compress, "gzip"),
        (bz2.compress, "bzip2"),
        (lzma.compress, "xz"),
        (lambda content: zipped({"a.txt": content, "README": "hi", "__MACOSX/._a.txt": "x"}), "zip"),
        (lambda content: zipped({"a.csv.gz": gzip.compress(content)}), "zip"),
    ],
)
def test_packed_files_are_unpacked_and_cut_ones_refused(pack, name):
    reading = read(pack(CSV))
    assert (reading.rows, reading.detected.compression) == (ROWS, name)
    assert "cut short" in refusal(pack(CSV)[:-9], on_error="skip")


@pytest.mark.parametrize("name", ["ratings.csv", "ratings.dat", "u.data"])
def test_the_ratings_are_picked_out_of_a_data_sets_zip(name):
    others = dict.fromkeys(["ml/movies.csv", "ml/tags.csv", "ml/u1.base", "ml/u.item", "ml/README.txt"], "x")
    reading = read(zipped(others | {f"ml/{name}": CSV}))
    assert (reading.rows, reading.detected.member) == (ROWS, f"ml/{name}")


def test_a_zip_of_several_tables_asks_which():
    content = zipped({"x/a.csv": "", "x/b.csv": CSV})
    assert "`member` to one of 'x/a.csv', 'x/b.csv'" in refusal(content)
    assert read(content, member="b.csv").rows == ROWS


@pytest.mark.parametrize(
    ("text", "found"),
    [
        (json.dumps(OBJECTS), "json"),
        (json.dumps(OBJECTS, indent=2), "json"),
        (json.dumps({"count": 2, "users": [{"name": "x"}], "ratings": OBJECTS}), "json"),
        ("".join(json.dumps(row, indent=1) for row in OBJECTS), "json"),
        (json.dumps(ROWS), "json"),
        (json.dumps([HEADER[::-1], *(row[::-1] for row in ROWS)]), "json"),
        (json.dumps({"columns": HEADER[::-1], "index": [0, 1], "data": [row[::-1] for row in ROWS]}), "json"),
        ("```json\n// all of them\n" + json.dumps(OBJECTS, indent=1) + "\n```", "json"),
        ("\n\n".join(map(json.dumps, OBJECTS)), "jsonl"),
        ("\n".join(map(json.dumps, ROWS)), "jsonl"),
        (
            "\n".join(json.dumps({"user": {"id": u}, "item": {"id": i}, "stars": r}) for u, i, r in ROWS),
            "jsonl",
        ),
    ],
)
def test_json_in_its_usual_shapes(text, found):
    reading = read(text.encode("utf-16"))
    assert (reading.rows, reading.detected.format) == (ROWS, found)


def test_json_ids_are_exact_and_other_types_are_bad_rows():
    users = ['" a "', "12345678901234567890", "42.0", "1.2e18", "true", "[1]", "null", r'"\ud800"']
    text = "[\n" + ",\n".join(f'{{"user": {user}, "item": 1, "rating": 1}}' for user in users) + "]"
    reading = read(text, on_error="skip")
    assert (reading["user"], list(reading.errors)) == ([" a ", "12345678901234567890", "42"], [5, 6, 7, 8, 9])


def test_a_key_that_first_comes_late_is_not_missed():
    rows = [OBJECTS[0]] * 500 + [OBJECTS[0] | {"timestamp": "2024-01-31"}]
    assert read(json.dumps(rows)).times[-2:] == [None, utc(2024, 1, 31)]


def test_a_broken_line_is_a_bad_row_and_a_broken_document_is_refused():
    good = json.dumps(OBJECTS[0])
    reading = read(f'{{"user": \n{good}\n\n7\n{good} x\n{good}', on_error="skip")
    assert (len(reading.rows), list(reading.errors)) == (2, [1, 4, 5])
    assert "Line 3" in refusal(f"[\n{good},\n{good}", on_error="skip")


def test_json_with_two_arrays_of_ratings_asks_which():
    text = json.dumps({"train": OBJECTS, "test": OBJECTS[:1]})
    assert "'train', 'test'" in refusal(text)
    assert read(text, table="train").rows == ROWS


def test_parquet_types_are_read_for_what_they_mean():
    moment = utc(2024, 1, 31, 18, 30, 0, 5)
    columns = {
        "user": pa.array([2**63 + 1, 7], pa.uint64()),
        "item": pa.array([123456789012.0, 42.0]),
        "rating": pa.array([4.1, 1.234], pa.float32()),
        "timestamp": pa.array([moment, None], pa.timestamp("ns", "Asia/Tokyo")),
    }
    reading = read(gzip.compress(parquet(columns)))
    assert reading.rows == [(str(2**63 + 1), "123456789012", 4.1), ("7", "42", 1.234)]
    assert reading.times == [moment, None]


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_parquet_text_in_any_encoding(encoding):
    users = [f"u{number}" for number in range(5000)]
    columns = {"user": users, "item": ["a"] * 5000, "rating": [1] * 5000}
    assert read(parquet(columns, use_dictionary=False, column_encoding={"user": encoding}))["user"] == users


def test_a_bad_parquet_row_is_named_by_its_number():
    columns = {
        "user": pa.array(["u", None]).dictionary_encode(),
        "item": [b"a", b"b"],
        "rating": [Decimal("4.5")] * 2,
    }
    assert refusal(parquet(columns)).startswith("Row 2: the user is blank")
    assert read(parquet(columns), on_error="skip").rows == [("u", "a", 4.5)]
    assert "cut short" in refusal(parquet(columns)[:-20])


def test_spreadsheet_cells_are_read_for_what_they_show():
    rows = [
        *([], [None, "Ratings"], [None, *HEADER, "date"]),
        [None, 42.0, " 007 ", 1.234, datetime(2024, 1, 31, 18, 30)],
        [],
        [None, 1234567890123456789, "a", 1, None],
        [None, "1234567890123456789", 1.5, "4,5", 45322],
    ]
    reading = read(workbook(Notes=[["Read me"]], Data=rows, Blank=[]), on_error="skip")
    assert reading.rows == [("42", "007", 1.234), ("1234567890123456789", "1.5", 4.5)]
    assert reading.times == [utc(2024, 1, 31, 18, 30), utc(2024, 1, 31)]
    assert "too long to be exact" in reading.errors[6]
    assert (reading.detected.table, reading.detected.header_line) == ("Data", 3)
    assert [column.role for column in reading.detected.columns] == [None, *HEADER, "timestamp"]


def test_a_workbook_with_two_sheets_of_ratings_asks_which():
    content = workbook(March=[HEADER, ROWS[0]], April=[HEADER, *ROWS])
    assert "'March', 'April'" in refusal(content)
    assert read(content, table="April").rows == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "a PDF"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Excel"),
        (b"<!DOCTYPE html>\n<p>404</p>", "HTML"),
        (bytes(range(256)), "neither text nor"),
        (zipped({"content.xml": ""}), "xlsx or CSV"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "cannot be read"),
    ],
    ids=range(6),
)
def test_what_is_no_table_is_called_by_its_name(content, message):
    assert message in refusal(content)
