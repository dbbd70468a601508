"""Experiments through the API. `tests/core/feedback` holds the statistics."""

import random
from collections import Counter

import pytest

from rankfill._app.serving.loop import experiments, ledger
from tests.support.api import local_client, problem
from tests.support.loop import DAY, NOW, settle

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])

CHEAP = {"name": "cheap", "options": {"filter": "price < 15", "k": 4}}
DEAR = {"name": "dear", "options": {"filter": "price >= 15", "k": 4}, "learn": False}


def test_a_split_keeps_each_user_in_one_arm_finds_the_better_and_adopts_it(shop, settings):
    shop.place(options={"filter": "price != 20", "exclude": ["i21"]})
    shop.start(CHEAP, DEAR)
    rng, arms, takes = random.Random(0), {}, []
    for user in (f"v{n}" for n in range(90)):
        answer = shop.ask(user, k=9, filter="price != 22")
        arms[user], items = answer["arm"], [int(each["item"][1:]) for each in answer["items"]]
        assert len(items) == 4
        assert all((item >= 15) == (answer["arm"] == "dear") and item not in (20, 21, 22) for item in items)
        takes += [(user, item) for item in items if rng.random() < (0.9 if item >= 15 else 0.1)]
    shop.call(
        "POST", "/v1/events", [{"user": user, "item": f"i{item}", "timestamp": NOW} for user, item in takes]
    )
    with local_client(settings) as other:
        assert other.call("GET", "/v1/users/v0/recommendations", placement="home")["arm"] == arms["v0"]
    assert "arm" not in shop.ask(None)
    results, sizes = shop.results(), Counter(arms.values())
    assert {arm["name"]: arm["users"] for arm in results["arms"]} == sizes
    assert results["arms"][1]["per_user"] == pytest.approx(
        sum(item >= 15 for _, item in takes) / sizes["dear"]
    )
    [comparison] = results["comparisons"]
    assert (results["winner"], results["status"], results["warnings"]) == ("dear", "running", [])
    assert 0 < comparison["low"] < comparison["lift"] < comparison["high"]

    stopped = shop.call("POST", "/v1/admin/experiments/test/stop", {"adopt": "dear"})
    assert stopped == results | {"status": "stopped", "adopted": "dear", "stopped_at": stopped["stopped_at"]}
    adopted = shop.call("GET", "/v1/admin/placements/home")
    assert adopted["options"] == {"k": 4, "exclude": ["i21"], "filter": "(price != 20) AND (price >= 15)"}
    assert (adopted["learn"], "arm" in shop.ask()) == (False, False)
    shop.call("DELETE", "/v1/users/v0")
    assert (
        shop.results() == shop.call("POST", "/v1/admin/experiments/test/stop", {"adopt": "dear"}) == stopped
    )
    assert shop.call("GET", "/v1/admin/experiments") == {"experiments": [stopped], "next_cursor": None}
    assert "stopped already" in problem(
        shop.client.post("/v1/admin/experiments/test/stop", json={"adopt": "cheap"}), 409
    )


def test_a_goal_counts_from_the_first_list_on_credited_or_not(shop):
    shop.start(goal="purchase", metric="revenue")
    arm = shop.ask(exclude=["i7"])["arm"]
    for at, kind in (
        (NOW - 1, "purchase"),
        (NOW, "view"),
        (NOW + 40 * DAY, "purchase"),
        (NOW + 40 * DAY, "purchase"),
    ):
        shop.act("i7", at, type=kind, value=2)
        shop.call("DELETE", "/v1/users/u0/events/i7")
    shop.act("i7", NOW, "u1", type="purchase")
    results = shop.results()
    assert {each["name"]: each["per_user"] for each in results["arms"] if each["users"]} == {arm: 14}
    assert results["comparisons"] == [{"arm": "b", "lift": None, "low": None, "high": None}]


@on_sqlite
def test_a_goal_that_no_event_has_gets_a_warning(shop):
    shop.start(goal="purchse")
    shop.show()
    assert shop.results()["warnings"] == ["The goal is 'purchse', but the store has no event of that type."]
    shop.act("i1", NOW, "someone else", type="purchse")
    assert shop.results()["warnings"] == []


def test_after_a_merge_a_user_counts_once_or_not_at_all(shop):
    shop.start()
    by_arm = {"a": [], "b": []}
    for user in (f"v{n}" for n in range(14)):
        answer = shop.ask(user)
        by_arm[answer["arm"]].append(user)
        shop.act(answer["items"][0]["item"], NOW, user)
    (first, second, third, *rest), (other, *others) = by_arm.values()
    shop.call("POST", f"/v1/users/{first}/merge", {"from": second})
    shop.call("POST", f"/v1/users/{third}/merge", {"from": other})
    results = shop.results()
    assert [(arm["users"], arm["lists"]) for arm in results["arms"]] == [
        (len(rest) + 1, len(rest) + 2),
        (len(others),) * 2,
    ]
    assert results["arms"][0]["per_user"] == (len(rest) + 2) / (len(rest) + 1)
    assert "1 users are left out" in results["warnings"][0]


