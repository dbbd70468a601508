import pytest

from tests.support.api import problem

ALIEN = {"title": "Alien (1979)", "tags": ["horror", "sci-fi"], "hidden": True}


def found(client, words):
    return [row["item"] for row in client.call("GET", "/v1/items", q=words)["items"]]


def test_put_replaces_and_patch_merges_and_both_create(client):
    bare = {"item": "a", "title": None, "tags": [], "hidden": False, "ratings": 0}
    assert client.call("PATCH", "/v1/items/a", ALIEN) == bare | ALIEN
    assert client.call("PATCH", "/v1/items/a", {"tags": ["x", "y", "x"]}) == bare | ALIEN | {
        "tags": ["x", "y"]
    }
    assert client.call("PATCH", "/v1/items/a", {"title": None, "tags": None}) == bare | {"hidden": True}
    assert client.call("PUT", "/v1/items/a", {"title": "B"}) == bare | {"title": "B"}
    assert client.call("GET", "/v1/items/a") == bare | {"title": "B"}
    assert client.call("PUT", "/v1/items/import", {}) == bare | {"item": "import"}
    assert client.call("GET", "/v1/stats")["items"] == 2


def test_rating_and_describing_an_item_leave_each_other_alone(client):
    client.rate([("u", "a", 1)])
    client.call("PUT", "/v1/items/a", ALIEN)
    client.rate([("v", "a", 1)])
    assert client.call("GET", "/v1/items/a") == ALIEN | {"item": "a", "ratings": 2}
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
    ]
    for field, value in [*faults, ("name", "x")]:
        assert problem(client.put("/v1/items/a", json={field: value}), 422).startswith(f"body.{field}")
    problem(client.get("/v1/items/a"), 404)
    assert "query.q" in problem(client.get("/v1/items", params={"q": "\0"}), 422)
