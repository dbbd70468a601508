"""Every error as an RFC 9457 problem, in responses and in the OpenAPI document."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from ...errors import InvalidInputError, RankfillError, UnauthorizedError

MEDIA_TYPE = "application/problem+json"

_FAULTS_LISTED = 20
_LONGEST_REASON = 1000
_PLAINER = {
    "extra_forbidden": "there is no such field; check its spelling",
    "missing": "this is required",
    "model_attributes_type": "this must be a JSON object",
    "model_type": "this must be a JSON object",
}


class Problem(BaseModel):
    """An error. A 422 may add `errors`, a list of each fault with its place."""

    model_config = ConfigDict(extra="allow")

    type: str = Field(examples=["about:blank"])
    title: str = Field(examples=["Unprocessable Entity"])
    status: int = Field(examples=[422])
    detail: str = Field(
        description="The cause and the remedy.", examples=["body[1].rating: input should be a finite number"]
    )


def responses(*errors: type[RankfillError]) -> dict[int | str, dict[str, Any]]:
    """What a route passes as `responses` to document the errors that it raises."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {error.status: {"description": error.__doc__, "content": content} for error in errors}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **members: Any) -> Response:
    # A caller's own text can be in the detail, and a lone surrogate in it could not be encoded.
    detail = detail.encode(errors="replace").decode()
    body = Problem(
        type="about:blank", title=HTTPStatus(status).phrase, status=status, detail=detail, **members
    )
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def problem_of(error: RankfillError) -> Response:
    headers = {"Retry-After": str(error.retry_after)} if error.retry_after else {}
    if isinstance(error, UnauthorizedError):
        headers["WWW-Authenticate"] = "Bearer"
    return problem(error.status, error.detail, headers, **error.members)


def invalid(faults: Sequence[tuple[str, str]]) -> InvalidInputError:
    """The error for (location, reason) pairs. It never echoes the input, which may be huge or not JSON."""
    location, reason = faults[0]
    more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
    listed = [{"location": where, "reason": why} for where, why in faults[:_FAULTS_LISTED]]
    return InvalidInputError(f"{location}: {reason}{more}", errors=listed)


def answer_with_problems(app: FastAPI) -> None:
    @app.exception_handler(RankfillError)
    async def ours(request: Request, error: RankfillError) -> Response:
        return problem_of(error)

    @app.exception_handler(RequestValidationError)
    async def not_valid(request: Request, error: RequestValidationError) -> Response:
        reasons: defaultdict[str, list[str]] = defaultdict(list)
        for fault in error.errors():
            reasons[_location(fault)].append(_reason(fault))
        return problem_of(invalid([(where, ", or ".join(why)) for where, why in reasons.items()]))

    @app.exception_handler(HTTPException)
    async def of_the_framework(request: Request, error: HTTPException) -> Response:
        details = {
            404: "There is no such route. /openapi.json lists them; an id in a path must be percent-encoded.",
            405: f"This route does not take {request.method}. /openapi.json lists the methods.",
        }
        headers = {"Allow": _methods_at(request)} if error.status_code == 405 else error.headers
        return problem(error.status_code, details.get(error.status_code, error.detail), headers)

    @app.exception_handler(ClientDisconnect)
    async def cut_off(request: Request, error: ClientDisconnect) -> Response:
        return problem(400, "The connection closed before the body was complete. Nothing was stored.")

    @app.exception_handler(Exception)
    async def unexpected(request: Request, error: Exception) -> Response:
        return problem(500, "An unexpected error occurred. The server's log has the details.")


def _methods_at(request: Request) -> str:
    """Each method of a path has a route of its own, and the framework names only the first."""
    methods: set[str] = set()
    for route in request.app.routes:
        if route.matches(request.scope)[0] is not Match.NONE:
            methods.update(route.methods)
    return ", ".join(sorted(methods | ({"HEAD"} if "GET" in methods else set())))


def _location(fault: Mapping[str, Any]) -> str:
    """Such as `body[3].rating` or `query.k`, without the names that pydantic gives to a union's branches."""
    steps = [step for step in fault["loc"] if isinstance(step, int) or step.isidentifier()]
    if fault["type"] == "extra_forbidden" and steps[-1] != fault["loc"][-1]:
        steps.append(fault["loc"][-1])
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in steps)[1:]


def _reason(fault: Mapping[str, Any]) -> str:
    message: str = _PLAINER.get(fault["type"]) or fault["msg"].removeprefix("Value error, ")
    return message[:1].lower() + message[1:_LONGEST_REASON]
