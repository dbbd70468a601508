"""The kinds of value that several requests share."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    WithJsonSchema,
)

from .ids import check_event_type, check_id, check_name, check_tag
from .limits import MAX_EVENT_TYPE_LENGTH, MAX_EVENT_VALUE, MAX_ID_LENGTH, MAX_NAME_LENGTH, MAX_TAG_LENGTH
from .timestamps import parse_timestamp

_NO_CONTROLS = r"^[^\u0000-\u001f\u007f-\u009f]+$"
_ID_TEXT = {"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH, "pattern": _NO_CONTROLS}

Id = Annotated[str, PlainValidator(check_id), WithJsonSchema(_ID_TEXT)]
"""In a body, where an integer means its digits. As a union, generated clients would have to wrap it."""

TextId = Annotated[str, AfterValidator(check_id), WithJsonSchema(_ID_TEXT)]
"""In a path or a query."""

Tag = Annotated[str, AfterValidator(check_tag), WithJsonSchema(_ID_TEXT | {"maxLength": MAX_TAG_LENGTH})]

RatingValue = Annotated[float, Field(strict=True, allow_inf_nan=False, description="On any scale.")]

EventType = Annotated[
    str, AfterValidator(check_event_type), WithJsonSchema(_ID_TEXT | {"maxLength": MAX_EVENT_TYPE_LENGTH})
]

EventValue = Annotated[
    float,
    Field(
        strict=True,
        allow_inf_nan=False,
        gt=0,
        le=MAX_EVENT_VALUE,
        description="An amount, such as a quantity or the seconds watched.",
    ),
]

Timestamp = Annotated[
    int,
    PlainValidator(parse_timestamp),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "number"}]}),
]
"""Parsed into epoch microseconds."""


class Body(BaseModel):
    """A request's body: nothing unknown is ignored, and nothing is coerced."""

    model_config = ConfigDict(extra="forbid", strict=True)


def _check_name(name: str) -> str:
    return check_id(check_name(name, "a name", MAX_NAME_LENGTH))


Name = Annotated[str, AfterValidator(_check_name), WithJsonSchema(_ID_TEXT | {"maxLength": MAX_NAME_LENGTH})]
"""Of a placement, an experiment or an arm."""
