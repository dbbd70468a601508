from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Field, Tag
from typing_extensions import TypeAliasType

from ...fields import Body, Id, RatingValue, Timestamp
from ...limits import MAX_BATCH
from ...serving.results import NextCursor
from .credit import ListId
from .fields import MANY, ONE, ONE_OR_MANY


class NewRating(Body):
    user: Id = Field(examples=["ada"])
    item: Id = Field(examples=["alien"])
    rating: RatingValue = Field(examples=[4.5])
    timestamp: Timestamp | None = Field(
        default=None,
        description="ISO 8601 or epoch seconds. Without it the rating is stamped now, and always wins.",
        examples=["2024-01-31T12:00:00Z"],
    )
    list_id: ListId = None


NewRatings = TypeAliasType(
    "NewRatings",
    Annotated[
        Annotated[NewRating, Tag(ONE)] | Annotated[list[NewRating], Field(max_length=MAX_BATCH), Tag(MANY)],
        ONE_OR_MANY,
    ],
)


class RatingsWritten(BaseModel):
    accepted: int = Field(description="The valid rows, repeats included.", examples=[1])
    superseded: int = Field(description="Those of them that lost to a later rating.", examples=[0])


class UserRating(BaseModel):
    item: str = Field(examples=["alien"])
    title: str | None = Field(examples=["Alien (1979)"])
    rating: float = Field(examples=[4.5])
    timestamp: datetime


class UserRatings(BaseModel):
    ratings: list[UserRating]
    next_cursor: NextCursor


class User(BaseModel):
    user: str = Field(examples=["ada"])
    ratings: int = Field(description="How many they have.", examples=[87])
    events: int = Field(description="How many they have.", examples=[412])


class Users(BaseModel):
    users: list[User]
    next_cursor: NextCursor


class Merge(Body):
    source: Id = Field(alias="from", description="The user who is erased.", examples=["visitor-81f3"])


class Stats(BaseModel):
    ratings: int = Field(examples=[100_000])
    events: int = Field(examples=[2_500_000])
    users: int = Field(description="Those with a rating, an event or a property.", examples=[943])
    items: int = Field(description="All of them, hidden ones included.", examples=[1682])
