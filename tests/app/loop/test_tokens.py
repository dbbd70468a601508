"""A browser's token serves its own user, and opens nothing else."""

import time

import jwt
import pytest

from rankfill._app.errors import SetupError
from rankfill._app.serving.loop import buffer
from rankfill._app.settings import load_settings
from tests.support.api import local_client, problem
from tests.support.loop import NOW, Shop

OLD, SECRET, KEY = "o" * 32, "s" * 64, "admin"
OWN = {"user": "u0", "placement": "home"}
CLICK = {"user": "u0", "item": "i1"}


def token(secret=SECRET, algorithm="HS256", **claims):
    claims = {"sub": "u0", "exp": time.time() + 600} | claims
    signed = jwt.encode(
        {name: value for name, value in claims.items() if value is not None}, secret, algorithm
    )
    return {"Authorization": f"Bearer {signed}"}


@pytest.fixture
def backend():
    return "sqlite"


@pytest.fixture
def shop(settings):
    with local_client(settings, admin_key=KEY, token_secret=f"{OLD}, {SECRET}") as client:
        client.headers["Authorization"] = f"Bearer {KEY}"
        (shop := Shop(client)).place(impressions="reported", options={"k": 20})
        yield shop


def test_it_opens_its_users_lists_actions_and_impressions_which_are_stamped_on_arrival(shop):
    mine = shop.client.get("/v1/users/u0/recommendations?placement=home&k=3", headers=token(OLD)).json()
    item = mine["items"][0]["item"]
    for path, body in [
        ("recommendations", OWN | {"offset": 180, "exclude": ["i1"], "events": [{"item": "i2"}]}),
        ("impressions", [{"list": mine["list"]}, {"list": "0" * 15 + "1"}]),
        ("events", CLICK | {"item": item, "type": "click", "timestamp": "2099-01-01"}),
        ("ratings", CLICK | {"item": item, "rating": 5, "timestamp": NOW}),
    ]:
        assert shop.client.post(f"/v1/{path}", json=body, headers=token()).is_success
    assert shop.client.get("/v1/items/i1/similar?placement=home&user=u0", headers=token()).is_success
    report = shop.report()
    assert (report["shown"], report["taken"], report["ratings"], list(report["actions"])) == (
        3,
        1,
        1,
        ["click"],
    )


def test_it_is_told_nothing_of_a_stored_filter(shop):
    shop.client.call("PATCH", "/v1/items/i1", {"properties": {"margin": "high"}})
    shop.place(options={"filter": "NOT margin < 3"})
    assert "margin" in shop.client.post("/v1/recommendations", json=OWN).json()["warnings"][0]
    answer = shop.client.post("/v1/recommendations", json=OWN, headers=token()).json()
    assert (bool(answer["items"]), "warnings" in answer) == (True, False)


def test_it_opens_nothing_else(shop):
    lists = [
        {"user": "u0"},
        {"placement": "home"},
        OWN | {"placement": None},
        OWN | {"placement": "new"},
        OWN | {"user": "u1"},
        OWN | {"at": NOW},
        OWN | {"record": False},
        OWN | {"filter": "price > 1"},
        OWN | {"with_properties": False},
        OWN | {"offset": 181},
        OWN | {"k": 201},
        OWN | {"own_list": []},
        OWN | {"events": [{"item": "i1"}] * 101},
    ]
    events = [
        CLICK | {"item": "new"},
        CLICK | {"type": "purchase"},
        [CLICK, CLICK | {"user": "u1"}],
        [CLICK] * 101,
    ]
    posts = [*(("recommendations", each) for each in lists), *(("events", each) for each in events)]
    posts += [("ratings", CLICK | {"user": "u1", "rating": 1}), ("impressions", [{"list": "a"}] * 101)]
    for path, body in posts:
        problem(shop.client.post(f"/v1/{path}", json=body, headers=token()), 403)
    for path in (
        "users/u1/recommendations?placement=home",
        "users/u0/recommendations",
        "items/i1/similar?placement=home",
    ):
        problem(shop.client.get(f"/v1/{path}", headers=token()), 403)
    assert shop.client.post("/v1/events", content=b" " * 2**21, headers=token()).status_code == 413
    assert (shop.call("GET", "/v1/stats")["events"], shop.report()["lists"]) == (60, 0)
    assert len(shop.call("GET", "/v1/admin/placements")["placements"]) == 1

    opened = set()
    for path, operations in shop.client.app.openapi()["paths"].items():
        for method, operation in operations.items():
            if "security" in operation:
                answer = shop.client.request(
                    method, path.replace("{", "").replace("}", ""), headers=token(sub=path)
                )
                if "opens only its user's" not in answer.text:
                    opened.add(path)
    assert {path for path in opened if not path.endswith(("recommendations", "similar", "together"))} == {
        "/v1/events", "/v1/ratings", "/v1/impressions",
    }  # fmt: skip


