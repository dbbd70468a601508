"""The OpenAPI document and the manual keep up with the code."""

import json
import re
from pathlib import Path

import pytest

from rankfill._app.api.app import create_app
from rankfill._app.errors import SetupError
from rankfill._app.settings import PREFIX, Settings, load_settings
from tests.support.api import problem

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture(scope="module")
def document():
    return create_app(Settings()).openapi()


def operations(document):
    for path, methods in document["paths"].items():
        yield from ((method.upper(), path, operation) for method, operation in methods.items())


def test_every_error_is_documented_as_a_problem_and_every_reference_resolves(document):
    for _, _, operation in operations(document):
        for status, response in operation["responses"].items():
            assert status < "400" or list(response["content"]) == ["application/problem+json"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(document))) <= set(
        document["components"]["schemas"]
    )


def test_operation_ids_are_distinct_plain_names_and_keyed_routes_say_so(document):
    ids = [operation["operationId"] for _, _, operation in operations(document)]
    assert len(set(ids)) == len(ids)
    assert not [name for name in ids if "v1" in name]
    assert all(
        ("security" in operation) == path.startswith(("/v1", "/metrics"))
        for _, path, operation in operations(document)
    )


def test_every_route_is_in_the_manual_also_those_that_openapi_leaves_out():
    manual = (DOCS / "api.md").read_text()
    routes = create_app(Settings()).routes
    named = [f"`{method} {route.path_format}`" for route in routes for method in route.methods - {"HEAD"}]
    assert [route for route in named if route not in manual] == []


def test_every_setting_is_in_the_manual():
    manual = (DOCS / "settings.md").read_text()
    assert [name for name in Settings.model_fields if f"`{PREFIX}{name.upper()}`" not in manual] == []


@pytest.mark.parametrize("backend", ["sqlite"])
def test_the_frameworks_own_errors_are_problems_too(client):
    assert "percent-encoded" in problem(client.get("/v1/users/a/b/ratings"), 404)
    assert "PUT" in problem(client.put("/v1/stats"), 405)
    assert "query.verbose" in problem(client.get("/v1/stats?verbose=1"), 422)


@pytest.mark.parametrize(
    ("variables", "named"),
    [
        ({"PORT": "eighty"}, "RANKFILL_PORT"),
        ({"RATING_MIN": "5", "RATING_MAX": "1"}, "RANKFILL_RATING_MIN"),
        ({"API_KEY": "hunter2", "ADMIN_KEY": "hunter2"}, "must differ"),
        ({"API_KEY": "hunter2 "}, "RANKFILL_API_KEY"),
    ],
)
def test_a_bad_setting_is_named_without_showing_a_key(variables, named, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(PREFIX + name, value)
    with pytest.raises(SetupError, match=named) as refusal:
        load_settings()
    assert "hunter2" not in str(refusal.value)


def test_flags_beat_variables_and_a_child_process_gets_the_same_settings(monkeypatch):
    monkeypatch.setenv("RANKFILL_WORKERS", "3")
    monkeypatch.setenv("RANKFILL_API_KEY", "")
    monkeypatch.setenv("RANKFILL_PORT", "tcp://rankfill:80")
    settings = load_settings(workers=2, host=None, admin_key="secret", auto_retrain=False, rating_min=0)
    assert (settings.workers, settings.host, settings.port, settings.api_key) == (2, "127.0.0.1", 8000, None)
    for name, value in settings.as_environment().items():
        monkeypatch.setenv(name, value)
    assert load_settings() == settings
