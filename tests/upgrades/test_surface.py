import copy

import pytest

from rankfill._app.api.app import create_app
from rankfill._app.settings import Settings
from tests.upgrades import surface

each_surface = pytest.mark.parametrize("name", surface.SURFACES)


@each_surface
def test_every_released_promise_still_holds(name):
    assert surface.recorded(name)
    assert surface.broken(surface.recorded(name), set(surface.SURFACES[name]())) == []


@each_surface
def test_every_addition_is_recorded(name):
    added = sorted(set(surface.SURFACES[name]()) - surface.recorded(name))
    assert not added, "\n".join(["If these are meant to stay for ever, run `make snapshots`:", *added])


@pytest.fixture(scope="module")
def document():
    return create_app(Settings()).openapi()


def changed(document, place, value):
    document = part = copy.deepcopy(document)
    *steps, last = place.replace("#", "components schemas ").split()
    for step in steps:
        part = part[step]
    if value is None:
        del part[last]
    else:
        part[last] = value
    return document


@pytest.mark.parametrize(
    ("place", "value", "breaks"),
    [
        ("paths /v1/stats", None, True),
        ("paths /v1/stats get operationId", "count", True),
        ("paths /v1/stats get security", [{"adminKey": []}], True),
        ("paths /v1/stats get parameters", [{"name": "q", "required": True, "schema": {}}], True),
        ("paths /v1/stats get parameters", [{"name": "q", "schema": {}}], False),
        ("#Stats properties users", None, True),
        ("#Stats properties users", {"anyOf": [{"type": "integer"}, {"type": "null"}]}, True),
        ("#Stats required", [], True),
        ("#Stats properties tags", {"type": "integer"}, False),
        ("#Pair required", ["user", "item", "when"], True),
        ("#Pair properties when", {"type": "string"}, False),
        ("#RecommendationRequest properties k x-default", 20, True),
        ("#RecommendationRequest properties k maximum", 10, True),
        ("#RecommendationRequest properties k maximum", 10**6, False),
        ("#RecommendationRequest properties order enum", ["relevance"], True),
        (
            "#RecommendationRequest properties order enum",
            ["relevance", "rating", "trending", "together", "age"],
            False,
        ),
        ("#ItemEdit properties hidden anyOf", [{"type": "boolean"}], True),
    ],
)
def test_a_break_of_the_api_is_told_from_an_addition(document, place, value, breaks):
    then, now = (set(surface.api(version)) for version in (document, changed(document, place, value)))
    assert now != then
    assert bool(surface.broken(then, now)) == breaks


@pytest.mark.parametrize(
    ("new", "breaks"),
    [
        (lambda a, b=1, c=2: None, False),
        (lambda a, b=1, *, c: None, True),
        (lambda a, c=2, b=1: None, True),
        (lambda a, *, b=1: None, True),
        (lambda a, b=2: None, True),
    ],
)
def test_a_break_of_a_signature_is_told_from_an_addition(new, breaks):
    then, now = (set(surface.signature("f", function)) for function in (lambda a, b=1: None, new))
    assert bool(surface.broken(then, now)) == breaks
