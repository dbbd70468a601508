"""A catalogue's descriptions and properties, in and out."""

import csv
import io
import json
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rankfill._app.ingest.writers import file_of_items
from rankfill._app.limits import MAX_DESCRIPTION_LENGTH
from rankfill._app.store.items.catalogue import StoredItem
from tests.support.files import parquet, read_items, refusal, workbook

ALL = {"properties": ["all"]}


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("price", ["9.50", "12", "N/A", ""], [9.5, 12, None, None]),
        ("price", ["1,299", "4,5"], [1.299, 4.5]),
        ("Sale Price", ["$1,299.00", "$5"], [1299, 5]),
        ("price", ["15.00 USD", "9 USD"], [15, 9]),
        ("price", ["15 USD", "9 EUR"], ["15 USD", "9 EUR"]),
        ("in stock", ["TRUE", "no", "\\N"], [True, False, None]),
        ("adult", ["t", "f"], [True, False]),
        ("sex", ["F", "F"], ["F", "F"]),
        ("agent", ["12", "007"], ["12", "007"]),
        ("postcode", ["10115", "80331"], ["10115", "80331"]),
        ("supplierId", ["1", "2"], ["1", "2"]),
        ("serial", ["12345678901234567", "1"], ["12345678901234567", "1"]),
        ("size", ["38", "40", "XL"], ["38", "40", "XL"]),
        ("country", ["NA", "DE"], ["NA", "DE"]),
        ("colours", ["{red,blue}", "[1, 2]", "[]"], [["red", "blue"], ["1", "2"], []]),
        ("=note", ["=1+1", "a|b"], ["=1+1", "a|b"]),
    ],
)
def test_the_whole_column_decides_a_propertys_type(name, cells, values):
    text = f"id\t{name}\n" + "".join(f"{number}\t{cell}\n" for number, cell in enumerate(cells))
    assert repr([item.get(name) for item in read_items(text, **ALL).properties]) == repr(values)


def test_typed_formats_keep_their_types():
    expected = [{"code": "12", "price": 4.1, "new": True, "sizes": ["1"], "from": "2024-01-31"}]
    columns = {
        "id": [1],
        "code": ["12"],
        "price": pa.array([4.1], pa.float32()),
        "new": [True],
        "sizes": [[1]],
    }
    columns["from"] = [date(2024, 1, 31)]
    assert read_items(parquet(columns), **ALL).properties == expected
    assert read_items(parquet(columns | {"price": [Decimal("4.1")]}), **ALL).properties == expected
    assert read_items(json.dumps([{"id": 1, "properties": expected[0]}]), **ALL).properties == expected
    sheet = workbook(Data=[["id", *expected[0]], [1, "12", 4.1, True, "[1]", date(2024, 1, 31)]])
    assert read_items(sheet, **ALL).properties == expected


def test_only_the_columns_that_are_asked_for_become_properties():
    text = ",id,title,category,overview,Brand,year\n0,1,A,Toys,Long.,Acme,1999\n"
    reading = read_items(text)
    assert (reading["description"], reading.properties) == (["Long."], [{}])
    assert read_items(text, **ALL).properties == [{"Brand": "Acme", "year": 1999}]
    reading = read_items(text, properties=["brand", "category"])
    assert (reading["tags"], reading.properties) == ([["Toys"]], [{"Brand": "Acme", "category": "Toys"}])
    assert "'prize'" in refusal(text, read_items, properties=["year,prize"])
    assert "`properties`" in refusal("id,price\n1,2\n", read_items)


def test_no_description_costs_an_item_its_title():
    text = f"id,title,description,Description\n1,éé,{'x' * 60_000},\n2,B,a".encode() + b"\xff,\n"
    reading = read_items(text)
    assert (reading["title"], reading["description"]) == (["éé", "B"], ["x" * MAX_DESCRIPTION_LENGTH, "a�"])
    assert "Line 2: the description was cut" in reading.warnings
    assert read_items("id,description\n1,A\n", title_column="description")["description"] == [None]


TRICKY = st.sampled_from(
    ["NULL", "\\N", "007", "true", "=1+1", " a ", '"a"', "'", "(no genres listed)", "a|b", "\\"]
)
NAMES = TRICKY | st.text(st.characters(exclude_categories=["Cc", "Cs"]), min_size=1, max_size=5)
TEXTS = TRICKY | st.text("a\r\n\t\x1a\x02\"',\\é\u2028", max_size=5)
VALUES = (
    TEXTS
    | st.booleans()
    | st.integers(-(2**62), 2**62)
    | st.floats(-1e300, 1e300)
    | st.lists(TEXTS, max_size=2)
)
ITEMS = st.builds(
    StoredItem,
    key=st.just(0),
    id=NAMES.filter(lambda text: text not in (".", "..")),
    title=st.none() | TEXTS,
    tags=st.lists(NAMES, unique=True, max_size=3).map(tuple),
    hidden=st.booleans(),
    description=st.none() | TEXTS,
    properties=st.dictionaries(NAMES, VALUES, max_size=3),
)


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(st.lists(ITEMS, min_size=1, max_size=4))
def test_a_catalogues_export_reads_back_the_same_and_holds_no_formula(items):
    expected = [(each.id, each.title, list(each.tags), each.hidden, each.description) for each in items]
    for export_format in ("parquet", "jsonl", "csv"):
        content = b"".join(file_of_items([items], export_format))
        reading = read_items(content)
        assert [tuple(row.values())[:5] for row in reading.records] == expected
        assert repr(reading.properties) == repr([each.properties for each in items])
    cells = [cell for row in csv.reader(io.StringIO(content.decode(), newline="")) for cell in row]
    assert not any(cell.startswith(tuple("=+-@\t\r")) for cell in cells)


def test_an_import_merges_properties_and_the_export_has_them(client):
    client.post("/v1/items/import?properties=all", content="id,price,brand,hidden\n1,2.5,A,yes\n")
    answer = client.post(
        "/v1/items/import?properties=price&properties=new", content="id,price,new\n1,3,\n1,,true\n"
    )
    assert answer.json()["preview"][0]["properties"] == {"price": 3}
    item = client.get("/v1/admin/items/export?format=jsonl").json()
    assert (item["hidden"], item["properties"]) == (True, {"price": 3, "brand": "A", "new": True})
