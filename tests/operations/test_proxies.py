"""Serving other origins, and under a proxy's path."""

import re

import pytest

from rankfill._app.errors import SetupError
from rankfill._app.settings import load_settings
from tests.support.api import local_client

SHOP = "https://shop.example"
ALLOWED = "access-control-allow-origin"

sqlite_only = pytest.mark.parametrize("backend", ["sqlite"])


def preflight(client, origin):
    asked = {
        "Access-Control-Request-Method": "PATCH",
        "Access-Control-Request-Headers": "authorization,content-type",
    }
    return client.options("/v1/items/a", headers={"Origin": origin, **asked})


@sqlite_only
def test_a_listed_origin_may_call_and_read_errors_and_no_other_may(settings):
    with local_client(settings, api_key="caller", cors_origins=f"http://localhost:3000, {SHOP}") as client:
        assert (preflight(client, SHOP).status_code, preflight(client, SHOP).headers[ALLOWED]) == (200, SHOP)
        assert ALLOWED not in preflight(client, f"{SHOP}.evil.example").headers
        refused = client.get("/v1/stats", headers={"Origin": SHOP})
        assert (refused.status_code, refused.headers[ALLOWED]) == (401, SHOP)
        assert "X-Request-ID" in refused.headers["access-control-expose-headers"]
    with local_client(settings, api_key="caller") as client:
        assert ALLOWED not in preflight(client, SHOP).headers


@sqlite_only
@pytest.mark.parametrize("passed_on", ["", "/tools/recs"], ids=["stripped", "kept"])
def test_under_a_root_path_every_link_has_it_whether_or_not_the_proxy_strips_it(settings, passed_on):
    with local_client(settings, root_path="/tools/recs/") as client:
        client.call("POST", f"{passed_on}/v1/ratings", {"user": "a/b", "item": "x", "rating": 1})
        assert len(client.call("GET", f"{passed_on}/v1/users/a%2Fb/ratings")["ratings"]) == 1
        assert (
            client.post(f"{passed_on}/v1/admin/retrain").headers["location"] == "/tools/recs/v1/admin/jobs/1"
        )
        assert client.call("GET", f"{passed_on}/openapi.json")["servers"] == [{"url": "/tools/recs"}]
        for page in (passed_on, f"{passed_on}/", f"{passed_on}/docs"):
            links = re.findall(r'(?:href|src)="([^"#]+)"', client.get(page).text)
            assert links
            assert all(link.startswith("/tools/recs/") for link in links)
        assert client.get(f"{passed_on}/assets/main.js").is_success


def test_origins_and_the_root_path_are_put_as_a_browser_would():
    settings = load_settings(
        api_key="k", cors_origins="HTTPS://Shop.Example:443/ http://[::1]:8080", root_path="a/"
    )
    assert (settings.cors_origins, settings.root_path) == (f"{SHOP},http://[::1]:8080", "/a")


@pytest.mark.parametrize(
    ("given", "named"),
    [
        ({"cors_origins": SHOP}, "CORS_ORIGINS takes a key"),
        ({"cors_origins": "shop.example", "api_key": "k"}, "'shop.example' is not"),
        ({"cors_origins": f"{SHOP}/cart", "api_key": "k"}, "RANKFILL_CORS_ORIGINS"),
        ({"root_path": SHOP}, "RANKFILL_ROOT_PATH"),
        ({"root_path": '/a"b'}, "RANKFILL_ROOT_PATH"),
        ({"root_path": "/a/../b"}, "RANKFILL_ROOT_PATH"),
    ],
)
def test_a_setting_that_could_not_work_stops_the_start(given, named):
    with pytest.raises(SetupError, match=named):
        load_settings(**given)
