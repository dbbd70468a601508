"""A column of one property. Its type is what an option says, or what other items have, or else its own.

In text the whole column decides its own type. JSON and Parquet give one to each value.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InvalidInputError
from ...properties import Properties, PropertyValue, check_property_name, check_property_value
from ...timestamps import EARLIEST, to_datetime
from ..columnar import distinct, flags, matches, read_distinct, trimmed
from ..errors import FileError, excerpt
from ..findings import Findings, Verdicts
from ..formats.cells import cell_text
from ..formats.table import WholeColumn
from ..options import DateFormat, Decimal, PropertyType
from ..source.encoding import UNDECODABLE
from .dates import ZERO_DATE, DateReader, are_dates
from .ids import UNDECODABLE_REASON
from .lists import as_list, as_pairs
from .nulls import MISSING, is_missing
from .numbers import NumberReader
from .property_types import BOOLEANS, ISO_DATE, LOCAL_BOOLEANS, Census, amounts_of, is_money

_FLAGS = BOOLEANS | LOCAL_BOOLEANS | {"1": True, "1.0": True, "0": False, "0.0": False}
_ISO_DATE = re.compile(ISO_DATE)


class PropertyColumn(NamedTuple):
    name: str
    words: str
    """Of its name, in small letters."""
    reference: str
    """How an option names it."""
    cells: WholeColumn
    typed: bool
    """Whether each cell is JSON."""
    wanted: PropertyType | None = None
    elsewhere: Sequence[PropertyValue] = ()
    """Some of the values that it has on other items."""


def type_of(value: PropertyValue) -> PropertyType:
    if isinstance(value, str):
        return "date" if _ISO_DATE.match(value) else "text"
    return "boolean" if isinstance(value, bool) else "list" if isinstance(value, list) else "number"


class PropertyReader:
    def __init__(
        self, column: PropertyColumn, decimal: Decimal | None, dates: DateFormat | None, findings: Findings
    ) -> None:
        self._column, self._findings = column, findings
        self._census = Census(column.words)
        self._label = excerpt(column.name)
        self._money = is_money(column.words) or column.wanted == "number"
        self._dates = DateReader(dates, self._whole_text, findings)
        self._numbers = NumberReader(
            decimal,
            lambda: ((lines, amounts_of(texts, self._money)[0]) for lines, texts in self._whole_text()),
            findings,
            column.name,
        )

    def survey(self, batches: list[pa.Array]) -> None:
        """The whole column must have passed through here before any of it is read."""
        cells = distinct(pa.concat_arrays(batches))[0]
        texts = trimmed(self._texts(cells))
        present = ~matches(texts, f"{MISSING}|{ZERO_DATE}")
        self._census.count(texts.filter(present))
        if self._column.typed:
            quoted = flags(pc.starts_with(cells, '"'))[present]
            self._census.any_quoted |= bool(quoted.any())
            self._census.any_unquoted |= not quoted.all()

    def read(self, cells: pa.Array, verdicts: Verdicts) -> list[Properties]:
        """What each row says: nothing, this property, or several from a list of names and values."""
        converted = (
            self._converted(self._texts(distinct(cells)[0])) if self._type in ("number", "date") else {}
        )
        values, rows = read_distinct(
            cells,
            lambda cell: self._read(cell, converted),
            f"The value in {self._label} is not valid",
            verdicts,
        )
        return [values[row] or {} for row in rows.tolist()]

    def _read(self, cell: str, converted: dict[str, Any]) -> Properties:
        if UNDECODABLE in cell:
            raise InvalidInputError(f"the column {self._label} {UNDECODABLE_REASON}")
        try:
            return spread(self._column.name, self._value(cell, converted)) if cell.strip() else {}
        except InvalidInputError as error:
            raise InvalidInputError(f"in {self._label}, {error.detail}") from None

    def _value(self, cell: str, converted: dict[str, Any]) -> Any:
        typed, kind = self._column.typed, self._type
        own = json.loads(cell) if typed else cell.strip()
        if kind is None or isinstance(own, list | dict) or (typed and kind == "number" and _is_number(own)):
            return own
        text = own.strip() if isinstance(own, str) else cell
        if kind == "text":
            return own if isinstance(own, str) else text
        if is_missing(text) or (kind == "date" and re.match(ZERO_DATE, text)):
            return None
        if (value := self._as(kind, text, converted)) is not None:
            return value
        if kind == "number" == self._census.type and not typed:
            raise InvalidInputError(f"{excerpt(text)} is not a number")
        self._findings.warn(
            f"odd {self._column.name}",
            f"In the column {self._label}, values such as {excerpt(text)} are no {kind}, and were kept as "
            f"they are. A filter on {kind}s passes over them.",
        )
        return own

    def _as(self, kind: PropertyType, text: str, converted: dict[str, Any]) -> Any:
        if kind == "boolean":
            return _FLAGS.get(text.lower())
        if kind == "list":
            if (values := as_list(text, bare_brackets=True)) is not None:
                return values
            mark = next((mark for mark in "|;," if mark in self._census.separators), "|")
            return [part.strip() for part in text.split(mark) if part.strip()]
        if kind == "number" and text.lower() in BOOLEANS:
            return int(BOOLEANS[text.lower()])
        return converted.get(text)

    def _converted(self, texts: pa.Array) -> dict[str, Any]:
        """Numbers and dates follow the rest of their column, and are read together."""
        if self._type == "number":
            numbers = self._numbers.read(amounts_of(texts, self._money)[0]).tolist()
            return {
                text.strip(): _number(value) for text, value in zip(texts.to_pylist(), numbers, strict=True)
            }
        texts = texts.filter(are_dates(texts))
        moments = zip(texts.to_pylist(), self._dates.read(texts).tolist(), strict=True)
        return {text.strip(): _iso(text.strip(), micros) for text, micros in moments if micros >= EARLIEST}

    def _texts(self, cells: pa.Array) -> pa.Array:
        """Cells of JSON as they would be written in a CSV."""
        if not self._column.typed:
            return cells
        if not flags(pc.match_substring(cells, "\\")).any():
            return pc.if_else(pc.starts_with(cells, '"'), pc.utf8_slice_codeunits(cells, 1, -1), cells)
        return pa.array(
            [cell_text(json.loads(cell)) if cell[:1] == '"' else cell for cell in cells.to_pylist()],
            pa.string(),
        )

    def _whole_text(self) -> Iterator[tuple[Any, pa.Array]]:
        return ((lines, self._texts(cells)) for lines, cells in self._column.cells())

    @cached_property
    def _type(self) -> PropertyType | None:
        """None where each value keeps the type that it has in the file."""
        column, census = self._column, self._census
        if column.wanted:
            return column.wanted
        own = None if column.typed and census.type != "date" else census.type
        usual = next((kind for kind, _ in Counter(map(type_of, column.elsewhere)).most_common(1)), None)
        kind = own if usual is None or (usual, own) == ("text", "date") else usual
        if kind == "date" and census.any_year_last and (error := self._fault_in_dates()):
            self._findings.warn(column.name, f"The column {self._label} was kept as text. {error}")
            return None if column.typed else "text"
        if (doubt := census.doubt(column.typed)) and (usual in (None, "text") or doubt[1] is None):
            cause, other = doubt
            remedy = f" To read it as {other}s, set `property_type={column.reference}:{other}`." * bool(other)
            self._findings.warn(column.name, f"The column {self._label} {cause}.{remedy}")
        return "text" if kind == "number" and not column.typed and len(census.currencies) > 1 else kind

    def _fault_in_dates(self) -> str | None:
        try:
            for _, texts in self._whole_text():
                texts = distinct(texts)[0]
                self._dates.read(texts.filter(are_dates(texts)))
        except FileError as error:
            return error.detail
        return None


def spread(name: str, value: Any) -> Properties:
    """The checked property, or one for each entry if the value is a list of names and values."""
    if isinstance(value, str | int | float):
        return {} if value == "" else {name: check_property_value(value)}
    values = {f"{name}.{key}": each for key, each in (as_pairs(value) or {}).items()} or {name: value}
    return {
        key if key == name else check_property_name(key): check_property_value(_flat(each))
        for key, each in values.items()
        if each not in (None, "", {})
    }


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _number(value: float) -> int | float | None:
    if not np.isfinite(value):
        return None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _iso(text: str, micros: int) -> str:
    """ISO 8601 stays as it is. Any other spelling becomes a day, or a moment in UTC."""
    if _ISO_DATE.match(text):
        return text
    moment = to_datetime(micros).isoformat().replace("+00:00", "Z")
    return moment if ":" in text else moment.removesuffix("T00:00:00Z")


def _flat(value: Any) -> Any:
    """A property has no parts but text, so a nested entry gives its name, or else its JSON."""
    return (
        [_text(entry) for entry in value if entry is not None]
        if isinstance(value, list)
        else (_text(value) if isinstance(value, dict) else value)
    )


def _text(entry: Any) -> str:
    entry = entry.get("name", entry) if isinstance(entry, dict) else entry
    return entry if isinstance(entry, str) else json.dumps(entry, ensure_ascii=False, default=str)
