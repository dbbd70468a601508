"""From a request's filter, boosts and cap to the masks and rules of the core."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from rankfill._core.arrays import Integers, Mask
from rankfill._core.recommend.rules import NO_RULES, Boost, Cap, Rules

from ..errors import InvalidInputError
from .filters import parse_cap, parse_filter
from .requests import Shaping
from .view import View


def eligible_items(
    view: View,
    shaping: Shaping,
    tags: Iterable[str] = (),
    exclude: list[str] | None = None,
    only: list[str] | None = None,
) -> Mask:
    """The visible items that pass the filter, have every tag, are not excluded, and are among `only`."""
    eligible = view.visible
    if shaping.filter is not None:
        eligible = eligible & _matching(view, shaping.filter)
    for tag in set(tags):
        eligible = eligible & view.mask_of(view.indices_of_keys(view.catalogue.columns.keys_tagged(tag)))
    if exclude:
        eligible = eligible & ~view.mask_of(view.indices_of(exclude))
    if only is not None:
        eligible = eligible & view.mask_of(view.indices_of(only))
    return eligible


def rules_of(view: View, shaping: Shaping, boosts: Sequence[tuple[str, float]] = ()) -> Rules:
    if not (boosts or shaping.diversity or shaping.cap is not None):
        return NO_RULES
    cap = None
    if shaping.cap is not None:
        name, most = parse_cap(shaping.cap)
        view.catalogue.columns.groups(name, [])  # Refuses a name that no item has, even if the list is empty.
        cap = Cap(_PropertyGroups(view, name), most)
    return Rules([_boost(view, place, *boost) for place, boost in enumerate(boosts)], cap, shaping.diversity)


def _boost(view: View, place: int, text: str, factor: float) -> Boost:
    try:
        return Boost(_matching(view, text), factor)
    except InvalidInputError as error:
        raise InvalidInputError(f"boost[{place}]: {error}") from None


def _matching(view: View, text: str) -> Mask:
    return view.by_index(view.catalogue.columns.matches(parse_filter(text)))


@dataclass(frozen=True)
class _PropertyGroups:
    view: View
    name: str

    def of(self, items: Integers) -> Sequence[Sequence[Hashable]]:
        return self.view.catalogue.columns.groups(self.name, self.view.item_keys[items].tolist())

    def members(self, value: Hashable) -> Mask:
        by_key = self.view.catalogue.columns.members(self.name, value)
        return self.view.mask_of(self.view.indices_of_keys(by_key.nonzero()[0]))
