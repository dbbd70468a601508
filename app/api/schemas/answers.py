from typing import Literal, Self

from pydantic import ConfigDict, Field, model_validator

from ...limits import MAX_BATCH, MAX_K, MAX_OFFSET, MAX_TAGS
from .fields import Body, Id, RatingValue, Tag

Order = Literal["relevance", "rating"]

K = "How many items to list."
OFFSET = "How many of the best to skip."
ORDER = "`relevance`: what they would pick and like. `rating`: what they would rate highest, less the doubt."
TAG = "List only items that have every one of these tags."
EXCLUDE = "Items to leave out."
EXPLAIN = "Add `because` to each item."


class Pair(Body):
    user: Id = Field(examples=["ada"])
    item: Id = Field(examples=["alien"])


class PredictionRequest(Body):
    pairs: list[Pair] = Field(max_length=MAX_BATCH)


class UnsavedRating(Body):
    item: Id
    rating: RatingValue


class RecommendationRequest(Body):
    """For a stored `user`, or for a visitor's `ratings`. With neither, for a stranger."""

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
    candidates: list[Id] | None = Field(default=None, max_length=MAX_BATCH, description="Rank only these.")
    k: int = Field(default=10, ge=1, le=MAX_K, description=K)
    offset: int = Field(default=0, ge=0, le=MAX_OFFSET, description=OFFSET)
    order: Order = Field(default="relevance", description=ORDER)
    tag: list[Tag] = Field(default=[], max_length=MAX_TAGS, description=TAG)
    exclude: list[Id] = Field(default=[], max_length=MAX_BATCH, description=EXCLUDE)
    explain: bool = Field(default=False, description=EXPLAIN)

    @model_validator(mode="after")
    def _is_for_one_person(self) -> Self:
        if self.user is not None and self.ratings is not None:
            raise ValueError("give either `user` or `ratings`, not both")
        return self
