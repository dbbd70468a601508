"""Logs as analytics tools and other recommenders export them."""

import json
import re
import time

import pytest

from rankfill._app.errors import TooLargeError
from rankfill._app.ingest.importing import import_events
from rankfill._app.ingest.options import EventOptions
from rankfill._app.store.events.batch import Event, EventBatch
from rankfill._app.store.events.records import delete_events, list_events
from rankfill._app.store.imports import staging
from tests.support.files import on_disk, parquet, read_events, refusal, utc

BASKETS = [
    {"event_name": "page_view", "user_pseudo_id": "1.2", "items": []},
    {
        "event_name": "view_item",
        "user_pseudo_id": "1.2",
        "items": [{"item_id": "(not set)", "quantity": None}],
    },
    {
        "event_name": "purchase",
        "user_pseudo_id": "1.2",
        "items": [{"item_id": "a", "quantity": 2}, {"item_id": "b", "quantity": None}],
    },
]


def warnings_of(text, **settings):
    with on_disk(text) as path:
        return " ".join(import_events(None, path, EventOptions(), **settings).warnings)


@pytest.mark.parametrize("options", [{}, {"item_column": "items.item_id"}, {"item_column": "items"}])
@pytest.mark.parametrize(
    "file",
    [json.dumps(BASKETS), parquet({key: [row[key] for row in BASKETS] for key in BASKETS[0]})],
    ids=["json", "parquet"],
)
def test_a_list_of_items_gives_an_event_for_each(file, options):
    reading = read_events(file, **options)
    assert reading.events == [("1.2", "a", "purchase", 2), ("1.2", "b", "purchase", 1)]
    assert reading.skipped == 2


def test_a_long_cell_is_not_copied_without_bound():
    row = {"user": "u" * 400_000, "items": [1] * 100_000}
    assert "limit" in refusal(json.dumps([row]), read_events, TooLargeError)


def test_an_order_s_lines_name_their_product():
    order = {"id": 1, "customer": {"id": 7}, "line_items": [{"id": 90, "product_id": 5, "name": "Cup"}]}
    reading = read_events(json.dumps([order]))
    assert (reading.events, reading["title"]) == ([("7", "5", "view", 1)], ["Cup"])


@pytest.mark.parametrize(
    "written",
    [
        "2025-03-14 19:00:00 +0800 CST",
        "2025-03-14 11:00:00.000 +0000 UTC m=+0.001",
        "Fri Mar 14 2025 12:00:00 GMT+0100 (Central European Standard Time)",
        "2025-03-14T12:00:00+01:00[Europe/Oslo]",
        "2025-03-14 20:00 JST",
    ],
)
def test_a_zone_may_be_named_too(written):
    reading = read_events(f"feedback_type,user_id,item_id,time_stamp\nstar,u,a,{written}\n")
    assert (reading.events, reading.times) == ([("u", "a", "star", 1)], [utc(2025, 3, 14, 11)])


@pytest.mark.parametrize(
    ("text", "options", "events"),
    [
        ("user,item,value\nu,a,0\nu,b,0\n", {}, [("u", "a", "view", 1), ("u", "b", "view", 1)]),
        ("user,item,value\nu,a,0\nu,b,2\n", {}, [("u", "b", "view", 2)]),
        ("u,view,pan\nv,purchase,pot\n", {}, [("u", "pan", "view", 1), ("v", "pot", "purchase", 1)]),
        ("user,item\nu,(not set)\n", {"verbatim": True}, [("u", "(not set)", "view", 1)]),
        (
            "The Band,First,31 Jan 2025 12:34\nSolo,Song 3,30 Jan 2025 09:00\n",
            {"user": "me", "item_column": "1", "type_column": "none"},
            [("me", "The Band", "view", 1), ("me", "Solo", "view", 1)],
        ),
    ],
)
def test_odd_logs_are_read_right(text, options, events):
    assert read_events(text, **options).events == events


def test_one_id_for_all_guests_is_named():
    members = "user,item\n" + "".join(f"u{n},p{n}\n" for n in range(30))
    assert warnings_of(members) == ""
    assert "The user '0' has 67% of the events" in warnings_of(
        members + "".join(f"0,p{n}\n" for n in range(60))
    )


def test_events_that_retention_will_delete_are_counted():
    text = f"user,item,timestamp\nu,a,{int(time.time()) - 100 * 86400}\nu,b,{int(time.time())}\nu,c,\n"
    assert "90 days will soon be deleted: 1 of these" in warnings_of(text, event_days=90)
    assert warnings_of(text, event_days=101) == warnings_of(text) == ""


