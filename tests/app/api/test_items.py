import json

import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.store.imports import staging
from rankfill._app.store.imports.chunks import ItemChunk
from tests.support.api import problem

ALIEN = {
    "title": "Alien (1979)",
    "tags": ["horror", "sci-fi"],
    "hidden": True,
    "group": "alien",
    "description": "In space.\nNobody hears.",
    "properties": {"year": 1979},
}


def found(client, words):
    return [row["item"] for row in client.call("GET", "/v1/items", q=words)["items"]]


def test_put_replaces_and_patch_merges_and_both_create(client):
    bare = {"item": "a", "title": None, "tags": [], "hidden": False, "group": None, "ratings": 0}
    bare |= {"description": None, "properties": {}, "mean_rating": None}
    assert client.call("PATCH", "/v1/items/a", ALIEN) == bare | ALIEN
    assert client.call("PATCH", "/v1/items/a", {"tags": ["x", "y", "x"]}) == bare | ALIEN | {
        "tags": ["x", "y"]
    }
    nulls = dict.fromkeys(("title", "tags", "description", "properties", "group"))
    assert client.call("PATCH", "/v1/items/a", nulls) == bare | {"hidden": True}
    client.call("PATCH", "/v1/items/a", ALIEN)
    assert client.call("PUT", "/v1/items/a", {"title": "B"}) == bare | {"title": "B"}
    assert client.call("GET", "/v1/items/a") == bare | {"title": "B"}
    assert client.call("PUT", "/v1/items/import", {}) == bare | {"item": "import"}
    assert client.call("GET", "/v1/stats")["items"] == 2


def test_rating_and_describing_an_item_leave_each_other_alone(client):
    client.rate([("u", "a", 1)])
    client.call("PUT", "/v1/items/a", ALIEN)
    client.rate([("v", "a", 1)])
    assert client.call("GET", "/v1/items/a") == ALIEN | {"item": "a", "ratings": 2, "mean_rating": 1}
    assert client.call("GET", "/v1/users/u/ratings")["ratings"][0]["title"] == ALIEN["title"]


def test_a_deleted_item_takes_its_ratings_and_comes_back_bare(client):
    client.rate([("u", "a", 1), ("u", "b", 2)])
    client.call("PUT", "/v1/items/a", ALIEN)
    assert client.delete("/v1/items/a").status_code == 204
    assert "'a'" in problem(client.get("/v1/items/a"), 404)
    assert (client.ratings_of("u"), found(client, "alien")) == ({"b": 2}, [])
    client.rate([("v", "a", 5)])
    assert client.call("GET", "/v1/items/a")["title"] is None


def test_search_ignores_case_accents_and_order_and_takes_wildcards_as_text(client):
    titles = {"a": "Misérables, Les (1995)", "b": "100% Wolf", "c": "Straße_9", "d": "Брат", "e": None}
    for item, title in titles.items():
        client.call("PUT", f"/v1/items/{item}", {"title": title})
    searches = {
        "les MISERABLES": "a",
        "%": "b",
        "_": "c",
        "strasse": "c",
        "БРАТ": "d",
        "wolf 1995": "",
        "/": "",
    }
    assert {words: "".join(found(client, words)) for words in searches} == searches
    assert found(client, " ") == list(titles)


def test_the_best_matches_are_the_id_then_the_title_then_the_most_rated(client):
    titles = {"a": "50 Shades", "b": "Apollo 50", "c": "50", "50": None, "d": "Other", "e": "50 First Dates"}
    for item, title in titles.items():
        client.call("PUT", f"/v1/items/{item}", {"title": title})
    client.rate([("u", "e", 1), ("v", "e", 1), ("u", "b", 1)])
    page = client.call("GET", "/v1/items", q="50 ", order="match", limit=4)
    assert ([row["item"] for row in page["items"]], page["next_cursor"]) == (["50", "c", "e", "b"], None)
    assert "single page" in problem(client.get("/v1/items?order=match&cursor=1"), 422)


