"""Which list an action is credited to, and what the report then says."""

import json
import random
import time
from collections import Counter

import pytest

from rankfill._app.ingest.chunking import cutting
from rankfill._app.serving.loop import buffer, ledger
from rankfill._app.store import credit_log
from rankfill._app.store.db.state import current_state
from rankfill._app.store.lists import sweeping
from tests.support.api import local_client, problem
from tests.support.loop import DAY, NOW, settle

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def test_a_report_sums_up_by_type_by_day_and_by_place(shop):
    shop.place(learn=False, options={"k": 3})
    _, (first, second, _) = shop.show(filter="price > 0")
    _, (later, *_) = shop.show("u1", NOW + DAY, offset=3)
    shop.show(None)
    shop.act(first, NOW + 1)
    shop.act(first, NOW + 2, type="purchase", value=3)
    shop.act(second, NOW + 3, type="dismiss")
    shop.act(later, NOW + DAY, "u1", type="purchase", revenue=0.5)
    revenue = 3 * int(first[1:])
    report = shop.report()
    assert [each["place"] for each in report["places"]] == [1, 2, 3, 4, 5, 6]
    assert [(each["shown"], each["taken"], each["revenue"]) for each in report.pop("places")] == [
        (2, 1, revenue), (2, 0, 0), (2, 0, 0), (1, 1, 0.5), (1, 0, 0), (1, 0, 0),
    ]  # fmt: skip
    assert report == {
        **{"lists": 3, "users": 2, "shown": 9, "taken": 2, "revenue": revenue + 0.5, "ratings": 0},
        "actions": {
            "dismiss": {"count": 1, "value": 1},
            "purchase": {"count": 2, "value": 4, "revenue": revenue + 0.5},
            "view": {"count": 1, "value": 1},
        },
        "days": [
            {"day": "2023-11-14", "lists": 2, "shown": 6, "taken": 1, "revenue": revenue},
            {"day": "2023-11-15", "lists": 1, "shown": 3, "taken": 1, "revenue": 0.5},
        ],
    }
    one_day = shop.report(**{"from": "2023-11-15", "to": "2023-11-15"})
    assert (one_day["lists"], one_day["users"], list(one_day["actions"])) == (1, 1, ["purchase"])
    assert "after its last" in problem(
        shop.client.get("/v1/admin/placements/home/report?from=2024-01-02&to=2024-01-01"), 422
    )


@pytest.mark.parametrize("settles", [False, True], ids=["in one round", "one by one"])
def test_the_three_rules_in_their_order(shop, settles):
    def act(*arguments, **more):
        shop.act(*arguments, **more)
        if settles:
            settle(shop.ledger)

    shop.place(learn=False)
    old, items = shop.show()
    shop.show(at=NOW + DAY, candidates=items)
    act(items[0], NOW + DAY + 5, list=old)  # It names the old one.
    act(items[1], NOW + 5)  # Only the old one had been shown.
    act(items[1], NOW + 5 + 7 * DAY, type="purchase")  # It follows the first credit.
    act(items[1], NOW + 6 + 7 * DAY, type="purchase")  # It comes too late for that.
    act(items[2], NOW + DAY)  # The latest, to the second.
    act(items[3], NOW + 2 * DAY + 0.9)
    act(items[4], NOW + 2 * DAY + 1)
    act(items[5], NOW - 0.1)
    act(items[6], NOW + 90 * DAY, list=old)  # However old it is.
    report = shop.report()
    assert [day["taken"] for day in report["days"]] == [3, 2]
    assert (report["actions"]["purchase"]["count"], report["actions"]["view"]["count"]) == (1, 5)


@on_sqlite
def test_a_list_that_does_not_fit_is_ignored_and_is_no_error(shop):
    list_id, items = shop.show(k=3)
    shop.act(items[0], NOW + 1, "u1", list=list_id)
    shop.act("unlisted", NOW + 1, list=list_id)
    assert shop.report()["taken"] == 0
    for item, named in zip(items, ["", "no such list", "7" + "f" * 15], strict=True):
        shop.act(item, NOW + 1, list=named)
    assert shop.report()["taken"] == 3


