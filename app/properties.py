"""What may be a property of an item or a user."""

import json
import sys
from collections.abc import Mapping
from typing import Any

from .errors import InvalidInputError
from .ids import check_name, check_text
from .limits import MAX_PROPERTIES, MAX_PROPERTY_LENGTH, MAX_PROPERTY_LIST, MAX_PROPERTY_NAME_LENGTH

PropertyValue = str | int | float | bool | list[str]
Properties = dict[str, PropertyValue]
PropertyEdits = Mapping[str, PropertyValue | None]
"""None removes a property."""


def check_property_name(name: str) -> str:
    return check_name(name, "a property's name", MAX_PROPERTY_NAME_LENGTH)


def check_property_value(value: object) -> PropertyValue:
    if isinstance(value, str):
        return check_text(value, "a property's text", MAX_PROPERTY_LENGTH)
    if isinstance(value, int) and abs(value) < 2**63:
        return value
    if isinstance(value, int | float):
        if not abs(value) <= sys.float_info.max:
            raise InvalidInputError("a property's number must be finite")
        return float(value)
    if not isinstance(value, list | tuple) or not all(isinstance(entry, str) for entry in value):
        raise InvalidInputError("a property must be text, a number, true, false or a list of text")
    if len(value) > MAX_PROPERTY_LIST:
        raise InvalidInputError(f"a list can have at most {MAX_PROPERTY_LIST} entries, not {len(value)}")
    return [check_text(entry, "an entry of a list", MAX_PROPERTY_LENGTH) for entry in value]


def check_properties(edits: Mapping[str, Any]) -> PropertyEdits:
    """An error names the property at fault."""
    if (count := sum(value is not None for value in edits.values())) > MAX_PROPERTIES:
        raise InvalidInputError(f"there can be at most {MAX_PROPERTIES} properties, not {count}")
    checked = {}
    for name, value in edits.items():
        try:
            checked[check_property_name(name)] = None if value is None else check_property_value(value)
        except InvalidInputError as error:
            raise InvalidInputError(f"in {name[:60]!r}, {error.detail}") from None
    return checked


def merged(properties: Properties, edits: PropertyEdits) -> Properties:
    return {name: value for name, value in {**properties, **edits}.items() if value is not None}


def decode_properties(stored: str | None) -> Properties:
    properties: Properties = json.loads(stored) if stored else {}
    return properties


def encode_properties(properties: Properties) -> str | None:
    return json.dumps(properties, ensure_ascii=False, separators=(",", ":")) if properties else None
