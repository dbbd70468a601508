from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, Field, WithJsonSchema
from typing_extensions import TypeAliasType

from ...fields import Body, Id, Tag
from ...ids import check_description, check_title
from ...limits import MAX_DESCRIPTION_LENGTH, MAX_TAGS, MAX_TITLE_LENGTH
from ...properties import check_properties
from ...serving.results import PROPERTY_KINDS, NextCursor, PropertyValue
from ...store.items import catalogue

_Title = Annotated[str, AfterValidator(check_title), Field(json_schema_extra={"maxLength": MAX_TITLE_LENGTH})]
_Description = Annotated[
    str, AfterValidator(check_description), Field(json_schema_extra={"maxLength": MAX_DESCRIPTION_LENGTH})
]

PropertyEdit = TypeAliasType(
    "PropertyEdit", Annotated[Any, WithJsonSchema({"anyOf": [*PROPERTY_KINDS, {"type": "null"}]})]
)
Edits = Annotated[dict[str, PropertyEdit], AfterValidator(check_properties)]

_PROPERTIES = {"price": 9.99, "studio": "Brandywine", "in stock": True, "languages": ["en", "fr"]}
_DESCRIPTION = "A freighter's crew answers a distress call."


class ItemEdit(Body):
    """Null resets a field: no title, description, tags, properties or group, and not hidden."""

    title: _Title | None = Field(default=None, examples=["Alien (1979)"])
    tags: list[Tag] | None = Field(default=None, max_length=MAX_TAGS, examples=[["horror", "sci-fi"]])
    hidden: bool | None = Field(default=None, description="A hidden item is in no list.", examples=[False])
    description: _Description | None = Field(default=None, examples=[_DESCRIPTION])
    properties: Edits | None = Field(
        default=None,
        description="Text, numbers, booleans and lists of text. `PATCH` merges them, and null removes one.",
        examples=[_PROPERTIES],
    )
    group: Id | None = Field(
        default=None,
        description="An id that its variants share. A list holds one of them at most.",
        examples=[None],
    )

    def fields(self, *, merge: bool) -> catalogue.ItemFields:
        fields: catalogue.ItemFields = {}
        if not merge or "title" in self.model_fields_set:
            fields["title"] = self.title
        if not merge or "tags" in self.model_fields_set:
            fields["tags"] = tuple(dict.fromkeys(self.tags or ()))
        if not merge or "hidden" in self.model_fields_set:
            fields["hidden"] = bool(self.hidden)
        if not merge or "description" in self.model_fields_set:
            fields["description"] = self.description
        if not merge or "properties" in self.model_fields_set:
            fields["properties"] = self.properties or {}
        if not merge or "group" in self.model_fields_set:
            fields["group"] = self.group
        return fields


class Item(BaseModel):
    item: str = Field(examples=["alien"])
    title: str | None = Field(examples=["Alien (1979)"])
    tags: list[str] = Field(examples=[["horror", "sci-fi"]])
    hidden: bool = Field(examples=[False])
    description: str | None = Field(examples=[_DESCRIPTION])
    properties: dict[str, PropertyValue] = Field(examples=[_PROPERTIES])
    group: str | None = Field(default=None, examples=[None])
    ratings: int = Field(description="How many it has.", examples=[291])
    mean_rating: float | None = Field(default=None, description="Their mean, if it has any.", examples=[4.03])

    @classmethod
    def of(cls, item: catalogue.StoredItem) -> Self:
        return cls(
            item=item.id,
            title=item.title,
            tags=list(item.tags),
            hidden=item.hidden,
            description=item.description,
            properties=item.properties,
            group=item.group,
            ratings=item.rating_count,
            mean_rating=item.rating_sum / item.rating_count if item.rating_count else None,
        )


class EventCount(BaseModel):
    type: str = Field(examples=["purchase"])
    events: int = Field(examples=[57])
    users: int = Field(description="How many users those events are from.", examples=[41])


class ItemCounts(BaseModel):
    item: str = Field(examples=["alien"])
    ratings: int = Field(examples=[291])
    types: list[EventCount] = Field(description="The commonest first.")


class Items(BaseModel):
    items: list[Item]
    next_cursor: NextCursor
