"""The options of a list, declared once.

The query string, the JSON body, the command line and the Python interface all derive from `ListOptions`. So a
new option is a field here, and its use.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PrivateAttr,
    create_model,
    model_validator,
)

from ..fields import Body, EventType, Id, Name, Tag, Timestamp
from ..limits import (
    MAX_BATCH,
    MAX_BOOST,
    MAX_BOOSTS,
    MAX_EVENT_TYPES,
    MAX_K,
    MAX_OFFSET,
    MAX_TAGS,
)
from .request_context import RequestContext

Model = TypeVar("Model", bound=BaseModel)
Order = Literal["relevance", "rating", "trending", "together"]


class StoredText(str):
    """A filter or a cap that was checked when it was stored. A property that has gone since is no error."""


@dataclass(frozen=True)
class Use:
    """Where an option is offered, and how it merges. With none, it is offered everywhere."""

    in_query: bool = True
    for_similar: bool = True
    as_flag: bool = True
    is_stored: bool = True  # a placement or an arm may have it
    metavar: str | None = None
    adds_up: bool = False  # the values of all layers hold, where otherwise the top one's does


class Boost(Body):
    filter: str = Field(examples=["brand = 'own'"])
    factor: float = Field(
        ge=1 / MAX_BOOST, le=MAX_BOOST, description="Above 1 promotes, and below 1 demotes."
    )


class ListOptions(Body):
    model_config = ConfigDict(frozen=True)

    k: int = Field(default=10, ge=1, le=MAX_K, description="How many items to list.")
    offset: Annotated[int, Use(for_similar=False, is_stored=False)] = Field(
        default=0, ge=0, le=MAX_OFFSET, description="How many of the best to skip."
    )
    order: Annotated[Order, Use(for_similar=False)] = Field(
        default="relevance",
        description="`relevance`: what they would pick and like. `rating`: what they would rate highest, "
        "less its standard error. `trending`: what many people are taking up now. `together`: what "
        "people take with the items of `events`, which are then a cart.",
    )
    type: Annotated[EventType | None, Use(for_similar=False, metavar="TYPE")] = Field(
        default=None,
        description="For `together`, the event type whose baskets count. By default it is the first of "
        "RANKFILL_REVENUE_TYPES that the model has seen, or else all types.",
    )
    candidates: Annotated[list[Id] | None, Use(in_query=False, for_similar=False, as_flag=False)] = Field(
        default=None, max_length=MAX_BATCH, description="Rank only these."
    )
    tag: Annotated[list[Tag], Use(adds_up=True)] = Field(
        default=[], max_length=MAX_TAGS, description="List only items that have every one of these tags."
    )
    exclude: Annotated[list[Id], Use(metavar="ITEM", adds_up=True)] = Field(
        default=[], max_length=MAX_BATCH, description="Items to leave out."
    )
    allow_seen: Annotated[list[EventType], Use(for_similar=False, metavar="TYPE")] = Field(
        default=[],
        max_length=MAX_EVENT_TYPES,
        description="The event types that do not keep an item out of the list, or `*`. A rating or a "
        "`dismiss` always does.",
    )
    filter: Annotated[str | None, Use(metavar="CONDITION")] = Field(
        default=None,
        description="List only items that meet this condition, such as `price < 20 AND 'sale' IN tags`.",
    )
    only_described: bool = Field(
        default=False, description="Leave out the items that only a rating or an event has created."
    )
    context: Annotated[RequestContext | None, Use(is_stored=False, metavar="JSON")] = Field(
        default=None, description="A flat object, whose values a filter reads as `context.NAME`."
    )
    boost: Annotated[list[Boost], Use(in_query=False, for_similar=False, metavar="CONDITION:FACTOR")] = Field(
        default=[],
        max_length=MAX_BOOSTS,
        description="Each multiplies the score of the items that meet its filter.",
    )
    cap: Annotated[str | None, Use(metavar="PROPERTY:N")] = Field(
        default=None, description="Such as `brand:2`: at most two items with one value of that property."
    )
    diversity: float = Field(
        default=0,
        ge=0,
        le=1,
        description="From 0 to 1: how much to give up for items that are unlike those above them.",
    )
    with_properties: bool = Field(default=False, description="Add `properties` to each item.")
    explain: Annotated[bool, Use(for_similar=False)] = Field(
        default=False, description="Add `because` and `because_events` to each item."
    )
    at: Annotated[Timestamp | None, Use(is_stored=False, metavar="TIME")] = Field(
        default=None,
        description="The moment that the list is for, as ISO 8601 or epoch seconds. By default it is now.",
    )
    placement: Annotated[Name | None, Use(is_stored=False, metavar="NAME")] = Field(
        default=None,
        description="The spot where the list is shown, such as `home`. The list is then recorded, takes that "
        "placement's stored options, and learns from what became of its earlier lists.",
    )
    record: Annotated[bool, Use(is_stored=False)] = Field(
        default=True, description="False previews a placement's list, and stores nothing."
    )
    own_list: Annotated[list[Id], Use(is_stored=False, as_flag=False)] = Field(
        default=[],
        max_length=MAX_K,
        description="What your site would have shown, for an experiment that compares the two.",
    )

    # They stay apart, since a filter that was pasted after another could undo it.
    _filters_below: tuple[str, ...] = PrivateAttr(())

    @model_validator(mode="after")
    def _has_a_score_to_boost(self) -> Self:
        if self.boost and self.order == "rating":
            raise ValueError("`boost` multiplies a relevance, so it cannot go with `order=rating`")
        return self

    @property
    def given(self) -> dict[str, Any]:
        """The options that were set, as opposed to left at their defaults."""
        return {name: getattr(self, name) for name in self.model_fields_set if name in USES}

    @property
    def filters(self) -> tuple[str, ...]:
        """Every filter that an item must pass."""
        # As an attribute, pydantic takes microseconds to find it.
        below: tuple[str, ...] = (self.__pydantic_private__ or {})["_filters_below"]
        return below if self.filter is None else (*below, self.filter)

    @property
    def shown_properties(self) -> bool | list[str]:
        """A placement's `with_properties` may be a list of names."""
        return self.with_properties

    def over(self, below: "ListOptions") -> "ListOptions":
        """These options, with those that are not set taken from `below`. The restrictions of both hold."""
        merged = below.given | self.given | {"filter": self.filter}
        for name in _ADDING_UP & merged.keys():
            merged[name] = [*getattr(below, name), *getattr(self, name)]
        options = DEFAULTS.model_copy(update=merged)
        options._filters_below = (*below.filters, *self._filters_below)
        return options


USES = {
    name: next((each for each in field.metadata if isinstance(each, Use)), Use())
    for name, field in ListOptions.model_fields.items()
}
DEFAULTS = ListOptions()
_ADDING_UP = {name for name, use in USES.items() if use.adds_up}


def derive_model(
    name: str, base: type[Model], takes: Callable[[Use], bool], kinds: Mapping[str, Any], but: str = ""
) -> type[Model]:
    """A model of some of the options. `kinds` gives another type to any of them."""
    fields: dict[str, Any] = {}
    for option, field in ListOptions.model_fields.items():
        if takes(USES[option]) and option != but:
            kind: Any = Annotated[kinds.get(option, field.annotation), Field(), *field.metadata]
            default = {"default_factory": list} if field.default == [] else {"default": field.default}
            fields[option] = kind, Field(**default, description=field.description)
    return create_model(name, __base__=base, **fields)
