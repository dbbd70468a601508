"""What FastAPI cannot work out for the OpenAPI document: keys, examples and undeclared errors."""

from http import HTTPStatus
from typing import Any

from fastapi import FastAPI

from ...errors import RankfillError, StorageFullError, TooLargeError, UrlTooLongError
from ..handling.problems import MEDIA_TYPE, Problem, responses
from ..handling.routing import KeyedRoute
from . import examples
from .generators import suit_generators

DESCRIPTION = """Post ratings and events, and get predictions and top-k lists that reflect them at once.

Ids are text, compared exactly, and percent-encoded in paths. In a body, an integer stands for its digits.
Errors are `application/problem+json`. On a server that has no key set, no route needs one.
"""
_TAGS = {
    "ratings": "Write, list and delete ratings.",
    "events": "Write, list and delete views, purchases and other events.",
    "answers": "Recommendations, predictions and similar items.",
    "placements": "The spots where lists are shown, and what those lists earn.",
    "experiments": "Whether one way of making lists does better than another.",
    "items": "The catalogue: titles, descriptions, tags, properties and hiding.",
    "files": "Import and export whole tables.",
    "models": "What the model found, and the kept versions.",
    "jobs": "Refit, compare algorithms, and follow either.",
    "health": "Probes and metrics.",
}
_SECURITY_SCHEMES = {
    "apiKey": {"type": "http", "scheme": "bearer", "description": "RANKFILL_API_KEY"},
    "adminKey": {"type": "http", "scheme": "bearer", "description": "RANKFILL_ADMIN_KEY"},
}


class DocumentedApi(FastAPI):
    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema:
            return self.openapi_schema
        document = super().openapi()
        components = document.setdefault("components", {})
        components["securitySchemes"] = _SECURITY_SCHEMES
        document["tags"] = [{"name": name, "description": text} for name, text in _TAGS.items()]
        schemas = components.setdefault("schemas", {})
        schemas["Problem"] = Problem.model_json_schema()
        # The tests ask for a missing example. It must not take the whole document down.
        for name in examples.SCHEMAS.keys() & schemas.keys():
            schemas[name]["examples"] = [examples.SCHEMAS[name]]
        for route in self.routes:
            if isinstance(route, KeyedRoute) and route.include_in_schema:
                for method in route.methods or ():
                    _complete(document["paths"][route.path_format][method.lower()], method, admin=route.admin)
        for operations in document["paths"].values():
            for operation in operations.values():
                _illustrate(operation)
        suit_generators(document)
        return document


def _complete(operation: dict[str, Any], method: str, *, admin: bool) -> None:
    operation["security"] = [{"adminKey": []}] if admin else [{"apiKey": []}, {"adminKey": []}]
    errors: list[type[RankfillError]] = [TooLargeError] * ("requestBody" in operation)
    errors += [StorageFullError] * (method != "GET")
    errors += [UrlTooLongError] * ("parameters" in operation)
    for status, response in responses(*errors).items():
        operation["responses"].setdefault(str(status), response)
    for parameter in operation.get("parameters", ()):
        parameter["schema"] = _never_null(parameter["schema"])


def _never_null(schema: dict[str, Any]) -> dict[str, Any]:
    """A query can leave a parameter out, but has no way to say null, and tools stumble over the union."""
    if "anyOf" not in schema:
        return schema
    branches = [branch for branch in schema["anyOf"] if branch != {"type": "null"}]
    rest = {name: value for name, value in schema.items() if name != "anyOf"}
    return rest | (branches[0] if len(branches) == 1 else {"anyOf": branches})


def _illustrate(operation: dict[str, Any]) -> None:
    for parameter in operation.get("parameters", ()):
        if parameter["in"] == "path" and parameter["name"] in examples.PATH_PARAMETERS:
            parameter["example"] = examples.PATH_PARAMETERS[parameter["name"]]
    for status, response in operation["responses"].items():
        if problem := response.get("content", {}).get(MEDIA_TYPE):
            title, detail = HTTPStatus(int(status)).phrase, response["description"]
            example = Problem(type="about:blank", title=title, status=int(status), detail=detail)
            # A new dict, since the errors of one route share theirs.
            response["content"] = {MEDIA_TYPE: problem | {"example": example.model_dump()}}
