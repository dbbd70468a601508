"""The list options as query strings, derived from `ListOptions`."""

from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

from fastapi import Query
from pydantic import BaseModel, Field

from ...fields import Id, TextId
from ...serving.options import DEFAULTS, USES, ListOptions, derive_model
from ...serving.request_context import ContextAsText

# Everything in a query string is text.
_AS_TEXT: dict[str, Any] = {
    name: list[TextId] for name, field in ListOptions.model_fields.items() if field.annotation == list[Id]
} | {"context": ContextAsText | None}


class _ListParameters(BaseModel):
    @cached_property
    def options(self) -> ListOptions:
        """It is kept, since the fast path hands one instance to every request with the same query string."""
        return DEFAULTS.model_copy(
            update={name: getattr(self, name) for name in self.model_fields_set & USES.keys()}
        )


class _OfAnItem(_ListParameters):
    user: TextId | None = Field(
        default=None,
        description="Who sees the list. What they have had is left out, and they can be credited.",
    )


if TYPE_CHECKING:
    UserListParameters = _ListParameters
    SimilarListParameters = _OfAnItem
    TogetherListParameters = _OfAnItem
else:
    UserListParameters = Annotated[
        derive_model("UserListParameters", _ListParameters, lambda use: use.in_query, _AS_TEXT), Query()
    ]
    SimilarListParameters = Annotated[
        derive_model(
            "SimilarListParameters", _OfAnItem, lambda use: use.in_query and use.for_similar, _AS_TEXT
        ),
        Query(),
    ]
    TogetherListParameters = Annotated[
        derive_model("TogetherListParameters", _OfAnItem, lambda use: use.in_query, _AS_TEXT, but="order"),
        Query(),
    ]
