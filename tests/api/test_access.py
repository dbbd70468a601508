import re

import pytest

from rankfill._app.api.routing import KeyedRoute
from rankfill._app.limits import MAX_JSON_BYTES, MAX_JSON_VALUES
from tests.support.api import local_client, problem

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])

ADMIN_ONLY_OUTSIDE_ADMIN = {("DELETE", "/v1/items/1"), ("GET", "/v1/ratings/export"), ("GET", "/v1/users")}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def v1_operations(client):
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        if path.startswith("/v1"):
            yield from ((method.upper(), re.sub(r"\{\w+\}", "1", path)) for method in methods)


def test_no_route_opens_to_a_missing_wrong_or_lesser_key(settings):
    with local_client(settings, api_key="caller", admin_key="admin") as client:
        assert all(
            isinstance(route, KeyedRoute) for route in client.app.routes if route.path.startswith("/v1")
        )
        for method, path in v1_operations(client):
            for headers in (
                {},
                bearer("wrong"),
                bearer("admin2"),
                bearer(""),
                {"Authorization": "Basic admin"},
            ):
                response = client.request(method, path, headers=headers)
                problem(response, 401)
                assert response.headers["www-authenticate"] == "Bearer"
            admin_only = path.startswith("/v1/admin") or (method, path) in ADMIN_ONLY_OUTSIDE_ADMIN
            as_caller = client.request(method, path, headers=bearer("caller")).status_code
            assert as_caller == 403 if admin_only else as_caller not in (401, 403), (method, path)
            assert client.request(method, path, headers=bearer("admin")).status_code not in (401, 403)


def test_with_only_the_api_key_set_the_admin_routes_are_shut(settings):
    with local_client(settings, api_key="caller") as client:
        assert "RANKFILL_ADMIN_KEY" in problem(client.get("/v1/admin/jobs", headers=bearer("caller")), 403)
        problem(client.get("/v1/admin/jobs"), 401)


def test_the_key_is_checked_before_the_body_is_read(settings):
    def body():
        pytest.fail("the body was read")
        yield b""

    with local_client(settings, admin_key="admin") as client:
        problem(client.post("/v1/ratings", content=body()), 401)


def test_with_a_key_set_the_probes_are_open_under_any_host_name(settings):
    with local_client(settings, admin_key="admin") as client:
        for path in ("/healthz", "/readyz"):
            assert client.get(path, headers={"Host": "recs.example"}).json() == {"status": "ok"}


def test_without_keys_only_this_machines_names_and_pages_get_in(client):
    for host in ("localhost", "LOCALHOST:8000", "127.0.0.1:8000", "[::1]:8000"):
        assert client.get("/v1/stats", headers={"Host": host}).is_success
    for host in ("site.example", "localhost.site.example", "127.0.0.1.example", "a@localhost", "[", ""):
        assert "Host" in problem(client.get("/v1/stats", headers={"Host": host}), 403)

    rating = {"user": "u", "item": "a", "rating": 1}
    for origin in ("https://site.example", "http://site.example:8000", "null", "http://localhost:3000"):
        assert "Origin" in problem(client.post("/v1/ratings", json=rating, headers={"Origin": origin}), 403)
    assert client.ratings_of("u") == {}
    assert client.post("/v1/ratings", json=rating, headers={"Origin": "http://localhost:8000"}).is_success


def test_a_body_over_the_limits_is_refused_whether_declared_or_chunked(client):
    declared = {"Content-Length": str(MAX_JSON_BYTES + 1)}
    assert "MiB" in problem(client.post("/v1/ratings", content=b"[]", headers=declared), 413)
    assert "MiB" in problem(client.post("/v1/ratings", content=iter([b" " * (MAX_JSON_BYTES + 1)])), 413)
    assert "values" in problem(
        client.post("/v1/ratings", content=b"[" + b"{}," * MAX_JSON_VALUES + b"{}]"), 413
    )
    assert "JSON" in problem(client.post("/v1/ratings", content=b"[" * 10_000 + b"]" * 10_000), 422)
