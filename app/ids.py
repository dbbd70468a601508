"""What may be an id, a title, a description, a tag or the type of an event."""

import re
from collections.abc import Iterable

from .errors import InvalidInputError
from .limits import (
    MAX_DESCRIPTION_LENGTH,
    MAX_EVENT_TYPE_LENGTH,
    MAX_ID_LENGTH,
    MAX_TAG_LENGTH,
    MAX_TAGS,
    MAX_TITLE_LENGTH,
)

DEFAULT_EVENT_TYPE = "view"

# Lone surrogates can be spelled in JSON, but UTF-8 has no form for them.
_NOT_IN_A_NAME = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_NOT_STORABLE = re.compile("[\x00\ud800-\udfff]")


def check_id(value: object) -> str:
    """The id as text. An integer means its decimal digits."""
    if isinstance(value, int) and not isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        raise InvalidInputError("an id must be a string or an integer")
    if value in (".", ".."):
        raise InvalidInputError(f"an id cannot be {value!r}, since clients drop that from paths")
    return check_name(value, "an id", MAX_ID_LENGTH)


def check_prefix(prefix: str) -> str:
    """The beginning of an id, which may be empty."""
    _refuse(_NOT_IN_A_NAME, prefix, "an id")
    return prefix


def check_tag(tag: str) -> str:
    return check_name(tag, "a tag", MAX_TAG_LENGTH)


def check_tags(tags: Iterable[str]) -> tuple[str, ...]:
    """The tags in their order, each once."""
    distinct = tuple(dict.fromkeys(map(check_tag, tags)))
    if len(distinct) > MAX_TAGS:
        raise InvalidInputError(f"an item can have at most {MAX_TAGS} tags, not {len(distinct)}")
    return distinct


def check_title(title: str) -> str:
    return check_text(title, "a title", MAX_TITLE_LENGTH)


def check_description(description: str) -> str:
    return check_text(description, "a description", MAX_DESCRIPTION_LENGTH)


def check_event_type(name: str) -> str:
    return check_name(name, "an event's type", MAX_EVENT_TYPE_LENGTH)


def check_text(text: str, what: str, longest: int) -> str:
    """Free text, which may be empty or have several lines."""
    if len(text) > longest:
        raise InvalidInputError(f"{what} can have at most {longest} characters, not {len(text)}")
    _refuse(_NOT_STORABLE, text, what)
    return text


def check_name(text: str, what: str, longest: int) -> str:
    if not 1 <= len(text) <= longest:
        raise InvalidInputError(f"{what} must have 1 to {longest} characters, not {len(text)}")
    _refuse(_NOT_IN_A_NAME, text, what)
    return text


def _refuse(characters: re.Pattern[str], text: str, what: str) -> None:
    if found := characters.search(text):
        raise InvalidInputError(f"{what} cannot hold the character U+{ord(found[0]):04X}")
