from pydantic import BaseModel, Field

from ...fields import Body
from ...serving.results import PropertyValue
from .items import Edits

_PROPERTIES = {"country": "NZ", "age": 34, "interests": ["cycling"], "_subscribed": True}


class UserEdit(Body):
    properties: Edits | None = Field(
        default=None,
        description="As for an item. One whose name begins with `_` is for filters alone, and never informs "
        "the model.",
        examples=[_PROPERTIES],
    )


class UserProperties(BaseModel):
    user: str = Field(examples=["ada"])
    properties: dict[str, PropertyValue] = Field(examples=[_PROPERTIES])
