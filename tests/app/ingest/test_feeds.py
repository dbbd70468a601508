"""Catalogues as shops keep them, and as they come again."""

import json

import pytest

from tests.support.files import read_items, refusal

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])
ALL = {"properties": ["all"]}


def load(client, text, query="properties=all", kind="items"):
    response = client.post(f"/v1/{kind}/import?{query}", content=text)
    assert response.is_success, response.text
    return response.json()


def told(*arguments):
    return " ".join(load(*arguments)["warnings"])


def lines(*rows):
    return "\n".join(map(json.dumps, rows))


def stored(client, name):
    return {each["item"]: each["properties"].get(name) for each in client.call("GET", "/v1/items")["items"]}


def shown(client):
    return "".join(
        sorted(each["item"] for each in client.call("GET", "/v1/items")["items"] if not each["hidden"])
    )


def column(name, cells, **options):
    text = f"id\t{name}\n" + "".join(f"{number}\t{cell}\n" for number, cell in enumerate(cells))
    reading = read_items(text, **ALL, **options)
    return [item.get(name) for item in reading.properties], reading.warnings


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["3/14/2025", "1/2/2019", "N/A"], ["2025-03-14", "2019-01-02", None]),
        (["14/3/25", "1/2/19"], ["2025-03-14", "2019-02-01"]),
        (["01.02.2025 10:30", "14 Mar 2025"], ["2025-02-01T10:30:00Z", "2025-03-14"]),
        (["Fri, 14 Mar 2025 20:00:00 -0500"], ["2025-03-15T01:00:00Z"]),
        (["2025-03-14T20:00:00-05:00", "2025-03-14"], ["2025-03-14T20:00:00-05:00", "2025-03-14"]),
        (["2025年3月14日", "2025. 1. 2."], ["2025-03-14", "2025-01-02"]),
        (["2025-03-14", "0000-00-00"], ["2025-03-14", None]),
        (["1.2.10", "1.3.11"], ["1.2.10", "1.3.11"]),
    ],
)
def test_dates_in_any_spelling_become_iso(cells, values):
    assert column("shipped", cells) == (values, "")


@pytest.mark.parametrize(
    ("cells", "said", "option", "values"),
    [
        (["1/2/2025"], "date_format=day-first", {"date_format": "day-first"}, ["2025-02-01"]),
        (["45730"], "property_type=published:date", {"property_type": ["published:date"]}, ["2025-03-14"]),
        (["NO|SE", "DK"], "published:list", {"property_type": ["2:list"]}, [["NO", "SE"], ["DK"]]),
        (["1", "2", "ask"], "published:number", {"property_type": ["published:number"]}, [1, 2, "ask"]),
        (["2025-03-14", "2025-03-15", "TBA"], "'TBA'", {}, ["2025-03-14", "2025-03-15", "TBA"]),
        (["$9.50"], "published:number", {"property_type": ["published:number"]}, [9.5]),
        (["14 mars 2025"], "cannot be read", {}, ["14 mars 2025"]),
    ],
)
def test_a_type_in_doubt_is_named_with_the_option_that_settles_it(cells, said, option, values):
    assert said in column("published", cells)[1]
    assert column("published", cells, **option)[0] == values


@pytest.mark.parametrize(
    ("name", "cell"), [("valid", "14.03.25"), ("parution", "14 mars 2025"), ("price", "from 9")]
)
def test_text_that_a_filter_could_not_compare_is_named(name, cell):
    values, warnings = column(name, [cell])
    assert values == [cell]
    assert f"The column '{name}' was kept" in warnings


def test_prices_as_text_in_json_are_named_and_can_be_read():
    text = lines({"id": "a", "price": "$1,299.50", "size": "38"}, {"id": "b", "price": 9})
    assert "`property_type=price:number`" in read_items(text, **ALL).warnings
    reading = read_items(text, **ALL, property_type=["price:number"])
    assert (reading.properties, reading.warnings) == ([{"price": 1299.5, "size": "38"}, {"price": 9}], "")
    assert "property_type" in refusal(text, read_items, **ALL, property_type=["cost:number"])


def test_a_list_of_names_and_values_keeps_the_values():
    fields = [{"name": "price", "value": 9}, {"key": "size", "value": {"int": None, "text": "M"}}]
    assert read_items(lines({"id": "a", "fields": fields}, {"id": "b"}), **ALL).properties[0] == {
        "fields.price": 9,
        "fields.size": "M",
    }


