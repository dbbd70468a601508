from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, Discriminator, Field, Tag
from typing_extensions import TypeAliasType

from ...limits import MAX_BATCH
from .fields import Body, Id, NextCursor, RatingValue, Timestamp

# Not identifiers, so that an error's location leaves them out.
_ONE, _MANY = "<one>", "<many>"


class NewRating(Body):
    user: Id = Field(examples=["ada"])
    item: Id = Field(examples=["alien"])
    rating: RatingValue = Field(examples=[4.5])
    timestamp: Timestamp | None = Field(
        default=None,
        description="ISO 8601 or epoch seconds. Without it the rating is stamped now, and always wins.",
        examples=["2024-01-31T12:00:00Z"],
    )


NewRatings = TypeAliasType(
    "NewRatings",
    Annotated[
        Annotated[NewRating, Tag(_ONE)] | Annotated[list[NewRating], Field(max_length=MAX_BATCH), Tag(_MANY)],
        Discriminator(lambda body: _MANY if isinstance(body, list) else _ONE),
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


class Users(BaseModel):
    users: list[User]
    next_cursor: NextCursor


class Stats(BaseModel):
    ratings: int = Field(examples=[100_000])
    users: int = Field(description="Those with at least one rating.", examples=[943])
    items: int = Field(description="Rated or described, hidden ones included.", examples=[1682])