def test_an_action_counts_once_as_it_was_first_sent(shop):
    _, (item, other, *_) = shop.show(filter="price > 0")
    event = {"user": "u0", "item": item, "timestamp": NOW + 1, "type": "purchase"}
    shop.call("POST", "/v1/events", [event | {"value": 2}, event | {"value": 5}])
    for value in 7, 8:
        settle(shop.ledger)
        shop.call("DELETE", f"/v1/users/u0/events/{item}")
        shop.call("POST", "/v1/events", event | {"value": value})
    shop.call("PATCH", f"/v1/items/{item}", {"properties": {"price": 1000}})
    shop.client.post("/v1/events/import", content=f"user,item,type\nu0,{other},purchase\n").raise_for_status()
    assert shop.report()["actions"] == {"purchase": {"count": 1, "value": 2, "revenue": 2 * int(item[1:])}}


def test_repeats_that_are_stamped_on_arrival_count_once(shop):
    _, items = shop.show(at=None)
    click = {"user": "u0", "item": items[0]}
    for body in [click, click], click, click | {"type": "cart"}:
        shop.call("POST", "/v1/events", body)
        settle(shop.ledger)
    for later in 1, 2:
        shop.act(items[1], int(time.time()) + later, type="play")
    assert {name: each["count"] for name, each in shop.report()["actions"].items()} == {
        "view": 1,
        "cart": 1,
        "play": 2,
    }


def test_ratings_are_credited_and_a_dislike_is_no_take(shop):
    shop.client.rate([("critic", f"i{n}", 3 + n % 3) for n in range(30)])
    list_id, items = shop.show(k=4)
    rating = {"user": "u0", "timestamp": NOW + 9 * DAY, "list": list_id}
    shop.call(
        "POST",
        "/v1/ratings",
        [rating | {"item": items[0], "rating": 5}, rating | {"item": items[1], "rating": 1}],
    )
    shop.act(items[2], NOW + 1, type="impression")
    assert (shop.report()["ratings"], shop.report()["taken"]) == (2, 1)
    shop.call("POST", "/v1/ratings", rating | {"item": items[1], "rating": 5, "timestamp": NOW + 10 * DAY})
    shop.client.post("/v1/ratings/import", content=f"user,item,rating,timestamp\nu0,{items[3]},5,{NOW + 9}\n")
    assert (shop.report()["ratings"], shop.report()["taken"]) == (4, 3)


def test_with_reported_impressions_only_what_came_into_view_is_shown_and_credited(shop, settings):
    shop.place(impressions="reported")
    list_id, items = shop.show()
    with local_client(settings) as other:  # It gets the impression before the list has been written.
        for named in items[:2], [items[1], items[2], "unknown"]:
            other.call("POST", "/v1/impressions", [{"list": list_id, "items": named}, {"list": "unknown"}])
        other.app.state.context.ledger.flush()
        shop.ledger.flush()
    shop.act(items[0], NOW + 1)
    shop.act(items[5], NOW + 1)
    shop.act(items[6], NOW + 1, list=list_id)
    assert (shop.report()["shown"], shop.report()["taken"]) == (4, 2)
    shop.call("POST", "/v1/impressions", {"list": list_id})
    assert shop.report()["shown"] == 10


def test_a_users_lists_come_newest_first_in_pages(shop):
    shown = [shop.show(at=at, placement=name, k=2) for at, name in [(NOW, "a"), (NOW + 9, "b"), (NOW, "a")]]
    shop.call("DELETE", f"/v1/items/{shown[1][1][0]}")
    page = shop.settled("/v1/users/u0/lists", limit=2)
    rest = shop.call("GET", "/v1/users/u0/lists", cursor=page["next_cursor"])
    assert page["lists"][0] == {
        "list": shown[1][0],
        "placement": "b",
        "timestamp": "2023-11-14T22:13:29Z",
        "items": shown[1][1][1:],
    }
    assert {each["list"] for each in page["lists"][1:] + rest["lists"]} == {shown[0][0], shown[2][0]}
    assert rest["next_cursor"] is None
    assert "next_cursor" in problem(shop.client.get("/v1/users/u0/lists?cursor=1"), 422)


@on_sqlite
def test_a_full_log_counts_what_it_drops_and_has_room_again_once_it_is_worked_off(
    shop, database, monkeypatch
):
    monkeypatch.setattr(credit_log, "MAX_WAITING_CREDITS", 3)
    _, items = shop.show()
    shop.call("POST", "/v1/events", [{"user": "u0", "item": item, "timestamp": NOW} for item in items[:5]])
    assert (
        shop.report()["taken"],
        current_state(database).credit_dropped,
        len(shop.client.events_of("u0")),
    ) == (2, 3, 8)
    assert "rankfill_credit_dropped_total 3.0" in shop.client.get("/metrics").text
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE rankfill_credit_log SET arrived_at = arrived_at - 60")
    shop.ledger.prune_log()
    shop.act(items[6], NOW)
    assert shop.report()["taken"] == 3


