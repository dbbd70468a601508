"""Shop and click logs."""

import json

import pytest

from rankfill._app.ingest.chunking import cutting
from rankfill._app.store.db.state import current_state
from rankfill._app.store.events.exports import event_pages
from tests.support.api import problem
from tests.support.files import parquet, read, read_events, refusal, utc

IMPORT = "/v1/events/import"
ORDERS = """InvoiceNo,StockCode,Description,Quantity,InvoiceDate,UnitPrice,CustomerID
1,21A,LAMP,6,12/13/2010 8:26,2.55,17.0
2,21A,LAMP,1,12/13/2010 9:00,2.55,
C3,21A,LAMP,-2,12/14/2010 9:00,2.55,17.0
4,007,TIN,2,12/15/2010 9:00,3.39,NA
5,007,TIN,1,12/15/2010 9:30,3.39,18.0
"""


def stored(database):
    return sorted(row for page in event_pages(database) for row in zip(*page, strict=True))


def test_order_lines_lose_only_their_guests_and_returns_and_say_so():
    reading = read_events(ORDERS, type="purchase")
    assert reading.events == [("17", "21A", "purchase", 6), ("18", "007", "purchase", 1)]
    assert (reading.times[0], reading.skipped) == (utc(2010, 12, 13, 8, 26), 3)
    assert "no user were left out: 2, the first on line 3" in reading.warnings
    assert "left out: 1, the first on line 4" in reading.warnings
    assert list(read_events(ORDERS, on_error="skip").errors) == [3, 4, 5]


@pytest.mark.parametrize(
    ("content", "event"),
    [
        ("user,item\n7,8\n", ("view", 1)),
        ("timestamp,visitorid,event,itemid,transactionid\n1433221332117,7,addtocart,8,\n", ("addtocart", 1)),
        ("userID\tartistID\tweight\n7\t8\t13883\n", ("view", 13883)),
        ("event_type,product_id,price,weight,user_id,user_session\ncart,8,9.5,300,7,x\n", ("cart", 1)),
        ("order_id,customer_id,sku,value,qty\n1,7,8,19.9,2\n", ("view", 2)),
        (json.dumps({"session_id": 7, "item_id": 8, "action": "play", "value": None}), ("play", 1)),
        (parquet({"user": [7], "song": [8], "plays": [1.234]}), ("view", 1.234)),
        ("7 8\n", ("view", 1)),
        ("7,8,45000\n", ("view", 45000)),
        ("7,2014-04-07T10:51:09Z,8,buy,3\n", ("buy", 3)),
        ("%%MatrixMarket matrix coordinate pattern general\n9 9 1\n7 8\n", ("view", 1)),
    ],
    ids=range(11),
)
def test_logs_are_read_as_they_are(content, event):
    assert read_events(content).events == [("7", "8", *event)]


def test_a_zero_is_an_event_only_where_its_type_has_no_amounts():
    text = "user,item,type,quantity\nu,a,view,0\nu,a,order,0\nu,b,order,2\n"
    assert read_events(text).events == [("u", "a", "view", 1), ("u", "b", "order", 2)]
    assert read_events("user,a,b\nu,0,3\n", layout="wide").events == [("u", "b", "view", 3)]


@pytest.mark.parametrize(
    ("text", "given", "option", "settled"),
    [
        ("user,item,type\nu,a,shoe\n", {"type": "view"}, "type_column=none", {"type_column": "none"}),
        ("user,item,count\nu,a,many\n", {}, "value_column=none", {"value_column": "none"}),
        ("u,a,52,view\n", {}, "`value_column`", {"value_column": "none"}),
        (
            "user,item,type\n" + "".join(f"u,a,t{n}\n" for n in range(101)),
            {},
            "`type_column`",
            {"type_column": "none"},
        ),
    ],
    ids=range(4),
)
def test_doubt_about_a_log_names_the_option_that_settles_it(text, given, option, settled):
    assert option in refusal(text, read_events, **given)
    assert read_events(text, **given, **settled).events[0] == ("u", "a", "view", 1)


def test_a_file_at_the_wrong_import_is_told_where_to_go():
    assert IMPORT in refusal(ORDERS)
    reading = read("user,item,type,value\nu,a,play,4\n")
    assert (reading.rows, IMPORT in reading.warnings) == ([("u", "a", 4)], True)
    assert "/v1/ratings/import" in read_events("user,item,rating\nu,a,1\n").warnings


def test_repeated_rows_add_up_only_without_dates_and_a_second_import_changes_nothing(
    client, database, monkeypatch
):
    monkeypatch.setattr(cutting, "EVENTS_PER_CHUNK", 2)
    text = "user,item,plays,date\nu,a,1,\nu,b,1,\nv,a,5,2024-01-31\nu,a,2,\nv,a,7,2024-01-31\nu,a,,\n"
    answer = client.post(IMPORT, content=text).json()
    assert (answer["accepted"], answer["superseded"], len(answer["warnings"])) == (6, 3, 2)
    events, revision = stored(database), current_state(database).revision
    assert [(user, item, value) for user, item, _, value, _ in events] == [
        ("u", "a", 4),
        ("u", "b", 1),
        ("v", "a", 7),
    ]
    assert client.post(IMPORT, content=text).json()["superseded"] == 6
    assert (stored(database), current_state(database).revision) == (events, revision)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_dry_run_or_a_bad_row_stores_nothing(client, database):
    assert client.post(f"{IMPORT}?dry_run=true", content=ORDERS).json()["preview"][0]["value"] == 6
    assert "Line 3" in problem(client.post(IMPORT, content="user,item,date\nu,a,\nu,b,soon\n"), 422)
    assert stored(database) == []


@pytest.mark.parametrize("export_format", ["csv", "jsonl", "parquet"])
def test_an_export_of_events_reads_back_the_same(client, database, export_format):
    rows = [
        {
            "user": "=u",
            "item": " 007",
            "type": "@cart",
            "value": 1.234,
            "timestamp": "1969-07-20T20:17:00.000001Z",
        },
        {"user": "NULL", "item": "1e+05", "type": "dismiss", "value": 1e12},
    ]
    client.post(IMPORT, content=json.dumps(rows))
    content = client.get(f"/v1/events/export?format={export_format}").content
    assert len(stored(database)) == 2
    assert sorted(tuple(row.values()) for row in read_events(content).records) == stored(database)
    if export_format == "csv":
        assert b'"\'=u"' in content
        assert IMPORT in refusal(content)
