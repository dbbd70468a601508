"""A request's `context`: the values that its filters may refer to."""

import json
from typing import Annotated, Any

from pydantic import AfterValidator

from ..errors import InvalidInputError
from ..properties import check_properties, check_property_value
from .results import PropertyValue


def check_context(context: dict[str, Any]) -> dict[str, Any]:
    """Each value is like a property, except that a list may hold numbers too."""
    check_properties({name: _with_numbers_as_text(value) for name, value in context.items()})
    return context


def context_in(text: str) -> dict[str, Any]:
    try:
        context = json.loads(text)
    except (ValueError, RecursionError):
        context = None
    if not isinstance(context, dict):
        raise InvalidInputError('it must be a JSON object, such as {"section": "shoes"}')
    return check_context(context)


def _with_numbers_as_text(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return [str(check_property_value(each)) if type(each) in (int, float) else each for each in value]


RequestContext = Annotated[dict[str, PropertyValue], AfterValidator(check_context)]
ContextAsText = Annotated[str, AfterValidator(context_in)]
