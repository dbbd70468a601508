"""What the server does for the dashboard, without a browser."""

import re
from dataclasses import replace

import numpy as np
import pytest

from rankfill._app.serving.tastes import leading_tastes
from tests.support.api import QUICK_FIT, local_client, problem
from tests.support.ratings import two_camps

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


@sqlite_only
@pytest.mark.parametrize("page", ["/", "/docs"])
def test_a_page_allows_no_other_host_and_nothing_inline_and_all_its_files_load(client, page):
    response = client.get(page)
    policy = response.headers["content-security-policy"]
    assert policy.startswith("default-src 'none'")
    assert set(re.findall(r" ('[^']+'|[^ ;]*[:*/][^ ;]*)", policy)) <= {
        "'none'",
        "'self'",
        "'script'",
        "data:",
    }
    for address in re.findall(r'(?:href|src)="([^"#]+)"', response.text):
        assert address.startswith("/")
        assert client.get(address).is_success, address


@sqlite_only
def test_assets_are_compressed_and_revalidated_and_nothing_else_is_served(client):
    packed, plain = (client.get("/assets/main.js", headers={"Accept-Encoding": way}) for way in ("gzip", ""))
    assert (packed.headers["content-encoding"], packed.text) == ("gzip", plain.text)
    assert plain.headers["content-type"].startswith("text/javascript")
    assert client.get("/assets/main.js", headers={"If-None-Match": plain.headers["etag"]}).status_code == 304
    for name in ("", "parts", "..%2Fpages.py", "%2E%2E/dashboard.html"):
        problem(client.get(f"/assets/{name}"), 404)


def test_users_are_listed_in_pages_and_found_by_an_exact_prefix(client):
    client.rate([(user, "x", 1) for user in ("ab", "Ab", "a%", "a", "b", "a\U0010ffffz")] + [("ab", "y", 2)])

    def found(prefix):
        return {row["user"] for row in client.call("GET", "/v1/users", prefix=prefix)["users"]}

    assert found("a") == {"a", "ab", "a%", "a\U0010ffffz"}
    assert (found("a%"), found("_"), found("A")) == ({"a%"}, set(), {"Ab"})
    first = client.call("GET", "/v1/users", limit=4)
    rest = client.call("GET", "/v1/users", cursor=first["next_cursor"])
    counts = {row["user"]: row["ratings"] for row in first["users"] + rest["users"]}
    assert (len(counts), counts["ab"], counts["b"], rest["next_cursor"]) == (6, 2, 1, None)
    assert "U+0000" in problem(client.get("/v1/users?prefix=%00"), 422)


@sqlite_only
def test_the_status_says_what_a_key_opens_and_gives_the_scale(settings):
    with local_client(settings, api_key="caller", admin_key="admin") as client:
        client.headers["Authorization"] = "Bearer caller"
        blank = {"admin": False, "model": None, "lowest_rating": None, "highest_rating": None}
        assert client.call("GET", "/v1/status") == blank
        client.headers["Authorization"] = "Bearer admin"
        client.rate([("u", "a", -10), ("u", "b", 7.5)])
        client.retrain()
        fitted = {"admin": True, "model": 1, "lowest_rating": -10, "highest_rating": 7.5}
        assert client.call("GET", "/v1/status") == fitted
        assert client.call("GET", "/v1/model/tastes") == {"model": 1, "tastes": []}


@sqlite_only
def test_the_first_taste_parts_the_two_camps_and_shows_only_visible_items(client):
    def ends():
        first = client.call("GET", "/v1/model/tastes", k=100)["tastes"][0]
        assert first["share"] > 0.9
        return [[placed["item"] for placed in first[end]] for end in ("low", "high")]

    assert client.call("GET", "/v1/model/tastes") == {"model": None, "tastes": []}
    client.rate(two_camps())
    client.retrain()
    low, high = ends()
    assert {frozenset(low), frozenset(high)} == {
        frozenset(f"i{n}" for n in range(odd, 40, 2)) for odd in (0, 1)
    }
    client.call("PATCH", f"/v1/items/{low[0]}", {"hidden": True})
    client.call("DELETE", f"/v1/items/{high[0]}")
    assert ends() == [low[1:], high[1:]]
    client.retrain(QUICK_FIT | {"rank": 0})
    assert client.call("GET", "/v1/model/tastes")["tastes"] == []


@sqlite_only
def test_tastes_do_not_depend_on_the_basis_that_a_solver_ends_in(client):
    client.rate(two_camps())
    client.retrain()
    view = client.app.state.context.answers.replica.current_state()[0].view
    model, mixing = view.loaded.model.factor_model, np.array([[0.3, -2.0], [1.1, 0.4]])
    mixed = replace(
        model,
        users=replace(model.users, factors=model.users.factors @ mixing),
        items=replace(model.items, factors=model.items.factors @ np.linalg.inv(mixing).T),
    )
    before, after = (
        [placed.position for taste in leading_tastes(one, 2, 5).tastes for placed in taste.low + taste.high]
        for one in (
            view,
            replace(view, loaded=replace(view.loaded, model=replace(view.loaded.model, factor_model=mixed))),
        )
    )
    assert len(before) == 20
    assert after == pytest.approx(before, rel=1e-3)