def test_a_later_file_keeps_the_types_that_other_items_have(client):
    header = "id,size,stocked,sold_in,since\n"
    load(client, header + "a,38,true,[NO],2025-01-01\nb,M,false,[SE],2025-01-02\n")
    assert told(client, header + "a,40,0,DK|FI,45730\n") == ""
    expected = {"size": "40", "stocked": False, "sold_in": ["DK", "FI"], "since": "2025-03-14"}
    assert repr(client.call("GET", "/v1/items/a")["properties"]) == repr(expected)
    load(client, lines({"id": "c", "size": 42}))
    assert stored(client, "size") == {"a": "40", "b": "M", "c": "42"}
    assert "The type of 'size' changes" in told(client, "id,size\na,1\nb,2\nc,3\n")
    assert stored(client, "size") == {"a": 1, "b": 2, "c": 3}


@on_sqlite
def test_what_would_stay_stale_is_named_and_can_be_cleared(client):
    load(client, "id,title,sale,stock\na,A,15,1\nb,B,15,1\n")
    assert "'stock'" in told(client, "id,title,stock\na,A,0\n", "")
    ended = lines({"id": "a", "sale": None}, {"id": "b", "sale": 12})
    assert "`blank=clear`" in told(client, ended)
    assert stored(client, "sale") == {"a": 15, "b": 12}
    assert told(client, ended, "properties=all&blank=clear") == ""
    assert (stored(client, "sale"), stored(client, "stock")) == ({"a": None, "b": 12}, {"a": 1, "b": 1})
    whole = "id,stock\na,2\nb,2\n"
    assert "`blank=clear-all`" in told(client, whole, "properties=all&missing=hide")
    load(client, whole, "properties=all&blank=clear-all")
    assert (stored(client, "sale"), stored(client, "stock")) == ({"a": None, "b": None}, {"a": 2, "b": 2})


def test_a_whole_catalogue_hides_what_it_lacks_until_that_is_back(client):
    def feed(ids, more="", query=""):
        text = "id,title\n" + "".join(f"{item},T\n" for item in ids) + more
        return load(client, text, f"missing=hide&on_error=skip&{query}")["hidden"], shown(client)

    assert feed("abcd") == (0, "abcd")
    assert feed("ab", query="dry_run=true") == (2, "abcd")
    assert feed("") == (0, "abcd")
    assert feed("ab", "c,one,field too many\n") == (0, "abcd")
    assert feed("ab", f"c,{'long' * 300}\n") == (1, "abc")
    assert feed("a") == (2, "a")
    for item in "ab":
        client.call("PATCH", f"/v1/items/{item}", {"hidden": True})
    assert feed("abcd") == (0, "cd")
    assert client.post("/v1/items/import?missing=hide", content="id,title\nc,T\n,bad\n").status_code == 422
    assert shown(client) == "cd"


@on_sqlite
def test_rows_of_variants_are_named(client):
    said = told(client, "Handle,Title,Variant Price\nhat,Hat,19\nhat,,29\nmug,Mug,9\nmug,,\n")
    assert "'hat' have several rows, which differ in 'Variant Price'" in said


@on_sqlite
@pytest.mark.parametrize("order", [("items", "events"), ("events", "items")])
def test_a_log_and_a_catalogue_with_other_ids_are_noticed(client, order):
    files = {
        "items": "ID,SKU,Name\n" + "".join(f"{700 + n},p{n},Thing\n" for n in range(20)),
        "events": "user,item,ref\n" + "".join(f"u{n},p{n},{700 + n}\n" for n in range(20)),
    }
    first, second = (told(client, files[kind], "", kind) for kind in order)
    assert first == ""
    assert "are in the catalogue" in second
    assert ("`item_column=ref`" if order[0] == "items" else "`item_column=SKU`") in second


