"""Rewordings of the document that keep its meaning, and that generators of clients need."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

_SCHEMAS = "#/components/schemas/"
_FORM = "multipart/form-data"


def suit_generators(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    operations = [operation for methods in document["paths"].values() for operation in methods.values()]
    bodies = [operation["requestBody"]["content"] for operation in operations if "requestBody" in operation]
    for content in bodies:
        _keep_form_model(content)
    asked = list(_fields_of(schemas[name] for name in _names_within(bodies, schemas)))
    # Also where an answer repeats such a field. If the two differed, `Rank` would split into two classes.
    for field in [field for field in _fields_of(schemas.values()) if "default" in field and field in asked]:
        _leave_default_to_the_server(field)
    for schema in list(schemas.values()):
        _name_the_single_one(schema, schemas)


def _leave_default_to_the_server(field: dict[str, Any]) -> None:
    """Given a `default`, openapi-typescript demands the field, and other clients send it unasked."""
    field["x-default"] = default = field.pop("default")
    field["description"] = f"{field.get('description', '')} Default: `{json.dumps(default)}`.".lstrip()


def _name_the_single_one(schema: dict[str, Any], schemas: dict[str, Any]) -> None:
    """For "one, or an array of them", typescript-fetch imports one name twice. So the one gets its own."""
    match schema.get("oneOf"):
        case [{"$ref": one}, {"items": {"$ref": each}} as many] if one == each:
            name = f"Single{one.removeprefix(_SCHEMAS)}"
            schemas[name] = schemas[one.removeprefix(_SCHEMAS)] | {"title": name}
            schema["oneOf"] = [{"$ref": _SCHEMAS + name}, many]


def _keep_form_model(content: dict[str, Any]) -> None:
    """typescript-fetch imports the model of a form, but writes it only if another media type has it too."""
    if _FORM in content:
        content[f"{_FORM}; charset=utf-8"] = content[_FORM]


def _fields_of(schemas: Iterable[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    return (field for schema in schemas for field in schema.get("properties", {}).values())


def _names_within(part: Any, schemas: dict[str, Any]) -> set[str]:
    """Of the schemas that it refers to, directly or not."""
    found: set[str] = set()
    waiting = set(_references(part))
    while waiting:
        found |= waiting
        waiting = {name for each in waiting for name in _references(schemas[each])} - found
    return found


def _references(part: Any) -> Iterator[str]:
    if isinstance(part, dict):
        if isinstance(reference := part.get("$ref"), str):
            yield reference.removeprefix(_SCHEMAS)
        part = list(part.values())
    if isinstance(part, list):
        for inner in part:
            yield from _references(inner)
