"""What an import says about itself."""

import pytest

from rankfill._app.ingest.chunking import cutting

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])
LOG = "user,item,type,timestamp\nu,a,view,2025-03-14\nv,a,view,2025-03-15\n"
CATALOGUE = "id,title,tags\na,A,x\nb,B,y\n"
RATINGS = "user,item,rating\nu,a,4\nv,a,2\n"


@pytest.mark.parametrize("rows_in_a_chunk", [1, 100])
def test_new_rows_are_counted_apart_from_those_already_there(client, monkeypatch, rows_in_a_chunk):
    for name in ("RATINGS_PER_CHUNK", "EVENTS_PER_CHUNK", "ITEMS_PER_CHUNK"):
        monkeypatch.setattr(cutting, name, rows_in_a_chunk)

    def counts(kind, text):
        answer = client.post(f"/v1/{kind}", content=text).json()
        return answer["new"], answer["existing"]

    for kind, text, row in [
        ("items", CATALOGUE, "c,C,z\n"),
        ("events", LOG, "w,b,view,2025-03-16\n"),
        ("ratings", RATINGS, "w,b,1\n"),
    ]:
        assert counts(f"{kind}/import?dry_run=true", text) == (None, None)
        assert counts(f"{kind}/import", text) == (2, 0)
        assert counts(f"{kind}/import", text + row + row) == (1, 3)


@on_sqlite
def test_guests_do_not_crowd_out_the_bad_rows(client):
    text = LOG + ",a,view,2025-03-14\n" * 150 + "u,b,view,soon\nu,b\nu,c,view,later\n"
    answer = client.post("/v1/events/import?on_error=skip", content=text).json()
    assert [
        (each["cause"], each["bad"], each["count"], each["rows"][0]["line"]) for each in answer["problems"]
    ] == [
        ("The date cannot be read", True, 2, 154),
        ("The row does not fit the table", True, 1, 155),
        ("The row has no user", False, 150, 4),
    ]
    assert answer["skipped"] == 153


@on_sqlite
@pytest.mark.parametrize(
    ("sent_as", "text", "kind"),
    [
        ("items/import", LOG, "events"),
        ("items/import?properties=all", LOG, "events"),
        ("items/import", RATINGS, "ratings"),
        ("items/import", "customer,sku,product name\nu,a,A\nv,a,A\n", "events"),
        ("items/import", "id,title,user_id\na,A,u\nb,B,u\n", None),
        ("events/import", CATALOGUE, "items"),
        ("events/import", RATINGS, "ratings"),
        ("events/import", LOG, None),
        ("ratings/import", CATALOGUE, "items"),
        ("ratings/import", LOG, "events"),
        ("ratings/import", "id,title,rating\na,A,4\n", None),
    ],
)
def test_a_file_of_another_kind_is_named_as_such(client, sent_as, text, kind):
    assert client.post(f"/v1/{sent_as}", content=text).json().get("looks_like") == kind


@on_sqlite
def test_a_null_among_packed_properties_removes_one(client):
    client.call("PUT", "/v1/items/a", {"properties": {"colour": "red"}})
    text = 'item,properties\na,"{""colour"": null, ""price"": 9}"\n'
    answer = client.post("/v1/items/import?properties=all", content=text).json()
    assert (
        answer["preview"][0]["properties"] == client.call("GET", "/v1/items/a")["properties"] == {"price": 9}
    )
