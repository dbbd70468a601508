"""Calls a simple route without FastAPI's dependency solver, a large part of a quick request's time.

The solver works out on each request where every parameter comes from and what its default is. Here that is
done once. The values still go through the route's own fields, and a request that one of them refuses is left
to FastAPI, so the errors and the OpenAPI document have one source.
"""

from collections.abc import Callable, Coroutine, Mapping
from functools import lru_cache
from inspect import iscoroutinefunction, signature
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic_core import to_json
from starlette.datastructures import QueryParams

from ..caller import caller_of
from ..context import context_of

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

USUAL_QUERIES = 16
"""How many query strings a route remembers having checked. An application sends the same few all day."""


def called_directly(route: APIRoute, repeatable: Mapping[str, bool], otherwise: Handler) -> Handler:
    """A handler for a coroutine that takes the `context`, the `caller`, path parameters, a query and a body.

    The query is one model. It expects known names only, and a body that `JsonRequest` has read. A `dict` that
    it returns is sent unchecked, so it must be just what the response model would print.
    """
    in_path, in_query, in_body = (
        {field.name: field for field in fields}
        for fields in (route.dependant.path_params, route.dependant.query_params, route.dependant.body_params)
    )
    fields, endpoint, answer = in_path | in_query | in_body, route.endpoint, route.response_field
    taken = set(signature(endpoint).parameters)
    if (
        not iscoroutinefunction(endpoint)
        or taken - {"caller"} != {*fields, "context"}
        or len(in_query) > 1
        or not set(in_query).isdisjoint(repeatable)
        or len(in_body) > 1
        or answer is None
    ):
        raise TypeError(f"{route.name} needs more of FastAPI than a direct call gives.")
    status = route.status_code or 200

    def validated(given: Mapping[str, Any]) -> dict[str, Any]:
        """Without the values that are refused."""
        checked = {name: fields[name].validate(value) for name, value in given.items()}
        return {name: value for name, (value, faults) in checked.items() if not faults}

    @lru_cache(USUAL_QUERIES)
    def from_query(text: bytes) -> dict[str, Any]:
        query = QueryParams(text)
        given = {name: query.getlist(name) if repeatable[name] else query[name] for name in query}
        return validated(dict.fromkeys(in_query, given))

    async def handle(request: Request) -> Response:
        given = request.scope["path_params"]
        for name in in_body:
            given = given | {name: await request.json()}
        arguments = from_query(request.scope["query_string"]) | validated(given)
        if len(arguments) < len(fields):
            return await otherwise(request)
        if "caller" in taken:
            arguments["caller"] = caller_of(request)
        result = await endpoint(**arguments, context=context_of(request))
        body = to_json(result, inf_nan_mode="null") if type(result) is dict else answer.serialize_json(result)
        return Response(body, status, media_type="application/json")

    return handle
