import pytest

from rankfill._app.store.activity import activity_since
from rankfill._app.store.db.state import current_state
from rankfill._app.store.imports import staging
from rankfill._app.store.live import read_head, read_ratings
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.timestamps import UNSTAMPED
from tests.support.api import problem
from tests.support.audit import audited_ratings
from tests.support.events import event_batch, record, stored_events
from tests.support.ratings import rate

VIEW = {"user": "a/é", "item": 7}


def merge(client, source, user):
    assert client.post(f"/v1/users/{user}/merge", json={"from": source}).status_code == 204


def test_an_event_is_stored_once_listed_and_deleted(client):
    client.call("PUT", "/v1/items/7", {"title": "Seven"})
    bought = VIEW | {"type": "purchase", "timestamp": "2024-01-31T13:00:00+01:00"}
    assert client.call("POST", "/v1/events", bought) == {"accepted": 1, "repeated": 0}
    assert client.call("POST", "/v1/events", [VIEW, bought | {"value": 2}]) == {"accepted": 2, "repeated": 1}
    assert client.call("POST", "/v1/events", []) == {"accepted": 0, "repeated": 0}
    assert client.events_of("a/é") == [("7", "view", 1), ("7", "purchase", 2)]
    oldest = client.call("GET", "/v1/users/a%2Fé/events")["events"][-1]
    assert (oldest["title"], oldest["timestamp"]) == ("Seven", "2024-01-31T12:00:00Z")
    assert client.call("GET", "/v1/users")["users"] == [{"user": "a/é", "ratings": 0, "events": 2}]
    assert client.call("GET", "/v1/stats") == {"ratings": 0, "events": 2, "users": 1, "items": 1}
    for _ in range(2):
        assert client.delete("/v1/users/a%2Fé/events/7").status_code == 204
    assert client.call("GET", "/v1/stats") == {"ratings": 0, "events": 0, "users": 0, "items": 1}


def test_pages_go_through_ties_and_undated_events_whatever_arrives_meanwhile(client, database):
    record(database, [("u", i, kind, 1, at) for at in (UNSTAMPED, -1, 5) for i in "ab" for kind in "xy"], 9)
    whole, listed, cursor = client.call("GET", "/v1/users/u/events")["events"], [], {}
    while cursor is not None:
        page = client.call("GET", "/v1/users/u/events", limit=3, **cursor)
        listed, cursor = listed + page["events"], page["next_cursor"] and {"cursor": page["next_cursor"]}
        record(database, [("u", "a")])
    assert listed == whole
    assert [row["timestamp"] and row["timestamp"][:4] for row in whole] == ["1970"] * 4 + ["1969"] * 4 + [
        None
    ] * 4
    for bad in ("", "7", "9" * 19 + "_1_1", "1_1_" + "9" * 30):
        assert "query.cursor" in problem(client.get("/v1/users/u/events", params={"cursor": bad}), 422)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_one_bad_event_is_named_and_none_is_stored(client):
    faults = {"type": ["", "x" * 65, "a\nb", 3], "value": [0, -1, "2", True, 1e13], "timestamp": ["soon"]}
    for field, values in (faults | {"item": [None], "rating": [5]}).items():
        for value in values:
            response = client.post("/v1/events", json=[VIEW, VIEW | {field: value}])
            assert problem(response, 422).startswith(f"body[1].{field}")
    assert "10000" in problem(client.post("/v1/events", json=[VIEW] * 10_001), 422)
    many_types = [VIEW | {"type": str(number)} for number in range(101)]
    assert "at most 100 types" in problem(client.post("/v1/events", json=many_types), 422)
    assert problem(client.post("/v1/users/u/merge", json={}), 422).startswith("body.from")
    assert set(client.call("GET", "/v1/stats").values()) == {0}


def test_a_merge_keeps_the_later_rating_and_each_event_once_and_is_no_trend(client, database):
    rate(database, [("v", "a", 1, 10), ("u", "a", 2, 20), ("v", "b", 3, 20), ("u", "b", 4, 10)])
    staging.run(database, [RatingBatch.of([Rating("v", "c", 5)])], print)
    record(database, [("v", "a", "view", 3, 1), ("u", "a", "view", 1, 1), ("v", "b"), ("u", "c")], 9)
    seen, before = current_state(database).revision, read_head(database, "u").user
    merge(client, "v", "u")
    merged = current_state(database)
    merge(client, "v", "u")
    merge(client, "u", "u")
    merge(client, "nobody", "new")
    assert current_state(database).revision == merged.revision
    assert audited_ratings(database) == {("u", "a"): 2, ("u", "b"): 3, ("u", "c"): 5}
    assert client.events_of("u") == [("a", "view", 1), ("c", "view", 1), ("b", "view", 1)]
    user = read_head(database, "u").user
    assert (user.key, read_head(database, "v").user) == (before.key, None)
    assert min(user.revision, user.event_revision) > seen
    assert read_ratings(database, user.key).timestamps.tolist() == [20, 20, UNSTAMPED]
    with database.reading() as connection:
        assert not len(activity_since(connection, seen))


def test_the_rest_of_an_import_follows_merges_and_removals_in_their_order(client, database, monkeypatch):
    monkeypatch.setattr(staging, "resume", lambda *_: None)
    pairs = [("a", "1"), ("a", "2"), ("b", "3"), ("c", "4"), ("d", "5"), ("d", "1")]
    ratings = RatingBatch.of(Rating(*pair, 1) for pair in pairs)
    import_id, _ = staging.stage(database, [event_batch(pairs), ratings])
    client.call("DELETE", "/v1/users/b")
    merge(client, "a", "b")
    client.call("DELETE", "/v1/users/b/events/2")
    merge(client, "b", "d")
    merge(client, "c", "e")
    client.call("DELETE", "/v1/users/e")
    client.call("DELETE", "/v1/users/a")
    list(staging.steps(database, import_id))
    assert set(audited_ratings(database)) == {("d", "1"), ("d", "2"), ("d", "5")}
    assert {event[:2] for event in stored_events(database)} == {("d", "1"), ("d", "5")}
