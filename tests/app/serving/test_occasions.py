"""Carts, variants, references and lists of users, through the API."""

import json

import pytest

from tests.core.logs import GENRES
from tests.support.api import problem

one_database = pytest.mark.parametrize("backend", ["sqlite"])


def items_at(client, path, body=None, **query):
    return [entry["item"] for entry in client.call("POST" if body else "GET", path, body, **query)["items"]]


def users_at(client, path, **query):
    return [entry["user"] for entry in client.call("GET", path, **query)["users"]]


def group(client, name, *items):
    for item in items:
        client.call("PATCH", f"/v1/items/{item}", {"group": name})


def test_a_filter_reads_the_user_the_item_the_context_and_the_moment(shop):
    def prices(path="/v1/users/u1/recommendations", **query):
        return {
            entry["properties"]["price"]
            for entry in shop.call("GET", path, k=200, with_properties=True, **query)["items"]
        }

    shop.call("PUT", "/v1/admin/placements/cheap", {"options": {"filter": "price < user._budget"}})
    assert not prices(placement="cheap")
    for budget in (3, 2):
        shop.call("PUT", "/v1/users/u1", {"properties": {"_budget": budget}})
        assert prices(placement="cheap") == set(range(budget))
    assert prices("/v1/items/i2/similar", filter="price <= item.price * 1.5") == {0, 1, 2, 3}
    assert prices("/v1/items/i2/together", filter="price = item.price + 1") == {3}
    assert prices(filter="price IN context.of", context=json.dumps({"of": [7, 9]})) == {7, 9}
    assert prices(filter="price > now() - 1 minutes", at="1970-01-01T00:01:47Z") == {48, 49}
    boost = [{"filter": "price = context.price", "factor": 1e9}]
    assert items_at(shop, "/v1/recommendations", {"boost": boost, "context": {"price": 45}, "k": 2}) in (
        ["i45", "i95"],
        ["i95", "i45"],
    )
    assert "JSON object" in problem(shop.get("/v1/users/u1/recommendations?context=[1]"), 422)
    assert "'a'" in problem(shop.post("/v1/recommendations", json={"context": {"a": {"b": 1}}}), 422)


def test_a_change_of_group_counts_from_the_next_request(shop):
    first, second, *_ = before = shop.top("u1")
    group(shop, "g", first, second, "new")
    [listed] = {first, second, "new"} & set(shop.top("u1", k=200))
    assert listed in shop.top("u1", k=3)
    assert "new" in shop.top("u1", k=3, exclude=[first, second])
    assert not {first, second} & set(items_at(shop, "/v1/items/new/similar", k=200))
    shop.call("POST", "/v1/events", {"user": "u5", "item": "new"})
    assert not {first, second, "new"} & set(shop.top("u5", k=200))
    group(shop, None, first, second)
    assert {first, second} <= set(shop.top("u1")) & set(before)


@one_database
def test_together_counts_purchases_takes_a_placement_and_says_what_it_rests_on(client):
    acts = [("pan", "view"), ("pot", "view"), ("pan", "purchase"), ("lid", "purchase")]
    events = [
        {"user": user, "item": item, "type": kind, "timestamp": 1_700_000_000 + 9000 * user}
        for user in range(6)
        for item, kind in acts
    ]
    client.call("POST", "/v1/events", events)

    def first(path="/v1/items/pan/together", body=None, **query):
        answer = client.call("POST" if body else "GET", path, body, **query)
        return answer["items"][0]["item"], answer["basis"], "list" in answer

    assert first()[1] == "popular"
    client.retrain()
    assert first() == ("lid", "baskets", False)
    assert first(type="view") == ("pot", "baskets", False)
    assert first(type="rent")[1] == "similar"
    client.call("PUT", "/v1/admin/placements/cart", {"options": {"order": "together", "type": "view"}})
    assert first(placement="cart", user="ada") == ("pot", "baskets", True)
    cart = [{"item": "pan"}, {"item": "unknown"}]
    assert first("/v1/recommendations", {"placement": "cart", "events": cart}) == ("pot", "baskets", True)
    assert first("/v1/recommendations", {"order": "together"})[1] == "popular"
    assert "no item" in problem(client.get("/v1/items/wok/together"), 404)


def test_a_carts_reasons_are_in_the_cart(shop):
    body = {"user": "u1", "order": "together", "events": [{"item": "i5"}], "explain": True, "k": 30}
    listed = shop.call("POST", "/v1/recommendations", body)["items"]
    assert {reason["item"] for entry in listed for reason in entry["because_events"]} == {"i5"}


