"""The routes that are called directly answer just as they do through FastAPI's solver."""

import pytest
from fastapi import Request

from rankfill._app.api.context import CurrentContext
from rankfill._app.api.handling import routing
from rankfill._app.api.handling.fast_path import called_directly
from tests.support.api import local_client
from tests.support.ratings import rate, two_camps

QUERIES = ["", "k=3", "k=3&offset=2&order=rating", "exclude=i1&exclude=i2&explain=yes", "tag=a", "k=%33"]
QUERIES += ["k=0", "k=", "k=x&order=y", "k=1&k=2", "kk=1", "tag=", "exclude=%00", "explain"]
# A placement's trials are drawn by the second at which the visit began.
QUERIES += ["with_properties=true", "placement=home&record=false&explain=true&with_properties=true&at=9"]
BODIES = [b'{"user": 1, "item": "a", "rating": 4}', b"[]", b"", b"null", b"{}", b'[{"user": "a"}]', b"4"]


def exchanges(client):
    paths = ["users/u0/recommendations", "users/a%2Fb/recommendations", "users/%00/recommendations"]
    paths += ["items/i0/similar", "items/none/similar", "items/i0/together"]
    responses = [client.post("/v1/ratings", content=body) for body in BODIES]
    responses += [client.get(f"/v1/{path}?{query}") for path in paths for query in QUERIES * 2]
    return [(each.status_code, each.headers["content-type"], each.content) for each in responses]


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_direct_call_changes_no_answer_and_no_error(database, settings, monkeypatch):
    rate(database, two_camps())
    with local_client(settings) as client:
        direct = exchanges(client)
        busiest = [route for route in client.app.routes if routing.takes_the_fast_path(route.endpoint)]
        assert {"add_ratings", "recommend_for_user"} <= {route.name for route in busiest}
        monkeypatch.setattr(routing, "takes_the_fast_path", lambda endpoint: False)
        solved = routing.new_router("solved")
        for route in busiest:
            solved.add_api_route(
                route.path, route.endpoint, methods=route.methods, response_model=route.response_model
            )
        client.app.router.routes[:0] = solved.routes
        assert exchanges(client) == direct
    assert {status for status, _, _ in direct} == {200, 404, 422}


def test_a_route_that_needs_the_solver_is_refused_when_it_is_defined():
    router = routing.new_router("test")

    @router.get("/")
    async def needy(request: Request, context: CurrentContext) -> int:
        return 1

    with pytest.raises(TypeError, match="needy"):
        called_directly(router.routes[0], {}, otherwise=needy)


def test_a_route_with_a_body_must_say_whether_it_writes():
    async def silent() -> int:
        return 1

    with pytest.raises(TypeError, match="silent must declare"):
        routing.new_router("test").post("/")(silent)
