import pytest

from tests.support.api import local_client, problem

pytestmark = pytest.mark.parametrize("backend", ["sqlite"])


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_with_only_the_api_key_set_the_admin_routes_are_shut(settings):
    with local_client(settings, api_key="caller") as client:
        assert "RANKFILL_ADMIN_KEY" in problem(client.get("/v1/admin/jobs", headers=bearer("caller")), 403)
        problem(client.get("/v1/admin/jobs"), 401)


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