def test_an_items_events_are_counted_by_type(client):
    rows = [("u", "a", "view"), ("u", "a", "view"), ("v", "a", "view"), ("v", "a", "buy"), ("v", "b", "cart")]
    events = [
        {"user": user, "item": item, "type": kind, "timestamp": 1_700_000_000 + n}
        for n, (user, item, kind) in enumerate(rows)
    ]
    client.call("POST", "/v1/events", events)
    client.rate([("w", "a", 3)])
    types = [{"type": "view", "events": 3, "users": 2}, {"type": "buy", "events": 1, "users": 1}]
    assert client.call("GET", "/v1/items/a/counts") == {"item": "a", "ratings": 1, "types": types}
    problem(client.get("/v1/items/nothing/counts"), 404)


def test_the_catalogue_pages_to_its_end(client):
    client.rate([("u", f"i{n}", 1) for n in range(5)])
    page = client.call("GET", "/v1/items", limit=2)
    listed = page["items"]
    while page["next_cursor"] is not None:
        page = client.call("GET", "/v1/items", limit=2, cursor=page["next_cursor"])
        listed += page["items"]
    assert [row["item"] for row in listed] == [f"i{n}" for n in range(5)]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_bad_description_is_refused_and_creates_nothing(client):
    faults = [
        ("title", "a\0"),
        ("title", "x" * 1001),
        ("title", 3),
        ("tags", "x"),
        ("tags", [""]),
        ("hidden", "no"),
        ("description", "x" * 50_001),
        ("description", "\0"),
        ("properties", ["price"]),
        ("properties", dict.fromkeys(map(str, range(101)), 1)),
    ]
    for field, value in [*faults, ("name", "x")]:
        assert problem(client.put("/v1/items/a", json={field: value}), 422).startswith(f"body.{field}")
    problem(client.get("/v1/items/a"), 404)
    assert "query.q" in problem(client.get("/v1/items", params={"q": "\0"}), 422)


def test_properties_keep_their_kinds_and_merge_one_by_one(client):
    def patched(properties):
        client.call("PATCH", "/v1/items/a", {"properties": properties})
        return repr(client.call("GET", "/v1/items/a")["properties"])

    kinds = {
        "n": 1,
        "ean": 2**62 + 1,
        "price": 0.1,
        "zip": "007",
        "in stock": False,
        "'é\"": ["b", "a"],
        "e": [],
    }
    assert patched(kinds) == patched({}) == repr(kinds)
    assert patched({"n": True}) == repr(kinds | {"n": True})
    assert patched(dict.fromkeys(kinds) | {"zip": "", "never": None}) == repr({"zip": ""})
    assert client.call("PUT", "/v1/items/a", {"properties": {"x": 1, "y": None}})["properties"] == {"x": 1}


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_bad_property_is_named(client):
    values = ["NaN", "1e999", "1" + "0" * 400, "{}", "[1]", '[["x"]]', '"\\u0000"', f'"{"x" * 2001}"']
    for value in [*values, json.dumps(["x"] * 201)]:
        body = f'{{"properties": {{"fine": 1, "in stock": {value}}}}}'
        assert problem(client.put("/v1/items/a", content=body), 422).startswith(
            "body.properties: in 'in stock'"
        )
    for name in ("", "x" * 129, "a\nb"):
        assert "name" in problem(client.put("/v1/items/a", json={"properties": {name: 1}}), 422)


def test_no_merge_takes_an_item_past_the_limit_on_properties(client, database):
    client.call("PUT", "/v1/items/a", {"properties": dict.fromkeys(map(str, range(100)), 1)})
    one_more = {"properties": {"more": 1}}
    assert problem(client.patch("/v1/items/a", json=one_more), 422).startswith("body.properties")
    with pytest.raises(InvalidInputError, match="'a' would have 101"):
        staging.stage(database, [ItemChunk({"b": one_more}), ItemChunk({"a": one_more})])
    staging.stage(database, [ItemChunk({"a": {"properties": {"0": None, "more": ["x"]}}})])
    staging.resume(database, stalled_seconds=0)
    [item] = client.call("GET", "/v1/items")["items"]
    assert (len(item["properties"]), item["properties"]["more"]) == (100, ["x"])
