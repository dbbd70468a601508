"""The answers, as the API and `--json` give them. A released field stays."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema
from typing_extensions import TypeAliasType

PROPERTY_KINDS = [
    {"type": "string"},
    {"type": "number"},
    {"type": "boolean"},
    {"type": "array", "items": {"type": "string"}},
]
# `check_properties` judges the values, since a union's error would list every kind that a value is not.
PropertyValue = TypeAliasType("PropertyValue", Annotated[Any, WithJsonSchema({"anyOf": PROPERTY_KINDS})])

Basis = Annotated[
    str,
    Field(
        description="Where the answer came from: `model`; `fold_in` (actions newer than the fit were "
        "folded in); `baseline` or `popular` (an unknown user or item, or no model); "
        "`properties` (a user who is known only by those). "
        "For `together`: `baskets`, `few_baskets` or `similar`. More may come.",
        examples=["model"],
    ),
]
Version = Annotated[int | None, Field(description="The model version that answered, if any.", examples=[3])]
NextCursor = Annotated[
    str | None, Field(description="Pass it as `cursor` for the next page. Null at the end.", examples=[None])
]
_Item = Annotated[str, Field(examples=["alien"])]
_Title = Annotated[str | None, Field(examples=["Alien (1979)"])]
_Rating = Annotated[
    float | None,
    Field(description="The predicted rating. Null only while the store holds no rating.", examples=[4.31]),
]
_Stddev = Annotated[float | None, Field(description="How far the real rating may be off.", examples=[0.62])]
_Low = Annotated[float | None, Field(description="The lower end of the 90% interval.", examples=[3.2])]
_High = Annotated[float | None, Field(description="The upper end of the 90% interval.", examples=[5.0])]
_Score = Annotated[float, Field(description="Orders this one list, and means nothing else.", examples=[0.87])]
_Properties = Annotated[
    dict[str, PropertyValue] | None,
    Field(exclude_if=lambda properties: properties is None, description="With `with_properties`."),
]


class _ListAnswer(BaseModel):
    model_config = ConfigDict(serialize_by_alias=True)

    list_id: str | None = Field(
        default=None,
        alias="list",
        exclude_if=lambda list_id: list_id is None,
        description="With `placement`, the id of this list, for actions and impressions to name.",
    )
    arm: str | None = Field(
        default=None,
        exclude_if=lambda arm: arm is None,
        description="The user's arm, while a split runs on the placement.",
    )
    warnings: list[str] | None = Field(
        default=None,
        exclude_if=lambda warnings: warnings is None,
        description="Only if a filter or a boost misses items for the type of their property.",
    )


class Reason(BaseModel):
    """One of the person's own ratings."""

    item: _Item
    title: _Title
    rating: float


class Prediction(BaseModel):
    user: str = Field(examples=["ada"])
    item: _Item
    rating: _Rating
    stddev: _Stddev
    low: _Low
    high: _High
    basis: Basis
    because: list[Reason] | None = Field(
        default=None,
        exclude_if=lambda reasons: reasons is None,
        description="With `explain`, the user's ratings that raised it most, strongest first.",
    )
    against: list[Reason] | None = Field(
        default=None, exclude_if=lambda reasons: reasons is None, description="Those that lowered it most."
    )


class Predictions(BaseModel):
    model: Version
    predictions: list[Prediction]


class EventReason(BaseModel):
    """One of the person's own events."""

    item: _Item
    title: _Title
    type: str = Field(examples=["purchase"])


class Recommendation(BaseModel):
    item: _Item
    score: _Score
    rating: _Rating
    stddev: _Stddev
    low: _Low
    high: _High
    title: _Title
    because: list[Reason] | None = Field(
        default=None,
        exclude_if=lambda reasons: reasons is None,
        description="With `explain`, the ratings that did most to put it here, strongest first.",
    )
    because_events: list[EventReason] | None = Field(
        default=None, exclude_if=lambda reasons: reasons is None, description="The same of their events."
    )
    exploring: bool | None = Field(
        default=None,
        exclude_if=lambda exploring: exploring is None,
        description="With `explain` and `placement`, whether it is here to find out how people take to it.",
    )
    properties: _Properties = None


class Recommendations(_ListAnswer):
    model: Version
    basis: Basis
    items: list[Recommendation]


class SimilarItem(BaseModel):
    item: _Item
    score: _Score
    title: _Title
    properties: _Properties = None


class SimilarItems(_ListAnswer):
    model: Version
    items: list[SimilarItem]
