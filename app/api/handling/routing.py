"""What every `/v1` route does before its own work, and before a byte of the body is read."""

from collections.abc import Callable, Coroutine, Iterator
from functools import lru_cache, partial
from inspect import iscoroutinefunction
from typing import Any, ClassVar, get_args, get_origin
from urllib.parse import unquote

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.datastructures import QueryParams
from starlette.types import Scope

from ... import errors
from ...limits import MAX_JSON_BYTES, MAX_TOKEN_JSON_BYTES, MAX_UPLOAD_BYTES
from ..context import context_of
from .bodies import JsonRequest, limited
from .declarations import access_of, is_for_browsers, takes_the_fast_path
from .fast_path import USUAL_QUERIES, called_directly
from .head import RouteWithHead
from .keys import identify
from .problems import invalid, responses


class KeyedRoute(RouteWithHead):
    """Checks the key, sheds overload, refuses unknown query parameters and limits the body.

    A dependency could not do this: FastAPI reads the body first.
    """

    admin: ClassVar[bool] = False

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = dict(_query_parameters(self.dependant))
        check_query = lru_cache(USUAL_QUERIES)(partial(_check_query, known))
        if takes_the_fast_path(self.endpoint):
            handle = called_directly(self, known, otherwise=handle)
        writes = access_of(self.endpoint, self.methods or set()) == "writes"
        writes_on_a_thread = writes and not iscoroutinefunction(self.endpoint)
        # A key that is over its rate can still read /metrics.
        rated = self.path.startswith("/v1")
        for_browsers = is_for_browsers(self.endpoint)

        async def guarded(request: Request) -> Response:
            context = context_of(request)
            authorization = request.headers.get("authorization")
            caller = identify(context.settings, authorization, admin=self.admin, for_browsers=for_browsers)
            request.scope["caller"] = (
                caller._replace(wants_no_body=True) if request.method == "HEAD" else caller
            )
            if rated:
                context.admission.check_rate(caller)
            check_query(request.scope["query_string"])
            _decode_path_parameters(request.scope)
            with context.admission.place(caller, writes=writes) as place:
                if self.body_field:
                    limit = MAX_JSON_BYTES if caller.browser_user is None else MAX_TOKEN_JSON_BYTES
                    request = await JsonRequest.read(request, place.hold, limit)
                elif request.method == "POST":
                    request = Request(request.scope, limited(request, MAX_UPLOAD_BYTES, "Split the file."))
                if not writes_on_a_thread:
                    return await handle(request)
                async with context.admission.turn_to_write():
                    return await handle(request)

        return guarded


class AdminRoute(KeyedRoute):
    admin = True


def new_router(tag: str, *, admin: bool = False) -> APIRouter:
    """A router for `/v1` routes. An operation's id is its function's name, so that name is public."""
    return APIRouter(
        tags=[tag],
        route_class=AdminRoute if admin else KeyedRoute,
        generate_unique_id_function=operation_id,
        strict_content_type=False,
        responses=responses(
            errors.UnauthorizedError,
            errors.ForbiddenError,
            errors.InvalidInputError,
            errors.OverloadedError,
            errors.UnavailableError,
        ),
    )


def operation_id(route: APIRoute) -> str:
    return route.name


def _decode_path_parameters(scope: Scope) -> None:
    """Finish what `KeepEncodedSlashes` left encoded, now that the route is chosen."""
    scope["path_params"] = {name: unquote(value) for name, value in scope["path_params"].items()}


def _check_query(known: dict[str, bool], text: bytes) -> None:
    """FastAPI would ignore an unknown parameter, and all but the last value of a single one."""
    query = QueryParams(text)
    for name in query:
        if name not in known:
            reason = f"there is no such parameter; this route takes {', '.join(known) or 'none'}"
            raise invalid([(f"query.{name[:60]}", reason)])
        if not known[name] and len(query.getlist(name)) > 1:
            raise invalid([(f"query.{name}", "this can be given only once")])


def _query_parameters(dependant: Dependant) -> Iterator[tuple[str, bool]]:
    """Each name, and whether it may be repeated."""
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
        fields = kind.model_fields if kind and is_model else {parameter.alias: parameter.field_info}
        for name, field in fields.items():
            kinds = (field.annotation, *get_args(field.annotation))
            yield field.alias or name, list in map(get_origin, kinds)
    for dependency in dependant.dependencies:
        yield from _query_parameters(dependency)
