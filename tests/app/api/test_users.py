"""Users' properties, and items' groups, in the store and in files."""

import pytest

from rankfill._app.limits import MAX_PROPERTIES
from rankfill._app.store.imports import staging
from rankfill._app.store.imports.chunks import UserChunk
from rankfill._app.store.snapshots.snapshot import take_snapshot
from tests.support.api import problem

one_database = pytest.mark.parametrize("backend", ["sqlite"])


def describe(client, user, method="PUT", /, **properties):
    return client.call(method, f"/v1/users/{user}", {"properties": properties})["properties"]


def properties_of(client, user):
    return client.call("GET", f"/v1/users/{user}")["properties"]


def user_count(client):
    return client.call("GET", "/v1/stats")["users"]


def test_properties_are_replaced_or_merged_and_keep_a_user_who_has_nothing_else(client, database):
    assert properties_of(client, "ada") == {}
    describe(client, "ada", age=30, city="Nelson")
    assert describe(client, "ada", "PATCH", age=None, member=True) == {"city": "Nelson", "member": True}
    assert client.call("PATCH", "/v1/users/ada", {})["properties"] == properties_of(client, "ada")
    assert not len(take_snapshot(database).user_keys)
    client.rate([("ada", "alien", 4)])
    assert take_snapshot(database).dataset.user_properties.users.tolist() == [0, 0]
    client.call("DELETE", "/v1/users/ada/ratings/alien")
    assert (describe(client, "ada", "PATCH"), user_count(client)) == ({"city": "Nelson", "member": True}, 1)
    assert (describe(client, "ada"), user_count(client)) == ({}, 0)


@one_database
def test_bad_properties_are_refused_and_change_nothing(client):
    full = describe(client, "ada", **{f"p{n}": n for n in range(MAX_PROPERTIES)})
    assert "101 properties" in problem(client.patch("/v1/users/ada", json={"properties": {"more": 1}}), 422)
    assert "101 properties" in problem(client.post("/v1/users/import", content="user,more\nada,1\n"), 422)
    assert "'home'" in problem(client.put("/v1/users/ada", json={"properties": {"home": {"city": "x"}}}), 422)
    assert "user_column" in problem(client.post("/v1/users/import", content="ada,NZ\nbob,AU\n"), 422)
    assert "no column beside" in problem(client.post("/v1/users/import", content="user\nada\n"), 422)
    assert properties_of(client, "ada") == full


@one_database
def test_a_file_gives_every_other_column_unless_some_are_named(client):
    text = "Customer ID;email;age;zip;_vip\n007;a@example.org;31;0123;yes\n8;b@example.org;;4567;no\n"
    client.post("/v1/users/import?properties=zip", content=text).raise_for_status()
    assert describe(client, "8", "PATCH", age=50) == {"zip": "4567", "age": 50}
    report = client.post("/v1/users/import", content=text).json()
    assert (report["accepted"], report["new"]) == (2, 0)
    assert properties_of(client, "007") == {"email": "a@example.org", "age": 31, "zip": "0123", "_vip": True}
    assert properties_of(client, "8")["age"] == 50


@one_database
@pytest.mark.parametrize("file_format", ["csv", "jsonl", "parquet"])
def test_exports_import_back_with_properties_and_groups(client, file_format):
    properties = describe(client, "=1", size="38", age=38, user="x", likes=["tea", "=A1"], _vip=False)
    client.call("PUT", "/v1/items/boot-42", {"group": "=0"})
    files = {kind: client.get(f"/v1/admin/{kind}/export?format={file_format}") for kind in ("users", "items")}
    describe(client, "=1")
    assert client.call("PUT", "/v1/items/boot-42", {})["group"] is None
    for kind, file in files.items():
        client.post(f"/v1/{kind}/import", content=file.content).raise_for_status()
    assert properties_of(client, "=1") == properties
    assert client.call("GET", "/v1/items/boot-42")["group"] == "=0"


@one_database
def test_a_column_of_groups_is_used_only_when_it_is_named(client):
    text = "sku,parent_id,title\na1,7,Boot\na2,7,Boot\nb,0,Hat\nc,0,Cap\n"

    def groups():
        return [item["group"] for item in client.call("GET", "/v1/items")["items"]]

    [warning] = client.post("/v1/items/import", content=text).json()["warnings"]
    assert "`group_column=parent_id`" in warning
    assert groups() == [None] * 4
    assert not client.post("/v1/items/import?group_column=parent_id", content=text).json()["warnings"]
    assert groups() == ["7", "7", None, None]


@one_database
def test_an_import_under_way_does_not_bring_an_erased_user_back(client, database):
    staging.stage(database, [UserChunk({"ada": {"age": 1}}), UserChunk({"bob": {"age": 2}})])
    client.call("DELETE", "/v1/users/ada")
    staging.resume(database, stalled_seconds=0)
    assert (properties_of(client, "ada"), properties_of(client, "bob")) == ({}, {"age": 2})
