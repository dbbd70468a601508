"""Placements, and how their stored options meet a request's."""

import pytest
from sqlalchemy import func, select

from rankfill._app.store.db import list_tables
from rankfill._app.store.db.backup import lists_file
from rankfill._app.store.db.state import current_state
from rankfill._app.store.lists import sweeping
from rankfill._app.store.placements import placements
from tests.support.api import local_client, problem
from tests.support.loop import NOW, settle

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def rows_left(ledger):
    with ledger.lists.database.reading() as connection:
        return sum(connection.scalar(select(func.count()).select_from(each)) for each in list_tables.DERIVED)


@on_sqlite
def test_without_a_placement_nothing_is_stored_and_the_answer_has_nothing_new(shop, database):
    assert set(shop.ask(placement=None)) == {"model", "basis", "items"}
    shop.call("POST", "/v1/impressions", {"list": "0" * 15 + "1"})
    shop.call("DELETE", "/v1/users/u1")
    assert shop.lists_of("u0") == []
    assert current_state(database).credit_position == 0
    assert not lists_file(database.path).exists()


def test_an_unknown_name_makes_a_placement_and_a_put_resets_what_it_leaves_out(shop, settings):
    defaults = {"options": {}, "learn": True, "exploration": 0.1, "impressions": "served", "experiment": None}
    assert shop.show()[0]
    assert shop.call("GET", "/v1/admin/placements") == {"placements": [{"name": "home"} | defaults]}
    with local_client(settings) as other:
        assert len(other.top("u0", placement="home")) == 10
        assert shop.place(options={"k": 3}, learn=False)["options"] == {"k": 3}
        assert len(other.top("u0", placement="home")) == 3
    assert shop.place() == shop.call("GET", "/v1/admin/placements/home") == {"name": "home"} | defaults


@on_sqlite
def test_a_preview_and_a_head_store_nothing_and_join_no_experiment(shop):
    assert "list" not in shop.ask(record=False)
    assert shop.call("GET", "/v1/admin/placements") == {"placements": []}
    shop.start()
    assert not {"list", "arm"} & set(shop.ask(record=False))
    assert shop.client.head("/v1/users/u0/recommendations?placement=home").status_code == 200
    assert shop.report()["lists"] == 0


@on_sqlite
def test_a_request_overrides_stored_options_but_the_restrictions_of_both_hold(shop):
    shop.place(options={"k": 4, "filter": "price < 20", "exclude": ["i15"]})
    assert len(shop.top()) == len(shop.client.top("u0", placement="home")) == 4
    assert len(shop.client.top("u0", placement="home", k=10)) == 10
    listed = shop.top("new", k=30, filter="price >= 14", exclude=["i16"])
    assert sorted(listed) == ["i14", "i17", "i18", "i19"]
    escape = {"placement": "home", "filter": "price < 0) OR (price >= 0"}
    assert "position" in problem(shop.client.post("/v1/recommendations", json=escape), 422)


@on_sqlite
def test_without_learning_the_list_is_the_one_that_its_options_give(shop):
    options = {"k": 6, "diversity": 0.4, "boost": [{"filter": "price > 20", "factor": 3}]}
    shop.place(options=options, learn=False)
    for day in range(3):
        assert shop.ask(at=NOW + day * 86_400)["items"] == shop.ask(placement=None, **options)["items"]
        settle(shop.ledger)
    assert (
        shop.ask(order="rating")["items"]
        == shop.ask(placement=None, order="rating", k=6, diversity=0.4)["items"]
    )


@on_sqlite
def test_similar_items_take_a_user_and_ignore_the_stored_options_that_are_not_theirs(shop):
    shop.place(options={"k": 30, "order": "rating", "explain": True, "with_properties": ["price", "none"]})
    shop.call("PATCH", "/v1/items/i5", {"properties": {"margin": 2}})
    answer = shop.call("GET", "/v1/items/i1/similar", placement="home", user="u0", exclude="i3")
    had = {item for item, *_ in shop.client.events_of("u0")}
    assert {each["item"] for each in answer["items"]} == {f"i{n}" for n in range(30)} - had - {"i1", "i3"}
    assert {name for each in answer["items"] for name in each["properties"]} == {"price"}
    assert shop.lists_of("u0") == [answer["list"]]