FEED = """<?xml version="1.0" encoding="{}"?>
<rss xmlns:g="http://base.google.com/ns/1.0"><channel><title>Shop</title>
<item><g:id>a</g:id><title>Béret &amp; pin</title><description><![CDATA[<p>Warm</p>]]></description>
  <g:price>15.00 USD</g:price><g:color>red</g:color><g:color>blue</g:color>
  <g:shipping><g:country>NO</g:country></g:shipping></item>
<item><g:id>b</g:id><title>Café mug</title><g:price>25.50 USD</g:price><g:color>red</g:color></item>
</channel></rss>"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_merchant_feed_is_read(encoding):
    reading = read_items(FEED.format(encoding).encode(encoding), **ALL)
    assert (reading["title"], reading["description"]) == (["Béret & pin", "Café mug"], ["<p>Warm</p>", None])
    assert reading.properties == [
        {"price": 15, "color": ["red", "blue"], "shipping.country": "NO"},
        {"price": 25.5, "color": ["red"]},
    ]


def test_xml_is_never_expanded_and_must_be_whole(tmp_path):
    (tmp_path / "other").write_text("secret")
    rows = "<rss><item><id>a</id><title>&x;</title></item></rss>"
    for doctype in [
        '[<!ENTITY x "many">]',
        f'[<!ENTITY x SYSTEM "{tmp_path}/other">]',
        f'SYSTEM "{tmp_path}/other"',
    ]:
        assert "never expanded" in refusal(f"<!DOCTYPE rss {doctype}>{rows}", read_items)
    assert "cut short" in refusal(FEED.format("utf-8")[:-20], read_items)


def test_only_described_items_can_be_listed(client):
    def listed():
        return sorted(client.top("stranger", only_described=True))

    load(client, "user,item,product_name\nu,typo,\nu,logged,From the log\nu,late,\n", "", "events")
    load(client, "id\nbare\n", "item_column=id")
    client.call("PUT", "/v1/items/put", {})
    assert listed() == ["bare", "put"]
    client.call("PATCH", "/v1/items/late", {"title": "Late"})
    assert listed() == ["bare", "late", "put"]
    assert len(client.top("stranger")) == 5
    load(client, client.get("/v1/admin/items/export").content, "")
    assert "typo" not in listed()


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize("kind", ["csv", "jsonl", "parquet"])
def test_an_export_keeps_which_items_are_described_and_why_they_are_hidden(client, kind):
    def load(route, content, **options):
        return client.post(f"/v1/{route}/import", content=content, params=options).raise_for_status().json()

    def listed(**options):
        return set(client.top("nobody", **options))

    load("items", "id\nbare\ngone\nbanned\n")
    client.call("PATCH", "/v1/items/banned", {"hidden": True})
    load("items", "id\nbare\n", missing="hide")
    load("events", "user,item,product_name\nu,logged,From a log\n")
    export = client.get("/v1/admin/items/export", params={"format": kind}).content
    for item in ("bare", "gone", "banned", "logged"):
        client.call("DELETE", f"/v1/items/{item}")

    assert not load("items", export)["warnings"]
    assert client.get("/v1/admin/items/export", params={"format": kind}).content == export
    assert (listed(), listed(only_described=True)) == ({"bare", "logged"}, {"bare"})
    load("items", "id\nbare\ngone\nbanned\n", missing="hide")
    assert listed() == {"bare", "gone"}


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [
        ([3, "12"], "number", [3, 12]),
        (["true", "false"], "boolean", [True, False]),
        (["3", "12"], None, None),
    ],
)
def test_numbers_and_flags_that_json_gives_as_text_are_named(cells, kind, values):
    file = json.dumps([{"id": n, "stock": cell} for n, cell in enumerate(cells)])
    warnings = read_items(file, properties=["all"]).warnings
    assert f"`property_type=stock:{kind}`" in warnings if kind else not warnings
    if kind:
        typed = read_items(file, properties=["all"], property_type=[f"stock:{kind}"])
        assert [each["stock"] for each in typed.properties] == values


def test_a_later_file_of_users_keeps_the_types_that_others_have(client):
    for file in ("user,size\nada,38\nbob,M\n", "user,size\nada,40\n"):
        client.post("/v1/users/import", content=file).raise_for_status()
    assert client.call("GET", "/v1/users/ada")["properties"] == {"size": "40"}


@pytest.mark.parametrize(
    ("cells", "kind", "values"),
    [(['"NO,SE"', "SE"], "list", [["NO", "SE"], ["SE"]]), (["WAHR", "FALSCH"], "boolean", [True, False])],
)
def test_lists_and_flags_as_spreadsheets_save_them_are_named(cells, kind, values):
    file = f"id,title,x\na,A,{cells[0]}\nb,B,{cells[1]}\n"
    assert f"`property_type=x:{kind}`" in read_items(file, properties=["all"]).warnings
    typed = read_items(file, properties=["all"], property_type=[f"x:{kind}"])
    assert ([each["x"] for each in typed.properties], typed.warnings) == (values, "")


@pytest.mark.parametrize(
    ("starts", "zone", "said"),
    [
        ("2025-03-14 20:00", "Asia/Tokyo", "whatever 'timezone' says"),
        ("14-Mar", "", "its dates cannot be read"),
        ("2025-03-14 20:00+09:00", "Asia/Tokyo", None),
        ("2025-03-14 20:00", "UTC", None),
    ],
)
def test_dates_that_a_filter_would_misread_are_named(starts, zone, said):
    warnings = read_items(f"id,title,starts,timezone\na,A,{starts},{zone}\n", properties=["all"]).warnings
    assert said in warnings if said else not warnings


def test_json_that_is_parsed_once_still_counts_every_bad_row(monkeypatch):
    monkeypatch.setattr("rankfill._app.ingest.formats.table._BATCH_LONG_TEXTS", 70)
    lines = "".join(f'{{"id": {n}, "size": "{n}\\u00b0"}}\n7\n' for n in range(150))
    reading = read_items(lines, properties=["all"], on_error="skip")
    assert (reading.skipped, list(reading.errors)) == (150, list(range(2, 202, 2)))
    assert reading.properties == [{"size": f"{n}°"} for n in range(150)]