def test_an_audience_fits_the_item_passes_the_filter_and_has_not_had_it(shop):
    audience = users_at(shop, "/v1/items/i42/users", k=30)
    assert {int(user[1:]) % GENRES for user in audience} == {42 % GENRES}
    assert all(item != "i42" for user in audience for item, *_ in shop.events_of(user))
    assert {int(user[1:]) % GENRES for user in users_at(shop, "/v1/items/i133/users")} == {133 % GENRES}
    shop.call("POST", "/v1/events", {"user": audience[0], "item": "i42"})
    shop.call("DELETE", f"/v1/users/{audience[1]}")
    assert users_at(shop, "/v1/items/i42/users", k=2) == audience[2:4]
    for user, budget in ("u3", 50), (audience[9], 42), (audience[8], 41):
        shop.call("PUT", f"/v1/users/{user}", {"properties": {"budget": budget}})
    assert users_at(shop, "/v1/items/i42/users", filter="budget >= item.price") == [audience[9], "u3"]
    assert "no user has the property `bud`" in problem(shop.get("/v1/items/i42/users?filter=bud=1"), 422)


def test_similar_users_share_a_taste_and_a_stranger_has_none(shop):
    alike = users_at(shop, "/v1/users/u1/similar", k=20)
    assert "u1" not in alike
    assert {int(user[1:]) % GENRES for user in alike} == {1}
    assert users_at(shop, "/v1/users/stranger/similar") == []


def test_a_merge_keeps_the_targets_properties_and_erasure_leaves_none(client):
    client.call("PUT", "/v1/users/visitor", {"properties": {"country": "AU", "age": 30}})
    client.call("PUT", "/v1/users/ada", {"properties": {"country": "NZ"}})
    client.call("POST", "/v1/users/ada/merge", {"from": "visitor"})
    assert client.call("GET", "/v1/users/ada")["properties"] == {"country": "NZ", "age": 30}
    assert users_at(client, "/v1/users") == ["ada"]
    client.call("DELETE", "/v1/users/ada")
    assert users_at(client, "/v1/users") == []


@one_database
def test_a_newcomers_properties_shape_their_list_and_ratings_at_once(client):
    client.post(
        "/v1/users/import", content="user,team\n" + "".join(f"{n},t{n % 2}\n" for n in range(80))
    ).raise_for_status()
    client.rate(
        [(n, item, 5 if item % 2 == n % 2 else 1) for n in range(80) for item in range(12) if (n + item) % 7]
    )
    client.retrain()
    for team in 0, 1:
        client.call("PUT", "/v1/users/new", {"properties": {"team": f"t{team}"}})
        answer = client.call("GET", "/v1/users/new/recommendations", k=4)
        assert (answer["basis"], {int(entry["item"]) % 2 for entry in answer["items"]}) == (
            "properties",
            {team},
        )
        [predicted] = client.call("POST", "/v1/predictions", {"pairs": [{"user": "new", "item": 0}]})[
            "predictions"
        ]
        assert (predicted["basis"], predicted["rating"] > 3) == ("properties", team == 0)


def test_an_action_on_any_variant_is_credited_to_the_list_once(client):
    group(client, "boot", "boot-41", "boot-42", "boot-43")
    assert client.top("ada", placement="home", at=1_700_000_000) == ["boot-41"]
    ledger = client.app.state.context.ledger
    for item, kind, days in ("boot-42", "view", 0.5), ("boot-43", "purchase", 3):
        client.call(
            "POST",
            "/v1/events",
            {"user": "ada", "item": item, "type": kind, "timestamp": 1_700_000_000 + days * 86_400},
        )
        ledger.flush()
        ledger.catch_up()
    report = client.call("GET", "/v1/admin/placements/home/report")
    assert (report["taken"], sorted(report["actions"])) == (1, ["purchase", "view"])


@one_database
def test_a_list_warns_of_a_rule_that_misses_items_for_their_type(client):
    client.call("PUT", "/v1/items/cup", {"properties": {"price": "$9", "colours": ["red"]}})
    client.call("PUT", "/v1/admin/placements/red", {"options": {"filter": "colours = 'red'"}})
    boost = [{"filter": "price < 20", "factor": 2}]
    answer = client.call("POST", "/v1/recommendations", {"placement": "red", "boost": boost})
    assert [warning.split("`")[1] for warning in answer["warnings"]] == ["colours", "price"]
    assert client.call("GET", "/v1/items/cup/similar", filter="price < 20")["warnings"]
    assert "warnings" not in client.call("GET", "/v1/users/u/recommendations", filter="'red' IN colours")


@one_database
def test_groups_that_came_and_went_are_forgotten(client):
    for item in ("small", "large", "cap"):
        client.call("PUT", f"/v1/items/{item}", {"group": None if item == "cap" else "boot"})
    for turn in range(20):
        group(client, f"season {turn}", "cap")
        assert len(client.top("u")) == 2
    assert len(client.app.state.context.answers.view().catalogue._group_numbers) <= 8
    group(client, "boot", "cap")
    assert len(client.top("u")) == 1
