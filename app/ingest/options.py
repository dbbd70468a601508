"""What a user can say about a file. The routes take these as query parameters, the commands as flags."""

import codecs
from typing import ClassVar, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, field_validator

from ..ids import check_event_type, check_id

Format = Literal["delimited", "json", "jsonl", "parquet", "xlsx", "matrix-market", "xml"]
Shape = Literal["long", "wide", "blocks"]
Quote = Literal["double", "single", "none"]
Escape = Literal["doubled", "backslash"]
Decimal = Literal["point", "comma"]
DateFormat = Literal[
    "iso",
    "day-first",
    "month-first",
    "yyyymmdd",
    "serial",
    "seconds",
    "milliseconds",
    "microseconds",
    "nanoseconds",
]
Site = Literal["goodreads", "imdb", "letterboxd", "rankfill"]
PropertyType = Literal["text", "number", "boolean", "list", "date"]
ExportFormat = Literal["csv", "jsonl", "parquet"]
Subject = Literal["ratings", "events", "items", "users"]

NO_COLUMN = "none"
ALL = "all"
BLANK = "blank"
_SYMBOLS = {
    **{"comma": ",", "semicolon": ";", "colon": ":", "slash": "/", "pipe": "|", "bar": "|"},
    **{"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "},
}
_SEPARATORS = _SYMBOLS | {"newline": "\n", "\\n": "\n", "none": ""}
_COLUMN = "by name, or by position from 1"


def _symbol_for(text: str, symbols: dict[str, str]) -> str:
    """The symbol that a word stands for, in any case and also in the plural; or else the text itself."""
    return symbols.get(text.lower().replace("-", "").removesuffix("s"), text)


