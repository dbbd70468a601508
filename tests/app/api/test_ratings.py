import json
from datetime import UTC, datetime

import pytest

from rankfill._app.limits import MAX_BATCH
from tests.support.api import local_client, problem, segment

GOOD = {"user": "u", "item": "a", "rating": 3}
AWKWARD_IDS = [
    "a/b",
    "/",
    "a/ratings",
    "%",
    "%2F",
    "%252F",
    "50% off",
    "x+y&z=1?#",
    "日本",
    " ",
    "...",
    "🎬" * 256,
]


def test_one_rating_or_many_are_stored_and_counted(client):
    assert client.call("POST", "/v1/ratings", GOOD) == {"accepted": 1, "superseded": 0}
    assert client.rate([("u", "b", 0), ("v", "b", 9), ("v", "b", -2.5)]) == {"accepted": 3, "superseded": 1}
    assert client.rate([]) == {"accepted": 0, "superseded": 0}
    assert (client.ratings_of("u"), client.ratings_of("v")) == ({"a": 3, "b": 0}, {"b": -2.5})
    assert client.call("GET", "/v1/stats") == {"ratings": 3, "events": 0, "users": 2, "items": 2}


def test_an_integer_id_means_its_digits(client):
    client.rate([(7, 2**70, 5), ("007", -1, 1)])
    assert (client.ratings_of("7"), client.ratings_of("007")) == ({str(2**70): 5}, {"-1": 1})


def test_any_id_works_in_any_path(client):
    for name in AWKWARD_IDS:
        client.rate([(name, name, 4), (name, "kept", 2)])
        path = segment(name)
        assert client.call("PATCH", f"/v1/items/{path}", {"title": name})["item"] == name
        assert (
            client.call("GET", f"/v1/users/{path}/predictions", item=name)["predictions"][0]["user"] == name
        )
        assert name not in [row["item"] for row in client.call("GET", f"/v1/items/{path}/similar")["items"]]
        client.call("DELETE", f"/v1/users/{path}/ratings/{path}")
        assert client.ratings_of(name) == {"kept": 2}
        assert name in client.top(name, k=100)
    assert client.call("GET", "/v1/stats")["items"] == len(AWKWARD_IDS) + 1


@pytest.mark.parametrize("path", ["a%00b", "a%0A", "%FF", "%2E%2E", "x" * 257])
@pytest.mark.parametrize("backend", ["sqlite"])
def test_what_is_no_id_is_refused_in_a_path(client, path):
    assert "path.user: an id" in problem(client.get(f"/v1/users/{path}/ratings"), 422)


def test_timestamps_go_in_in_any_form_and_come_out_in_utc(client):
    forms = {
        "2024-01-31T13:00:00+01:00": "2024-01-31T12:00:00Z",
        "2024-01-31 12:00:00": "2024-01-31T12:00:00Z",
        "2024-01-31": "2024-01-31T00:00:00Z",
        "9999-12-31T23:59:59.999999Z": "9999-12-31T23:59:59.999999Z",
        1706702400.25: "2024-01-31T12:00:00.250000Z",
        "1706702400": "2024-01-31T12:00:00Z",
        0: "1970-01-01T00:00:00Z",
        -86400: "1969-12-31T00:00:00Z",
    }
    before = datetime.now(UTC)
    client.call(
        "POST", "/v1/ratings", [GOOD | {"item": n, "timestamp": at} for n, at in enumerate([*forms, None])]
    )
    *given, stamped = [row["timestamp"] for row in client.call("GET", "/v1/users/u/ratings")["ratings"]]
    assert given == list(forms.values())
    assert before <= datetime.fromisoformat(stamped) <= datetime.now(UTC)


def test_a_bad_row_is_named_and_nothing_of_its_batch_is_stored(client):
    faults = {
        "rating": [float("nan"), float("inf"), 1e300, 10**400, "4", True, None, [1]],
        "user": ["", ".", "..", "a\0", "a\x85", "x" * 257, 1.5, True, None, {}],
        "timestamp": [
            "yesterday",
            1706702400000,
            "1701011200000",
            float("nan"),
            True,
            "0001-01-01T00:00:00+01:00",
            10**400,
        ],
        "score": [3],
    }
    for field, values in faults.items():
        for value in values:
            response = client.post("/v1/ratings", content=json.dumps([GOOD, GOOD | {field: value}]))
            assert problem(response, 422).startswith(f"body[1].{field}: "), value
    assert problem(client.post("/v1/ratings", json={"user": "u", "item": "a"}), 422).startswith(
        "body.rating: "
    )
    assert str(MAX_BATCH) in problem(client.post("/v1/ratings", json=[GOOD] * (MAX_BATCH + 1)), 422)
    for body in (
        b"",
        b"null",
        b"3",
        b"{",
        b"\xff",
        b"[[]]",
        b'{"user": "\\ud800", "item": "a", "rating": 1}',
    ):
        problem(client.post("/v1/ratings", content=body), 422)
    assert client.call("GET", "/v1/stats") == {"ratings": 0, "events": 0, "users": 0, "items": 0}


@pytest.mark.parametrize("backend", ["sqlite"])
def test_json_is_read_whatever_its_content_type(client):
    for kind in ("application/x-www-form-urlencoded", "text/plain"):
        body = json.dumps(GOOD).encode("utf-8-sig")
        assert client.post("/v1/ratings", content=body, headers={"Content-Type": kind}).is_success


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_rating_outside_the_set_range_is_refused(settings):
    with local_client(settings, rating_min=1, rating_max=5) as client:
        client.rate([("u", "a", 1), ("u", "b", 5)])
        assert "from 1 to 5" in problem(client.post("/v1/ratings", json=GOOD | {"rating": 0}), 422)
        visitor = {"ratings": [{"item": "a", "rating": 6}]}
        assert "body.ratings[0].rating" in problem(client.post("/v1/recommendations", json=visitor), 422)


def test_pages_miss_nothing_when_a_rating_is_deleted_between_them(client):
    client.rate([("u", f"i{n}", n) for n in range(6)])
    first = client.call("GET", "/v1/users/u/ratings", limit=3)
    client.call("DELETE", "/v1/users/u/ratings/i0")
    second = client.call("GET", "/v1/users/u/ratings", limit=3, cursor=first["next_cursor"])
    assert [row["rating"] for row in first["ratings"] + second["ratings"]] == list(range(6))
    assert second["next_cursor"] is None
    for cursor in ("abc", "-1", "9999999999", ""):
        assert "cursor" in problem(client.get("/v1/users/u/ratings", params={"cursor": cursor}), 422)


def test_erasing_a_user_leaves_the_others_and_can_be_repeated(client):
    client.rate([("u", "a", 1), ("u", "b", 2), ("v", "a", 3)])
    assert [client.delete("/v1/users/u").status_code for _ in range(2)] == [204, 204]
    assert (client.ratings_of("u"), client.ratings_of("v")) == ({}, {"a": 3})
    assert client.call("GET", "/v1/stats") == {"ratings": 1, "events": 0, "users": 1, "items": 2}
