"""What FastAPI cannot work out for the OpenAPI document: the keys, and the errors that no route declares."""

from typing import Any

from fastapi import FastAPI

from rankfill._app.api.problems import Problem, responses
from rankfill._app.api.routing import KeyedRoute
from rankfill._app.errors import StorageFullError, TooLargeError

DESCRIPTION = """Post ratings, and get predictions and top-k lists that reflect them at once.

Ids are text, compared exactly, and percent-encoded in paths. Errors are `application/problem+json`.
On a server that has no key set, no route needs one.
"""
_SECURITY_SCHEMES = {
    "apiKey": {"type": "http", "scheme": "bearer", "description": "RANKFILL_API_KEY"},
    "adminKey": {"type": "http", "scheme": "bearer", "description": "RANKFILL_ADMIN_KEY"},
}


class DocumentedApi(FastAPI):
    def openapi(self) -> dict[str, Any]:
        document = super().openapi()
        document["components"]["securitySchemes"] = _SECURITY_SCHEMES
        document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        for route in self.routes:
            if isinstance(route, KeyedRoute):
                for method in route.methods or ():
                    _complete(document["paths"][route.path][method.lower()], method, admin=route.admin)
        return document


def _complete(operation: dict[str, Any], method: str, *, admin: bool) -> None:
    operation["security"] = [{"adminKey": []}] if admin else [{"apiKey": []}, {"adminKey": []}]
    errors = [TooLargeError] * ("requestBody" in operation) + [StorageFullError] * (method != "GET")
    for status, response in responses(*errors).items():
        operation["responses"].setdefault(str(status), response)