def test_a_large_import_loses_no_credit(shop, monkeypatch):
    monkeypatch.setattr(credit_log, "_ACTIONS_PER_ENTRY", 40)
    shown = {f"u{n}": shop.top(f"u{n}") for n in range(10)}
    rows = [f"{user},{item},{NOW + 1}" for user, items in shown.items() for item in items]
    rows += [f"other{n},i1,{NOW - 200 + n}" for n in range(400)]
    shop.client.post(
        "/v1/events/import", content="user,item,timestamp\n" + "\n".join(rows)
    ).raise_for_status()
    assert shop.report()["taken"] == 100


@on_sqlite
@pytest.mark.parametrize("chunk", [2, 100], ids=["staged", "at once"])
def test_a_file_names_lists_and_revenue_and_neither_stops_it(shop, monkeypatch, chunk):
    monkeypatch.setattr(cutting, "EVENTS_PER_CHUNK", chunk)
    list_id, items = shop.show(filter="price > 0")
    cells = [(list_id, "1200.5"), (list_id, ""), (list_id, "-3"), (list_id, "free"), ("", "7"), ("x", "7")]
    rows = [f"u0,{item},{NOW + 9 * DAY},{','.join(said)}" for item, said in zip(items, cells, strict=False)]
    log = "\n".join(["user,item,timestamp,List,Revenue", *rows[::-1]])
    answer = shop.client.post("/v1/events/import?type=purchase", content=log).json()
    assert (answer["accepted"], "counts as 0, such as 'free' on line 4" in answer["warnings"][0]) == (6, True)
    ratings = f"user,item,rating,timestamp,via\nu0,{items[6]},5,{NOW + 9 * DAY},{list_id}\n"
    shop.client.post("/v1/ratings/import?list_column=via", content=ratings).raise_for_status()
    report = shop.report()
    assert [each["revenue"] for each in report["places"][:5]] == [1200.5, int(items[1][1:]), 0, 0, 0]
    assert (report["actions"]["purchase"]["count"], report["ratings"]) == (4, 1)


@on_sqlite
@pytest.mark.parametrize(
    ("query", "content", "roles"),
    [
        ("", "user,item,list,revenue\na,b,to-read,high\n", []),
        ("", 'user,item,list,revenue\na,b,,"1,234"\n', ["list", "revenue"]),
        ("revenue_column=none", "user,item,revenue\na,b,1\n", []),
        ("value_column=revenue", "user,item,revenue\na,b,1\n", []),
        ("", '{"user": "a", "item": "b", "list": {"id": 1}, "revenue": [1]}', []),
        ("", '[{"user": "a", "revenue": 9, "items": [{"id": "b", "revenue": 9}]}]', []),
        (
            "revenue_column=items.revenue",
            '[{"user": "a", "items": [{"id": "b", "revenue": 9}]}]',
            ["revenue"],
        ),
    ],
)
def test_only_columns_that_fit_are_read_for_credit(client, query, content, roles):
    answer = client.post(f"/v1/events/import?{query}", content=content).json()
    found = [each["role"] for each in answer["detected"]["columns"] if each["role"] in ("list", "revenue")]
    assert (answer["accepted"], found) == (1, roles)


def test_old_lists_are_dropped_and_their_totals_stay(shop, settings, monkeypatch):
    monkeypatch.setattr(sweeping, "_ROWS_AT_ONCE", 2)
    for at in range(NOW, NOW + 5):
        shop.act(shop.top(at=at)[0], at)
    assert shop.lists_of("u0")
    time.sleep(1.1)
    with local_client(settings, list_days=1e-9) as forgetful:
        settle(forgetful.app.state.context.ledger)
    assert (shop.lists_of("u0"), shop.report()["lists"], shop.report()["taken"]) == ([], 5, 5)
    with shop.ledger.lists.database.reading() as connection:
        assert connection.exec_driver_sql("SELECT user_id FROM rankfill_credits").all() == []


