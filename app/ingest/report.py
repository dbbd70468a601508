"""What an import says about itself. The API serves these shapes as they are, so a released field stays."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from ..properties import Properties
from .options import DateFormat, Decimal, Escape, Format, Quote, Shape, Site, Subject

Role = Literal[
    "user",
    "item",
    "rating",
    "timestamp",
    "title",
    "tags",
    "hidden",
    "type",
    "value",
    "description",
    "property",
    "group",
    "list",
    "revenue",
    "described",
]
Compression = Literal["gzip", "bzip2", "xz", "zip"]
# Of one role. A wide table may have thousands.
_MOST_SUMMARISED = 40


class Column(BaseModel):
    position: int = Field(description="From 1.")
    name: str | None = Field(description="Null if the file has no header.")
    role: Role | None = Field(description="What it was read as. Null if it was ignored.")
    could_be: Role | None = Field(default=None, description="A role that a warning suggests for it.")


class Detected(BaseModel):
    """How the file was read. An option of the same name overrides a field; null means it does not apply."""

    format: Format = "delimited"
    compression: Compression | None = None
    member: str | None = None
    table: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    quote: Quote | None = None
    escape: Escape | None = None
    layout: Shape | None = Field(default=None, description="Null if it is long, as most are.")
    header_line: int | None = Field(default=None, description="0 if no line names the columns.")
    source: Site | None = None
    columns: list[Column] = []
    decimal: Decimal | None = None
    date_format: DateFormat | None = Field(default=None, description="The first that was met, if several.")
    tag_separator: str | None = None

    def summary(self) -> str:
        """The columns under their roles, such as: user 'id'; item 'sku'; ignored 'price' 'note'."""
        names: dict[str, list[str]] = {}
        for column in self.columns:
            names.setdefault(column.role or "ignored", []).append(repr(column.name or column.position))
        return "; ".join(
            " ".join([role, *each[:_MOST_SUMMARISED], *["…"] * (len(each) > _MOST_SUMMARISED)])
            for role, each in names.items()
        )


class BadRow(BaseModel):
    line: int = Field(description="Where the row starts, from 1. In Parquet and xlsx, the number of the row.")
    reason: str


class SkippedRows(BaseModel):
    """The rows that were skipped for one cause."""

    cause: str = Field(examples=["The row has no user"])
    bad: bool = Field(description="False for rows that are only left out, and never stop an import.")
    count: int
    rows: list[BadRow] = Field(description="The first 100 of them.")


class RatingPreview(BaseModel):
    user: str
    item: str
    rating: float
    timestamp: datetime | None
    title: str | None


class EventPreview(BaseModel):
    user: str = Field(examples=["ada"])
    item: str = Field(examples=["kettle"])
    type: str = Field(examples=["purchase"])
    value: float = Field(examples=[2])
    timestamp: datetime | None
    title: str | None


class ItemPreview(BaseModel):
    item: str
    title: str | None
    tags: list[str] | None
    hidden: bool | None
    description: str | None = None
    properties: Properties | None = None
    group: str | None = None


class UserPreview(BaseModel):
    user: str = Field(examples=["ada"])
    properties: Properties = Field(examples=[{"country": "NZ"}])


class ImportReport(BaseModel):
    accepted: int = Field(description="The valid rows, repeats included.")
    superseded: int = Field(
        description="Those of them that lost to a later one, or that repeat an event. "
        "A dry run compares within the file only."
    )
    new: int | None = Field(
        default=None, description="Those that added a rating, an event, an item or a user. Null in a dry run."
    )
    existing: int | None = Field(
        default=None,
        description="The other valid rows, which were already there, in the store or higher up in the file. "
        "They may have changed it. Null in a dry run.",
    )
    skipped: int = Field(description="The bad rows, and those that are left out with a warning.")
    errors: list[BadRow] = Field(description="The first 100 bad rows.")
    problems: list[SkippedRows] = Field(default=[], description="The skipped rows by cause, bad ones first.")
    looks_like: Subject | None = Field(
        default=None, description="The kind that the file seems to be, if it is another. A 422 has it too."
    )
    warnings: list[str] = Field(description="What was assumed, and the option that says otherwise.")
    summary: str = Field(default="", description="Which columns were used as what, and which were ignored.")
    dry_run: bool
    detected: Detected


class RatingImport(ImportReport):
    preview: list[RatingPreview] = Field(description="The first valid rows, as they were understood.")


class EventImport(ImportReport):
    preview: list[EventPreview] = Field(description="The first valid rows, as they were understood.")


class ItemImport(ImportReport):
    hidden: int = Field(default=0, description="The items that `missing=hide` hid, or in a dry run would.")
    preview: list[ItemPreview] = Field(description="The first valid rows, as they were understood.")


class UserImport(ImportReport):
    preview: list[UserPreview] = Field(description="The first valid rows, as they were understood.")