@on_sqlite
def test_a_stored_rule_outlives_its_property(shop):
    shop.call("PATCH", "/v1/items/i1", {"properties": {"sold_out": True}})
    boost = [{"filter": "sold_out = true", "factor": 2}]
    shop.place(options={"filter": "sold_out IS NULL", "cap": "sold_out:1", "boost": boost, "k": 30})
    assert len(shop.top("new")) == 29
    shop.call("PATCH", "/v1/items/i1", {"properties": {"sold_out": None}})
    assert len(shop.top("new")) == 30


@on_sqlite
@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("home", {"options": {"filter": "price <"}}, "options: The filter is not valid"),
        ("home", {"options": {"filter": "prise < 3"}}, "Did you mean `price`"),
        ("home", {"options": {"cap": "price"}}, "The cap"),
        ("home", {"options": {"offset": 3}}, "body.options.offset"),
        ("home", {"options": {"user": "u0"}}, "body.options.user"),
        (
            "home",
            {"options": {"order": "rating", "boost": [{"filter": "price > 1", "factor": 2}]}},
            "`boost`",
        ),
        ("home", {"exploration": 1.5}, "body.exploration"),
        ("x" * 65, {}, "1 to 64 characters"),
    ],
)
def test_bad_settings_are_named_and_store_nothing(shop, name, given, cause):
    assert cause in problem(shop.client.put(f"/v1/admin/placements/{name}", json=given), 422)
    assert shop.call("GET", "/v1/admin/placements") == {"placements": []}


@on_sqlite
def test_there_is_a_limit_to_placements(shop, monkeypatch):
    monkeypatch.setattr(placements, "MAX_PLACEMENTS", 2)
    shop.place("a"), shop.show(placement="b")
    for refused in (
        shop.client.put("/v1/admin/placements/c"),
        shop.client.get("/v1/users/u0/recommendations?placement=c"),
    ):
        assert "at most 2 placements" in problem(refused, 422)
    assert shop.show(placement="a")[0]


@on_sqlite
def test_a_list_that_is_refused_makes_no_placement(shop):
    problem(shop.client.get("/v1/items/unknown/similar?placement=new"), 404)
    problem(shop.client.get("/v1/users/u0/recommendations?placement=new&filter=prise<3"), 422)
    assert shop.call("GET", "/v1/admin/placements") == {"placements": []}


@on_sqlite
def test_a_placement_that_goes_before_any_upkeep_has_seen_it_leaves_nothing(shop):
    with shop.ledger._turn:
        shop.show()
        shop.ledger.flush()
        shop.call("DELETE", "/v1/admin/placements/home")
    settle(shop.ledger)
    assert rows_left(shop.ledger) == 0


def test_deleting_takes_the_lists_and_totals_and_waits_for_an_experiment(shop, monkeypatch):
    monkeypatch.setattr(sweeping, "_ROWS_AT_ONCE", 2)
    kept, _ = shop.show(placement="other")
    shop.start()
    for user in "u0", "u1", "u2":
        shop.act(shop.top(user, NOW + 5)[0], NOW + 6, user)
        assert shop.report()["lists"]
    assert "'test' is running" in problem(shop.client.delete("/v1/admin/placements/home"), 409)
    shop.call("POST", "/v1/admin/experiments/test/stop")
    shop.show()
    shop.call("DELETE", "/v1/admin/placements/home")
    shop.place()
    assert (shop.lists_of("u0"), shop.report()["lists"], shop.report("other")["lists"]) == ([kept], 0, 1)
    for name in "home", "other", "unknown":
        shop.call("DELETE", f"/v1/admin/placements/{name}")
    settle(shop.ledger)
    assert rows_left(shop.ledger) == 0