def test_an_item_is_found_though_its_bytes_also_lie_across_two_earlier_entries(shop):
    """As those of the key 767 do, where the key 255 follows another."""
    catalogue = "item,price\n" + "".join(f"i{n},1\n" for n in range(30, 800))
    shop.client.post("/v1/items/import?properties=price", content=catalogue).raise_for_status()
    ids = shop.client.app.state.context.answers.view().catalogue.ids
    shop.start({"name": "a", "own_list": True}, {"name": "b", "own_list": True})
    shop.show(own_list=[ids[1], ids[255], ids[767]])
    shop.act(ids[767], NOW + 1)
    assert [each["taken"] for each in shop.report()["places"]] == [0, 0, 1]


@pytest.mark.parametrize("has_groups", [False, True], ids=["alone", "in groups"])
def test_random_traffic_is_credited_as_the_rules_say(shop, has_groups):
    def product(item):
        return int(item[1:]) // 3 if has_groups else item

    if has_groups:
        groups = "item,kind\n" + "".join(f"i{n},g{n // 3}\n" for n in range(30))
        shop.client.post("/v1/items/import?group_column=kind", content=groups).raise_for_status()
    shop.place(learn=False, options={"k": 3, "allow_seen": ["*"]})
    rng, items = random.Random(0), [f"i{n}" for n in range(30)]
    users = ["busy"] * 6 + ["u1", "u2"]
    lists = []
    for day in range(12):  # One list a day, so that the report tells them apart.
        user, at = users[-1 - day % 4], NOW + day * DAY
        list_id, listed = shop.show(user, at, candidates=rng.sample(items, 8))
        lists.append((list_id, user, at, set(map(product, listed))))
    events, firsts, right = [], {}, Counter()
    for at in sorted(rng.sample(range(NOW - DAY, NOW + 14 * DAY), 400)):
        user, item, named = rng.choice(users), rng.choice(items), rng.choice([*lists, *[(None,)] * 99])[0]
        events.append({"user": user, "item": item, "timestamp": at, "list": named})
        fitting = [each for each in lists if each[1] == user and product(item) in each[3]]
        first, first_at = firsts.get((user, product(item)), (None, 0))
        by_rule = [each for each in fitting if each[0] == named] + [first] * (at - first_at <= 7 * DAY)
        if by_rule := by_rule + [each for each in fitting[::-1] if 0 <= at - each[2] <= DAY]:
            firsts.setdefault((user, product(item)), (by_rule[0], at))
            right[by_rule[0][2]] += 1
    for start in range(0, 400, 100):
        shop.call("POST", "/v1/events", events[start : start + 100])
        settle(shop.ledger)
    days = [each["day"] for each in shop.report()["days"]]
    credited = [shop.report(**{"from": day, "to": day})["actions"].get("view", {"count": 0}) for day in days]
    assert [each["count"] for each in credited] == [right[at] for _, _, at, _ in lists]
    assert right.total() > 20


@on_sqlite
def test_an_import_leaves_room_in_the_log_for_posts(shop, monkeypatch):
    monkeypatch.setattr(credit_log, "MAX_WAITING_CREDITS", 20)
    item = shop.top()[0]
    history = "user,item,timestamp\n" + "".join(f"other{n},i1,{NOW - DAY}\n" for n in range(30))
    shop.client.post("/v1/events/import", content=history).raise_for_status()
    shop.act(item, NOW + 1)
    assert shop.report()["taken"] == 1


@on_sqlite
def test_an_action_waits_for_its_list_however_long_that_takes_to_be_written(shop, monkeypatch):
    monkeypatch.setattr(ledger, "TRAIL_SECONDS", 0)
    monkeypatch.setattr(ledger, "_IMPRESSION_PATIENCE", 0)
    monkeypatch.setattr(buffer, "_WRITTEN_AT_ONCE", 50)
    shop.place(impressions="reported")
    with shop.ledger._turn:
        list_id, items = [shop.show(at=NOW + second) for second in range(3)][-1]
        shop.call("POST", "/v1/impressions", {"list": list_id})
        shop.act(items[0], NOW + 9, list=list_id)
        shop.ledger.tick()
    assert (shop.report()["shown"], shop.report()["taken"]) == (10, 1)


@on_sqlite
@pytest.mark.parametrize("revenue", [-1, 1e16, "5", "NaN", True])
def test_a_revenue_that_is_no_amount_is_refused_with_its_whole_batch(shop, revenue):
    events = json.dumps([{"user": "new", "item": "i1", "revenue": each} for each in (1, revenue)])
    problem(shop.client.post("/v1/events", content=events.replace('"NaN"', "NaN")), 422)
    assert shop.client.events_of("new") == []
