from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, Field

from ...ids import check_title
from ...limits import MAX_TAGS, MAX_TITLE_LENGTH
from ...store.items import catalogue
from .fields import Body, NextCursor, Tag

_Title = Annotated[str, AfterValidator(check_title), Field(json_schema_extra={"maxLength": MAX_TITLE_LENGTH})]


class ItemEdit(Body):
    """Null resets a field: no title, no tags, not hidden."""

    title: _Title | None = Field(default=None, examples=["Alien (1979)"])
    tags: list[Tag] | None = Field(default=None, max_length=MAX_TAGS, examples=[["horror", "sci-fi"]])
    hidden: bool | None = Field(default=None, description="A hidden item is in no list.", examples=[False])

    def fields(self, *, merge: bool) -> catalogue.ItemFields:
        fields: catalogue.ItemFields = {}
        if not merge or "title" in self.model_fields_set:
            fields["title"] = self.title
        if not merge or "tags" in self.model_fields_set:
            fields["tags"] = tuple(dict.fromkeys(self.tags or ()))
        if not merge or "hidden" in self.model_fields_set:
            fields["hidden"] = bool(self.hidden)
        return fields


class Item(BaseModel):
    item: str = Field(examples=["alien"])
    title: str | None = Field(examples=["Alien (1979)"])
    tags: list[str] = Field(examples=[["horror", "sci-fi"]])
    hidden: bool = Field(examples=[False])
    ratings: int = Field(description="How many it has.", examples=[291])

    @classmethod
    def of(cls, item: catalogue.StoredItem) -> Self:
        return cls(
            item=item.id,
            title=item.title,
            tags=list(item.tags),
            hidden=item.hidden,
            ratings=item.rating_count,
        )


class Items(BaseModel):
    items: list[Item]
    next_cursor: NextCursor
