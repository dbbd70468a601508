from typing import Self

from pydantic import ConfigDict, Field, model_validator

from ...fields import Body, EventType, EventValue, Id, RatingValue, Timestamp
from ...ids import DEFAULT_EVENT_TYPE
from ...limits import MAX_BATCH, MAX_EXPLAINED
from ...serving.options import ListOptions

AT = "The moment that the rating is predicted for, by default now."
EXPLAIN = f"Name the user's ratings that raised and lowered each prediction, of at most {MAX_EXPLAINED:,}."


class Pair(Body):
    user: Id = Field(examples=["ada"])
    item: Id = Field(examples=["alien"])
    at: Timestamp | None = Field(default=None, description=AT)


class PredictionRequest(Body):
    pairs: list[Pair] = Field(max_length=MAX_BATCH)
    explain: bool = Field(default=False, description=EXPLAIN)


class UnsavedRating(Body):
    item: Id
    rating: RatingValue


class UnsavedEvent(Body):
    item: Id
    type: EventType = DEFAULT_EVENT_TYPE
    value: EventValue = 1
    timestamp: Timestamp | None = None


class RecommendationRequest(ListOptions):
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

    @model_validator(mode="after")
    def _is_for_one_person(self) -> Self:
        if self.user is not None and self.ratings is not None:
            raise ValueError("give either `user` or `ratings`, not both")
        return self
