from typing import Self

from pydantic import ConfigDict, Field, model_validator

from ...ids import DEFAULT_EVENT_TYPE
from ...limits import MAX_BATCH, MAX_BOOST, MAX_BOOSTS, MAX_EVENT_TYPES, MAX_K, MAX_OFFSET, MAX_TAGS
from ...serving.requests import Order
from .fields import Body, EventType, EventValue, Id, RatingValue, Tag, Timestamp

K = "How many items to list."
OFFSET = "How many of the best to skip."
ORDER = (
    "`relevance`: what they would pick and like. `rating`: what they would rate highest, less its standard "
    "error. `trending`: what many people are taking up now."
)
ALLOW_SEEN = (
    "The event types that do not keep an item out of the list, or `*`. A rating or a `dismiss` always does."
)
FILTER = "List only items that meet this condition, such as `price < 20 AND 'sale' IN tags`."
CAP = "Such as `brand:2`: at most two items with one value of that property."
DIVERSITY = "From 0 to 1: how much to give up for items that are unlike those above them."
WITH_PROPERTIES = "Add `properties` to each item."
TAG = "List only items that have every one of these tags."
EXCLUDE = "Items to leave out."
EXPLAIN = "Add `because` and `because_events` to each item."


class Pair(Body):
    user: Id = Field(examples=["ada"])
    item: Id = Field(examples=["alien"])


class PredictionRequest(Body):
    pairs: list[Pair] = Field(max_length=MAX_BATCH)


class UnsavedRating(Body):
    item: Id
    rating: RatingValue


class UnsavedEvent(Body):
    item: Id
    type: EventType = DEFAULT_EVENT_TYPE
    value: EventValue = 1
    timestamp: Timestamp | None = None


class Boost(Body):
    filter: str = Field(examples=["brand = 'own'"])
    factor: float = Field(
        ge=1 / MAX_BOOST, le=MAX_BOOST, description="Above 1 promotes, and below 1 demotes."
    )


class RecommendationRequest(Body):
    """For a stored `user`, a visitor's `ratings`, or else a stranger. Each may have `events` on top."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"ratings": [{"item": "alien", "rating": 5}], "k": 5, "explain": True},
                {"user": "ada", "candidates": ["alien", "brazil", "clue"]},
            ]
        }
    )

    user: Id | None = None
    ratings: list[UnsavedRating] | None = Field(default=None, max_length=MAX_BATCH, description="Not stored.")
    events: list[UnsavedEvent] = Field(
        default=[], max_length=MAX_BATCH, description="A session or a cart, oldest first. Not stored."
    )
    candidates: list[Id] | None = Field(default=None, max_length=MAX_BATCH, description="Rank only these.")
    k: int = Field(default=10, ge=1, le=MAX_K, description=K)
    offset: int = Field(default=0, ge=0, le=MAX_OFFSET, description=OFFSET)
    order: Order = Field(default="relevance", description=ORDER)
    tag: list[Tag] = Field(default=[], max_length=MAX_TAGS, description=TAG)
    exclude: list[Id] = Field(default=[], max_length=MAX_BATCH, description=EXCLUDE)
    allow_seen: list[EventType] = Field(default=[], max_length=MAX_EVENT_TYPES, description=ALLOW_SEEN)
    filter: str | None = Field(default=None, description=FILTER)
    boost: list[Boost] = Field(
        default=[],
        max_length=MAX_BOOSTS,
        description="Each multiplies the score of the items that meet its filter.",
    )
    cap: str | None = Field(default=None, description=CAP)
    diversity: float = Field(default=0, ge=0, le=1, description=DIVERSITY)
    with_properties: bool = Field(default=False, description=WITH_PROPERTIES)
    explain: bool = Field(default=False, description=EXPLAIN)

    @model_validator(mode="after")
    def _is_for_one_person(self) -> Self:
        if self.user is not None and self.ratings is not None:
            raise ValueError("give either `user` or `ratings`, not both")
        if self.boost and self.order == "rating":
            raise ValueError("`boost` multiplies a relevance, so it cannot go with `order=rating`")
        return self
