"""What an action may say for the sake of credit, and impressions."""

from typing import Annotated

from pydantic import BaseModel, Field, Tag
from typing_extensions import TypeAliasType

from ...fields import Body, Id
from ...limits import MAX_IMPRESSIONS, MAX_K, MAX_REVENUE
from ...store.credit_log import Attribution
from ...store.lists.rows import parse_list_id
from .fields import MANY, ONE, ONE_OR_MANY

ListId = Annotated[
    str | None,
    Field(
        alias="list",
        description="The `list` that led to it. It serves credit alone. One that does not fit is ignored.",
    ),
]
Revenue = Annotated[
    float | None,
    Field(
        allow_inf_nan=False,
        ge=0,
        le=MAX_REVENUE,
        description="For credit alone. By default it is the event's value times its item's `price`.",
    ),
]


def attribution(list_id: str | None, revenue: float | None = None) -> Attribution | None:
    return None if list_id is None and revenue is None else Attribution(parse_list_id(list_id), revenue)


class NewImpression(Body):
    list_id: str = Field(alias="list", examples=["0d21a4f07c3e9b12"])
    items: list[Id] | None = Field(
        default=None,
        max_length=MAX_K,
        description="Those that came into view. By default all did.",
        examples=[["alien"]],
    )


NewImpressions = TypeAliasType(
    "NewImpressions",
    Annotated[
        Annotated[NewImpression, Tag(ONE)]
        | Annotated[list[NewImpression], Field(max_length=MAX_IMPRESSIONS), Tag(MANY)],
        ONE_OR_MANY,
    ],
)


class ImpressionsAccepted(BaseModel):
    accepted: int = Field(
        description="How many were sent. Any of an unknown list are ignored later.", examples=[1]
    )
