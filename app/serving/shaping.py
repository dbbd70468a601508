"""From a request's options to the indices, masks and rules of the core."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from rankfill._core.arrays import Integers, Mask
from rankfill._core.recommend.rules import NO_RULES, Boost, Cap, Rules
from rankfill._core.recommend.spec import ListSpec, Order

from ..errors import InvalidInputError
from .filters import parse_cap, parse_filter
from .options import ListOptions
from .view import View


def spec_of(view: View, options: ListOptions, order: Order) -> ListSpec:
    """The list up to the end of the page that the options ask for."""
    eligible, rules = _eligible_items(view, options), _rules_of(view, options)
    return ListSpec(options.offset + options.k, order, eligible, options.allow_seen, rules)


def _eligible_items(view: View, options: ListOptions) -> Mask:
    eligible = view.visible
    for text in options.filters:
        eligible = eligible & _matching(view, text)
    for tag in set(options.tag):
        eligible = eligible & view.mask_of(view.indices_of_keys(view.catalogue.columns.keys_tagged(tag)))
    if options.exclude:
        eligible = eligible & ~view.mask_of(view.indices_of(options.exclude))
    if options.candidates is not None:
        eligible = eligible & view.mask_of(view.indices_of(options.candidates))
    return eligible


def _rules_of(view: View, options: ListOptions) -> Rules:
    if not (options.boost or options.diversity or options.cap is not None):
        return NO_RULES
    cap = None
    if options.cap is not None:
        name, most = parse_cap(options.cap)
        view.catalogue.columns.groups(name, [])  # Refuses a name that no item has, even if the list is empty.
        cap = Cap(_PropertyGroups(view, name), most)
    boosts = [_boost(view, place, each.filter, each.factor) for place, each in enumerate(options.boost)]
    return Rules(boosts, cap, options.diversity)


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