class FileOptions(BaseModel):
    """What is left out is detected."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    on_error: Literal["abort", "skip"] = Field(
        default="abort", description="On a bad row, store nothing (abort) or store the other rows (skip)."
    )
    dry_run: bool = Field(default=False, description="Read and check the whole file, but store nothing.")
    format: Format | None = Field(default=None, description="The kind of file.")
    member: str | None = Field(default=None, description="The file to read in a zip.")
    table: str | None = Field(
        default=None, description="The sheet of a workbook, or the key of the rows in a JSON object."
    )
    encoding: str | None = Field(default=None, description="The text encoding, such as utf-8 or cp1250.")
    delimiter: str | None = Field(
        default=None, description="One character, ::, or comma, semicolon, tab, pipe or space."
    )
    quote: Quote | None = Field(default=None, description="The quotes around fields.")
    escape: Escape | None = Field(default=None, description="How a quote is written inside a field.")
    header_line: int | None = Field(
        default=None, ge=0, description="The line that names the columns, or 0 if there is none."
    )
    source: Site | Literal["none"] | None = Field(
        default=None, description="Whose export the file is, or none to read it like any other."
    )
    verbatim: bool = Field(
        default=False, description="Take ids exactly as written: keep spaces around them, 42.0 and 1E+18."
    )
    drop_tracking: bool = Field(
        default=False, description="Where items are links, drop tracking parameters such as utm_source."
    )
    decimal: Decimal | None = Field(default=None, description="The decimal mark of the numbers.")
    item_column: str | None = Field(default=None, description=f"The column of item ids, {_COLUMN}.")
    title_column: str | None = Field(default=None, description=f"The column of titles, {_COLUMN}, or none.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            codec = codecs.lookup(name).name
            "a".encode(name)
        except (LookupError, ValueError):
            codec = None
        # These are Python's own text transforms, which no file is saved in.
        if codec in (None, "idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"):
            raise ValueError("not a known text encoding; try utf-8, utf-16, cp1252 or cp1250")
        return codec

    @field_validator("delimiter")
    @classmethod
    def _usable_delimiter(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = _symbol_for(text, _SYMBOLS)
        single = len(text) == 1 and text.isascii() and not text.isalnum() and text not in "\0\n\r\"'\\"
        if not single and text != "::":
            raise ValueError("must be one ASCII symbol, ::, or comma, semicolon, tab, pipe or space")
        return text


class InteractionOptions(FileOptions):
    """For ratings and events alike."""

    user: str | None = Field(default=None, description="Whose rows these are, in a one-person file.")
    user_column: str | None = Field(default=None, description=f"The column of user ids, {_COLUMN}.")
    timestamp_column: str | None = Field(
        default=None, description=f"The column of dates, {_COLUMN}, or none."
    )
    time_column: str | None = Field(
        default=None, description=f"The column of times of day, if the dates have none, {_COLUMN}, or none."
    )
    date_format: DateFormat | None = Field(default=None, description="How the dates are written.")
    timezone: str | None = Field(
        default=None, description="The zone of the dates that name none, such as Asia/Tokyo or +09:00."
    )
    timezone_column: str | None = Field(
        default=None, description=f"The column that gives each such date's zone, {_COLUMN}, or none."
    )
    list_column: str | None = Field(
        default=None, description=f"The column of the lists that led to the rows, {_COLUMN}, or none."
    )
    layout: Shape | None = Field(
        default=None,
        description="A row for each user and item (long), a column for each item (wide), "
        "or rows under a line that names their item (blocks).",
    )

    leave_out: list[str] | None = Field(
        default=None, description=f"A column of a wide table that is no item, {_COLUMN}. May be repeated."
    )

    @field_validator("user")
    @classmethod
    def _valid_id(cls, user: str | None) -> str | None:
        return None if user is None else check_id(user)


class RatingOptions(InteractionOptions):
    rating_column: str | None = Field(default=None, description=f"The column of ratings, {_COLUMN}.")
    unrated: list[str] | None = Field(
        default=None,
        description="A value that stands for no rating, such as 0, -1, NA or blank. Its rows are left out. "
        "Repeat it, or put commas between several.",
    )

    scale: list[str] | None = Field(
        default=None,
        description="The words that stand for the ratings 1, 2 and so on, such as Poor,Fair,Good. "
        "Repeat it, or put commas between them.",
    )

    @field_validator("unrated", "scale")
    @classmethod
    def _one_by_one(cls, codes: list[str] | None) -> list[str] | None:
        return codes and [code for several in codes for code in several.split(",")]


class EventOptions(InteractionOptions):
    type: str | None = Field(default=None, description="The type of every event, in a file of one kind.")
    type_column: str | None = Field(default=None, description=f"The column of types, {_COLUMN}, or none.")
    value_column: str | None = Field(
        default=None, description=f"The column of amounts, such as quantities or plays, {_COLUMN}, or none."
    )
    revenue_column: str | None = Field(
        default=None, description=f"The column of each row's revenue, for credit, {_COLUMN}, or none."
    )

    @field_validator("type")
    @classmethod
    def _valid_type(cls, name: str | None) -> str | None:
        return None if name is None else check_event_type(name)


class PropertyOptions(FileOptions):
    """For items and users alike."""

    properties: list[str] | None = Field(
        default=None,
        description="A column to keep as a property, or all for every further one. May be repeated.",
    )
    property_type: list[str] | None = Field(
        default=None,
        description="A column and the type of its property, such as price:number. "
        f"The types are {', '.join(get_args(PropertyType))}. May be repeated.",
    )
    date_format: DateFormat | None = Field(default=None, description="How the dates are written.")

    @field_validator("property_type")
    @classmethod
    def _column_and_type(cls, choices: list[str] | None) -> list[str] | None:
        for column, _, kind in (choice.rpartition(":") for choice in choices or ()):
            if not column or kind not in get_args(PropertyType):
                raise ValueError(f"must be a column, a colon and one of {', '.join(get_args(PropertyType))}")
        return choices


class UserOptions(PropertyOptions):
    user_column: str | None = Field(default=None, description=f"The column of user ids, {_COLUMN}.")
    # A file of users has no items, so these are no options of it.
    item_column: ClassVar[None] = None  # type: ignore[misc]
    title_column: ClassVar[None] = None  # type: ignore[misc]
    drop_tracking: ClassVar[bool] = False  # type: ignore[misc]


class ItemOptions(PropertyOptions):
    group_column: str | None = Field(
        default=None,
        description=f"The column of the ids that a product's variants share, {_COLUMN}, or none.",
    )
    description_column: str | None = Field(
        default=None, description=f"The column of descriptions, {_COLUMN}, or none."
    )
    tags_column: str | None = Field(default=None, description=f"The column of tags, {_COLUMN}, or none.")
    hidden_column: str | None = Field(
        default=None, description=f"The column that says which items are hidden, {_COLUMN}, or none."
    )
    published_column: str | None = Field(
        default=None, description=f"The column that says which items are shown, {_COLUMN}, or none."
    )
    missing: Literal["keep", "hide"] = Field(
        default="keep",
        description="With hide, the file is the whole catalogue, and hides the items it lacks.",
    )
    blank: Literal["keep", "clear", "clear-all"] = Field(
        default="keep",
        description="What a blank or a null does to a stored property. "
        "With clear-all, an item also loses those that the file has no column for.",
    )
    tag_separator: str | None = Field(
        default=None,
        min_length=1,
        description="What stands between the tags of one item: the text itself, or comma, semicolon, "
        "pipe, slash, space, tab, newline or none.",
    )

    @field_validator("tag_separator")
    @classmethod
    def _as_symbol(cls, text: str | None) -> str | None:
        return text and _symbol_for(text, _SEPARATORS)
