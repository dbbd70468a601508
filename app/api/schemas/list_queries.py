"""The list options as query strings, derived from `ListOptions`."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, get_origin

from fastapi import Query
from pydantic import BaseModel, Field, create_model

from ...fields import Id, TextId
from ...serving.options import DEFAULTS, USES, ListOptions, Use

# Everything in a query string is text.
_AS_TEXT: dict[Any, Any] = {list[Id]: list[TextId]}


class _ListParameters(BaseModel):
    @cached_property
    def options(self) -> ListOptions:
        """It is kept, since the fast path hands one instance to every request with the same query string."""
        return DEFAULTS.model_copy(update={name: getattr(self, name) for name in self.model_fields_set})


def _parameters(name: str, takes: Callable[[Use], bool]) -> type[_ListParameters]:
    fields: dict[str, Any] = {}
    for option, field in ListOptions.model_fields.items():
        if USES[option].in_query and takes(USES[option]):
            kind: Any = Annotated[_AS_TEXT.get(field.annotation, field.annotation), Field(), *field.metadata]
            default = (
                {"default_factory": list}
                if get_origin(field.annotation) is list
                else {"default": field.default}
            )
            fields[option] = kind, Field(**default, description=field.description)
    return create_model(name, __base__=_ListParameters, **fields)


if TYPE_CHECKING:
    UserListParameters = _ListParameters
    SimilarListParameters = _ListParameters
else:
    UserListParameters = Annotated[_parameters("UserListParameters", lambda _: True), Query()]
    SimilarListParameters = Annotated[
        _parameters("SimilarListParameters", lambda use: use.for_similar), Query()
    ]
