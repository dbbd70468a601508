"""The answers, as the API and `--json` give them. A released field stays."""

from typing import Annotated

from pydantic import BaseModel, Field

Basis = Annotated[
    str,
    Field(
        description="Where the answer came from: `model`; `fold_in` (ratings newer than the fit were "
        "folded in); `baseline` or `popular` (an unknown user or item, or no model). More may come.",
        examples=["model"],
    ),
]
Version = Annotated[int | None, Field(description="The model version that answered, if any.", examples=[3])]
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


class Prediction(BaseModel):
    user: str = Field(examples=["ada"])
    item: _Item
    rating: _Rating
    stddev: _Stddev
    low: _Low
    high: _High
    basis: Basis


class Predictions(BaseModel):
    model: Version
    predictions: list[Prediction]


class Reason(BaseModel):
    """One of the person's own ratings."""

    item: _Item
    title: _Title
    rating: float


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


class Recommendations(BaseModel):
    model: Version
    basis: Basis
    items: list[Recommendation]


class SimilarItem(BaseModel):
    item: _Item
    score: _Score
    title: _Title


class SimilarItems(BaseModel):
    model: Version
    items: list[SimilarItem]
