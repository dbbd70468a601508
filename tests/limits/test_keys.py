"""Every route of the application, in its document or not, against a real server."""

import hmac
import re

import pytest

from rankfill._app.api.app import create_app
from rankfill._app.api.handling.keys import identify
from rankfill._app.errors import UnauthorizedError
from rankfill._app.settings import Settings
from tests.support.api import problem
from tests.support.forked import Replica
from tests.support.sockets import answer_on, opened

# A new route fails here unless it takes the admin key, or is named in one of these.
OPEN = {"/", "/docs", "/openapi.json", "/assets/1", "/healthz", "/readyz"}
FOR_THE_API_KEY = {
    *("POST /v1/ratings", "POST /v1/ratings/import", "GET /v1/stats", "GET /v1/status", "GET /metrics"),
    *("GET /v1/users/1/ratings", "DELETE /v1/users/1/ratings/1", "DELETE /v1/users/1"),
    *("POST /v1/events", "GET /v1/users/1/events", "DELETE /v1/users/1/events/1", "POST /v1/users/1/merge"),
    *("POST /v1/events/import", "POST /v1/impressions", "GET /v1/users/1/lists"),
    *("GET /v1/users/1", "PUT /v1/users/1", "PATCH /v1/users/1", "POST /v1/users/import"),
    "GET /v1/items/1/together",
    *("GET /v1/items", "GET /v1/items/1", "PUT /v1/items/1", "PATCH /v1/items/1", "POST /v1/items/import"),
    *("GET /v1/users/1/recommendations", "POST /v1/recommendations", "GET /v1/items/1/similar"),
    *("GET /v1/users/1/predictions", "POST /v1/predictions"),
    *("GET /v1/model", "GET /v1/model/tastes", "GET /v1/algorithms"),
}
NO_KEY = [
    None,
    "Bearer wrong",
    "Bearer admin2",
    "Bearer admi",
    "Bearer ADMIN",
    "Bearer",
    "Basic admin",
    "admin",
]


@pytest.fixture(scope="module")
def replica(tmp_path_factory):
    with Replica(tmp_path_factory.mktemp("keyed"), api_key="caller", admin_key="admin") as replica:
        yield replica


def keyed_requests():
    for route in create_app(Settings()).routes:
        if (path := re.sub(r"\{\w+\}", "1", route.path_format)) not in OPEN:
            yield from (f"{method} {path}" for method in route.methods)


def answer(replica, request, authorization, *headers):
    with opened(
        replica, request, *headers, *[f"Authorization: {authorization}"] * bool(authorization)
    ) as sent:
        return answer_on(sent)


@pytest.mark.parametrize("request_line", list(keyed_requests()))
def test_no_route_opens_to_a_missing_wrong_or_lesser_key_or_waits_for_its_body(replica, request_line):
    for authorization in NO_KEY:
        response = answer(replica, request_line, authorization, "Content-Length: 100")
        problem(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"
    if request_line in FOR_THE_API_KEY:
        assert answer(replica, request_line, "Bearer caller").status_code not in (401, 403)
    else:
        problem(answer(replica, request_line, "Bearer caller", "Content-Length: 100"), 403)
    assert answer(replica, request_line, "Bearer admin").status_code not in (401, 403)


@pytest.mark.parametrize(
    "path",
    [
        *("/v1/%61dmin/jobs", "//v1/admin/jobs", "/v1/admin/jobs/", "/V1/admin/jobs", "/v1/admin%2Fjobs"),
        *("/assets/../v1/admin/jobs", "/healthz/../v1/admin/jobs", "/v1/ratings/%65xport"),
    ],
)
def test_no_other_spelling_of_a_path_gets_past_the_key(replica, path):
    assert answer(replica, f"GET {path}", None).status_code in (401, 404)
    assert answer(replica, f"GET {path}", "Bearer caller").status_code in (403, 404)


@pytest.mark.parametrize("guess", ["a", "admi", "x" * 1000])
def test_a_guess_is_compared_with_both_keys_in_constant_time_whatever_its_length(monkeypatch, guess):
    compared = []
    monkeypatch.setattr(hmac, "compare_digest", lambda *sides: compared.append(tuple(map(len, sides))))
    with pytest.raises(UnauthorizedError):
        identify(
            Settings(api_key="caller", admin_key="admin"), f"Bearer {guess}", admin=False, for_browsers=True
        )
    assert compared == [(32, 32)] * 2