@on_sqlite
def test_an_own_list_is_served_as_it_is_and_a_request_without_one_takes_no_part(shop):
    shop.call("PATCH", "/v1/items/i2", {"hidden": True})
    shop.place(options={"filter": "price > 10", "k": 3})
    shop.start({"name": "theirs", "own_list": True}, {"name": "ours"})
    own = ["i3", "i2", "unknown", "i3", "i1", "i9", "i8"]
    answers = [shop.ask(f"u{n}", own_list=own) for n in range(10)]
    listed = {
        tuple(each["item"] for each in answer["items"]) for answer in answers if answer["arm"] == "theirs"
    }
    assert listed == {("i3", "i1", "i9")}
    assert "arm" not in shop.ask("without")
    assert sum(arm["users"] for arm in shop.results()["arms"]) == 10
    refused = shop.client.post("/v1/admin/experiments/test/stop", json={"adopt": "theirs"})
    assert ("own list" in problem(refused, 422), shop.results()["status"]) == (True, "running")


@on_sqlite
def test_interleaving_counts_whose_items_each_user_took_more_of(shop):
    shop.start(CHEAP, DEAR, method="interleave")
    leaders, events = Counter(), []
    for n in range(100):
        answer = shop.ask(f"v{n}")
        items = [each["item"] for each in answer["items"]]
        cheap, dear = (
            [item for item in items if (int(item[1:]) >= 15) == is_dear] for is_dear in (False, True)
        )
        assert (len(cheap), len(dear), "arm" in answer) == (2, 2, False)
        leaders[items[0] in dear] += 1
        taken = cheap if n < 5 else [cheap[0], dear[0]] if n < 20 else [cheap[0], *dear] if n < 90 else []
        events += [{"user": f"v{n}", "item": item, "timestamp": NOW} for item in taken]
    settle(shop.ledger)
    assert shop.top("v99", NOW + 60) == items
    assert not set(shop.top("v99", NOW + 60, offset=4)) & set(items)
    shop.call("POST", "/v1/events", events)
    results = shop.results()
    assert [(arm["users"], arm["per_user"]) for arm in results["arms"]] == [(100, 0.05), (100, 0.7)]
    assert (results["winner"], results["comparisons"][0]["lift"]) == ("dear", 13)
    assert min(leaders.values()) > 30


@on_sqlite
def test_a_later_page_of_an_own_list_is_interleaved_with_the_same_page_of_ours(shop):
    shop.place(exploration=0, options={"k": 4, "filter": "price >= 10"})
    ours = shop.top(record=False, offset=8)
    shop.start({"name": "theirs", "own_list": True}, {"name": "ours"}, method="interleave")
    page = shop.top(offset=8, own_list=["i1", "i2", "i3", "i4"])
    assert set(page) == {"i1", "i2", *ours[:2]}
    assert [each["place"] for each in shop.report()["places"]] == [9, 10, 11, 12]
    assert shop.top(offset=8, own_list=["i1", "i2", "i3", "i4"]) == page


@on_sqlite
def test_a_stop_counts_all_that_came_before_it_or_says_that_it_could_not(shop, monkeypatch):
    def stop(name):
        shop.start(name=name)
        shop.act(shop.top(name)[0], NOW + 1, name)
        results = shop.call("POST", f"/v1/admin/experiments/{name}/stop")
        return sum(arm["per_user"] for arm in results["arms"]), results["warnings"]

    monkeypatch.setattr(ledger, "TRAIL_SECONDS", 0.1)
    assert stop("prompt") == (1, [])
    monkeypatch.setattr(ledger, "TRAIL_SECONDS", 60)
    monkeypatch.setattr(experiments, "_SECONDS_BEHIND", 0)
    counted, [warning] = stop("behind")
    assert (counted, "Crediting is behind" in warning) == (0, True)


@on_sqlite
@pytest.mark.parametrize(
    ("design", "status", "cause"),
    [
        ({"name": "test", "placement": "other"}, 409, "an experiment 'test' already"),
        ({"placement": "home"}, 409, "'test' is running"),
        ({"arms": [{"name": "a"}]}, 422, "at least 2"),
        ({"arms": [{"name": str(n)} for n in range(11)]}, 422, "at most 10"),
        ({"arms": [{"name": "a"}] * 2}, 422, "a name of its own"),
        ({"arms": [CHEAP, {"name": "b", "options": {"filter": "prise > 1"}}]}, 422, "arms[1].options"),
        ({"arms": [CHEAP, DEAR | {"own_list": True}]}, 422, "`own_list` arm takes no"),
        ({"arms": [CHEAP, DEAR, {"name": "c"}], "method": "interleave"}, 422, "two arms"),
        ({"method": "interleave", "goal": "purchase"}, 422, "no `goal`"),
        ({"metric": "revenue"}, 422, "needs a `goal`"),
        ({"metric": "revenue", "goal": "view"}, 422, "RANKFILL_REVENUE_TYPES"),
    ],
)
def test_a_bad_experiment_is_refused_and_stores_nothing(client, design, status, cause):
    client.call("PUT", "/v1/items/a", {"properties": {"price": 1}})
    good = {"name": "test", "placement": "home", "arms": [CHEAP, DEAR]}
    client.call("POST", "/v1/admin/experiments", good)
    refused = client.post("/v1/admin/experiments", json=good | {"name": "new", "placement": "other"} | design)
    assert cause in problem(refused, status)
    assert [each["experiment"] for each in client.call("GET", "/v1/admin/placements")["placements"]] == [
        "test"
    ]
