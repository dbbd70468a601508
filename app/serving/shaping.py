"""From a request's options to the indices, masks and rules of the core."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from rankfill._core.arrays import Integers, Mask
from rankfill._core.recommend.adjusting import Adjuster
from rankfill._core.recommend.rules import NO_RULES, Boost, Cap, Rules
from rankfill._core.recommend.spec import ListSpec, Order

from ..errors import InvalidInputError
from .filters import References, parse_cap, parse_filter
from .filters.references import NO_REFERENCES
from .options import ListOptions, StoredText
from .view import View


def spec_of(
    view: View,
    options: ListOptions,
    order: Order,
    withheld: Integers | None = None,
    adjuster: Adjuster | None = None,
    references: References = NO_REFERENCES,
) -> ListSpec:
    """The list up to the end of the page that the options ask for."""
    eligible, rules = _eligible_items(view, options, references), _rules_of(view, options, references)
    if withheld is not None:
        eligible = eligible & ~view.mask_of(view.indices_of_keys(withheld))
    return ListSpec(options.offset + options.k, order, eligible, options.allow_seen, rules, adjuster)


def _eligible_items(view: View, options: ListOptions, references: References) -> Mask:
    eligible = view.visible
    for text in options.filters:
        eligible = eligible & _matching(view, text, references)
    for tag in set(options.tag):
        eligible = eligible & view.mask_of(view.indices_of_keys(view.catalogue.columns.keys_tagged(tag)))
    if options.only_described:
        eligible = eligible & view.catalogue.described[view.item_keys]
    if options.exclude:
        eligible = eligible & ~view.mask_of(view.indices_of(options.exclude))
    if options.candidates is not None:
        eligible = eligible & view.mask_of(view.indices_of(options.candidates))
    return eligible


def _rules_of(view: View, options: ListOptions, references: References) -> Rules:
    # Merged options can bring a boost to an order that has no score to multiply.
    boosted = options.boost if options.order != "rating" else []
    if not (boosted or options.diversity or options.cap is not None):
        return NO_RULES
    cap = None if options.cap is None else _cap(view, options.cap)
    boosts = [_boost(view, place, each.filter, each.factor, references) for place, each in enumerate(boosted)]
    return Rules(boosts, cap, options.diversity)


def _cap(view: View, text: str) -> Cap | None:
    name, most = parse_cap(text)
    try:
        view.catalogue.columns.groups(name, [])  # Refuses a name that no item has, even if the list is empty.
    except InvalidInputError:
        if isinstance(text, StoredText):
            return None
        raise
    return Cap(_PropertyGroups(view, name), most)


def _boost(view: View, place: int, text: str, factor: float, references: References) -> Boost:
    try:
        return Boost(_matching(view, text, references), factor)
    except InvalidInputError as error:
        raise InvalidInputError(f"boost[{place}]: {error}") from None


def _matching(view: View, text: str, references: References) -> Mask:
    check_names = not isinstance(text, StoredText)
    return view.by_index(
        view.catalogue.columns.matches(parse_filter(text), references, check_names=check_names)
    )


@dataclass(frozen=True)
class _PropertyGroups:
    view: View
    name: str

    def of(self, items: Integers) -> Sequence[Sequence[Hashable]]:
        return self.view.catalogue.columns.groups(self.name, self.view.item_keys[items].tolist())

    def members(self, value: Hashable) -> Mask:
        by_key = self.view.catalogue.columns.members(self.name, value)
        return self.view.mask_of(self.view.indices_of_keys(by_key.nonzero()[0]))