def test_its_ratings_keep_to_a_usual_scale_the_stored_one_or_the_one_that_is_set(shop, settings):
    def allowed(client):
        posts = (CLICK | {"rating": rating} for rating in (-1e9, -1, 10, 80, 100, 1e9))
        statuses = {each["rating"]: client.post("/v1/ratings", json=each, headers=token()) for each in posts}
        return [rating for rating, answer in statuses.items() if answer.is_success]

    assert allowed(shop.client) == [-1, 10]
    shop.call("POST", "/v1/ratings", {"user": "u1", "item": "i1", "rating": 80})
    assert allowed(shop.client) == [-1, 10, 80]
    with local_client(settings, admin_key=KEY, token_secret=SECRET, rating_min=0, rating_max=100) as client:
        assert allowed(client) == [10, 80, 100]


def test_an_impression_of_another_users_list_is_refused_with_its_whole_batch(shop):
    with shop.ledger._turn:
        batch = [{"list": shop.show(user)[0]} for user in ("u0", "u1")]
        for _ in "waiting", "written":
            assert "own user's lists" in problem(
                shop.client.post("/v1/impressions", json=batch, headers=token()), 403
            )
            shop.ledger.flush()
    assert shop.report()["shown"] == 0


def test_one_that_only_another_process_knows_yet_is_ignored_once_it_is_written(shop, settings):
    with shop.ledger._turn, local_client(settings, admin_key=KEY, token_secret=SECRET) as other:
        assert other.post("/v1/impressions", json={"list": shop.show("u1")[0]}, headers=token()).is_success
        shop.ledger.flush()
    assert shop.report()["shown"] == 0


def test_one_browsers_impressions_leave_room_for_the_others(shop, monkeypatch):
    monkeypatch.setattr(buffer, "_ROOM_FOR_A_BROWSER", 100)
    batches = {user: [{"list": shop.show(user)[0]}] * 3 for user in ("u0", "u1")}

    def post(user):
        return shop.client.post("/v1/impressions", json=batches[user], headers=token(sub=user)).status_code

    with shop.ledger._turn:
        assert [post("u0"), post("u0"), post("u1")] == [202, 429, 202]
    assert (shop.report()["shown"], post("u0")) == (40, 202)


def test_a_token_that_is_expired_endless_or_badly_signed_is_refused(shop):
    now = time.time()
    for bad in [
        token(exp=now - 1),
        token(exp=None),
        token(exp=now + 31 * 86_400),
        token(exp=float("inf")),
        token(exp=float("nan")),
        token(exp=str(int(now) + 60)),
        token(exp=[1]),
        token(sub=None),
        token(sub=7),
        token(sub="\0"),
        token("x" * 32),
        token(algorithm="HS512"),
        token(None, "none"),
        {"Authorization": "Bearer a.b.c"},
    ]:
        problem(shop.client.post("/v1/recommendations", json=OWN, headers=bad), 401)


def test_each_user_has_an_allowance_of_their_own(settings):
    with local_client(settings, api_key=KEY, token_secret=SECRET, rate_limit=0.001) as client:
        callers = token(), token(), token(sub="u1"), {"Authorization": f"Bearer {KEY}"}
        statuses = [client.post("/v1/impressions", json=[], headers=each).status_code for each in callers]
    assert statuses == [202, 429, 202, 202]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"token_secret": SECRET}, "takes a key"),
        ({"token_secret": f"{SECRET},short", "api_key": KEY}, "32 characters"),
    ],
)
def test_a_secret_is_long_and_goes_with_a_key(given, cause):
    with pytest.raises(SetupError, match=cause):
        load_settings(**given)