def test_other_words_for_no_interest_are_named():
    said = warnings_of("user,item,type\nu,a,thumbs_down\nu,b,shown\n")
    assert re.search("'shown'.*'impression'.*'thumbs_down'.*'dismiss'", said)
    assert warnings_of("user,item,type\nu,a,dismiss\nu,b,impression\nu,c,like\n") == ""


def test_a_type_that_is_deleted_during_an_import_stays_deleted_alone(database):
    events = EventBatch.of(Event("u", "pan", kind) for kind in ("bookmark", "purchase"))
    import_id, _ = staging.stage(database, [events])
    delete_events(database, "u", "pan", "bookmark")
    list(staging.steps(database, import_id))
    assert [event.type for event in list_events(database, "u", 9)] == ["purchase"]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_one_type_of_event_can_be_deleted_alone(client):
    client.call(
        "POST",
        "/v1/events",
        [{"user": "u", "item": "pan", "type": kind} for kind in ("bookmark", "purchase")],
    )
    for kind in ("bookmark", "unknown"):
        client.call("DELETE", "/v1/users/u/events/pan", type=kind)
    assert client.events_of("u") == [("pan", "purchase", 1)]
    assert client.delete("/v1/users/u/events/pan?type=").status_code == 422


def test_a_column_of_zones_is_named_and_then_moves_the_dates_that_have_none():
    log = (
        "user,item,time,Time Zone\n"
        "u,a,2025-01-14 21:00,Europe/Berlin\nu,b,2025-07-14 21:00,Europe/Berlin\n"
        "u,c,2025-07-14 21:00,-03:30\n"
        "u,d,2025-07-14T21:00:00Z,Asia/Tokyo\nu,e,1752526800,9\nu,f,2025-07-14 21:00,\nu,g,,PST\n"
    )
    assert "`timezone_column=4`" in read_events(log).warnings
    reading = read_events(log, timezone_column="4", timezone="UTC+1")
    assert not reading.warnings
    assert reading.times == [
        *(utc(2025, 1, 14, 20), utc(2025, 7, 14, 19), utc(2025, 7, 15, 0, 30)),
        *(utc(2025, 7, 14, 21), utc(2025, 7, 14, 21), utc(2025, 7, 14, 20), None),
    ]


@pytest.mark.parametrize("date", ["14.07.2025 21:00", "45852.875", "20250714210000", "Jul 14, 2025 9:00 PM"])
def test_one_zone_serves_a_whole_log(date):
    assert read_events(f'user,item,time\nu,a,"{date}"\n', timezone="Asia/Tokyo").times == [
        utc(2025, 7, 14, 12)
    ]


@pytest.mark.parametrize(
    ("header", "cells", "option"),
    [
        ("time,region", "2025-07-14 21:00,America/New_York", "`timezone_column=region`"),
        ("time,tz_offset", "2025-07-14 21:00,-300", "`timezone`"),
        ("Time (PST)", "2025-07-14 21:00", "`timezone`"),
        ("Date (UTC+9)", "2025-07-14 21:00", "`timezone`"),
        ("time", "2099-07-14 21:00", "`timezone`"),
        ("time,tz", "2025-07-14 21:00,UTC", None),
        ("time,tz", "2025-07-14 21:00+09,Asia/Tokyo", None),
        ("time,tz", "1752526800,Asia/Tokyo", None),
        ("timestamp_utc,tz", "2025-07-14 21:00,Asia/Tokyo", None),
    ],
)
def test_only_dates_that_may_be_local_get_a_warning(header, cells, option):
    warnings = warnings_of(f"user,item,{header}\nu,a,{cells}\n")
    assert option in warnings if option else not warnings


def test_what_is_no_zone_is_refused():
    log = "user,item,time,tz\nu,a,2025-07-14 21:00,-300\n"
    assert "Line 2: '-300' is no time zone" in refusal(log, read_events, timezone_column="tz")
    assert "`timezone` is not valid" in refusal(log, read_events, timezone="Mars/Olympus")


@pytest.mark.parametrize(
    ("name", "cells", "said"),
    [
        ("is_click", ["0", "1"], "`value_column=is_click`"),
        ("liked", ["true", "false"], "'liked' says 'false'"),
        ("Financial Status", ["paid", "refunded"], "'Financial Status' says 'refunded'"),
        ("timestamp", ["1.74195E+12", "1.74196E+12"], "rounded"),
        ("clicked", ["1", "1"], None),
        ("status", ["paid", "shipped"], None),
        ("timestamp", ["1.741946400123e+12", "1.7419464E9"], None),
    ],
)
def test_rows_that_are_no_interest_and_rounded_times_are_named(name, cells, said):
    warnings = warnings_of(
        f"user,item,{name}\n" + "".join(f"u,i{n},{cell}\n" for n, cell in enumerate(cells))
    )
    assert said in warnings if said else not warnings
