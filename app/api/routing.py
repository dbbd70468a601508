"""What every `/v1` route does before its own work, and before a byte of the body is read."""

from collections.abc import Callable, Coroutine, Iterator
from typing import Any, ClassVar

from fastapi import APIRouter, Request, Response
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from pydantic import BaseModel

from rankfill._app import errors
from rankfill._app.api.access import check_key
from rankfill._app.api.bodies import JsonRequest, limited
from rankfill._app.api.context import context_of
from rankfill._app.api.paths import decode_path_parameters
from rankfill._app.api.problems import invalid, responses
from rankfill._app.limits import MAX_UPLOAD_BYTES


class KeyedRoute(APIRoute):
    """Checks the key, refuses unknown query parameters and limits the body.

    A dependency could not do this: FastAPI reads the body first.
    """

    admin: ClassVar[bool] = False

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()
        known = list(dict.fromkeys(_query_names(self.dependant)))
        hint = f"there is no such parameter; this route takes {', '.join(known) or 'none'}"

        async def guarded(request: Request) -> Response:
            check_key(context_of(request).settings, request.headers.get("authorization"), admin=self.admin)
            if unknown := [name for name in request.query_params if name not in known]:
                raise invalid([(f"query.{name[:60]}", hint) for name in unknown])
            decode_path_parameters(request.scope)
            if self.body_field:
                request = await JsonRequest.read(request)
            elif request.method == "POST":
                request = Request(request.scope, limited(request, MAX_UPLOAD_BYTES, "Split the file."))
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
            errors.UnauthorizedError, errors.ForbiddenError, errors.InvalidInputError, errors.UnavailableError
        ),
    )


def operation_id(route: APIRoute) -> str:
    return route.name


def _query_names(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            yield from (field.alias or name for name, field in kind.model_fields.items())
        else:
            yield parameter.alias
    for dependency in dependant.dependencies:
        yield from _query_names(dependency)
