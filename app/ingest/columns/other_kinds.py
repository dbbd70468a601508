"""Notices a file that is of another kind than it was sent as, such as a log that came as a catalogue."""

from collections.abc import Callable, Iterable

from ..errors import excerpt
from ..options import Subject
from ..report import Role
from .kinds import DESCRIPTIONS, EVENTS, ITEMS, RATINGS, Kind, plain_name

ARE_EVENTS = "If the rows are events, such as views or purchases, send the file to /v1/events/import."
ADVICE: dict[Subject, str] = {
    "ratings": "If the rows are ratings, send the file to /v1/ratings/import.",
    "events": ARE_EVENTS,
    "items": "If it is a catalogue, send the file to /v1/items/import.",
}


def advised_kind(messages: Iterable[str]) -> Subject | None:
    """The kind of import that some messages point to. Their words and this hint then cannot disagree."""
    text = " ".join(messages)
    return next((subject for subject in ADVICE if f"send the file to /v1/{subject}/import" in text), None)


def is_like_a_catalogue(names: list[str]) -> bool:
    """It names nobody, and describes items. One person's ratings may have titles too, but little else."""
    if _named(names, EVENTS, "user"):
        return False
    described = _named(names, ITEMS, "tags") or _named(names, DESCRIPTIONS, "description")
    priced = any("price" in plain_name(name) for name in names)
    titled = _named(names, ITEMS, "title") and _named(names, ITEMS, "item")
    return bool(described or (titled and (priced or not _named(names, RATINGS, "rating"))))


def is_like_a_log(names: list[str]) -> bool:
    return all(_named(names, EVENTS, role) for role in EVENTS.required)


def as_a_log(names: list[str], first_ids: Callable[[], list[str]]) -> str | None:
    """What to say of a catalogue that seems to be a log.

    An article has an author too, so a column of users counts only if items repeat or nothing describes them.
    """
    users = _named(names, EVENTS, "user")
    described = _named(names, ITEMS, "title") or _named(names, ITEMS, "tags")
    if not users or (described and len(set(ids := first_ids())) == len(ids) > 0):
        return None
    rating = _named(names, RATINGS, "rating")
    rated = rating and EVENTS.standing(rating, "value") is None
    return (
        f"The column {excerpt(users)} names users, so this looks like a log, and not like a catalogue. "
        + ADVICE["ratings" if rated else "events"]
    )


def _named(names: list[str], kind: Kind, role: Role) -> str | None:
    return next((name for name in names if kind.standing(name, role) is not None), None)
