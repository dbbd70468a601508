"""A column of one property. In text the whole column decides its type; JSON and Parquet have their own."""

import json
import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InvalidInputError
from ...properties import PropertyValue, check_property_value
from ..columnar import as_figures, distinct, matches, read_distinct, trimmed
from ..errors import excerpt
from ..findings import Findings, Verdicts
from ..formats.table import WholeColumn
from ..options import Decimal
from ..source.encoding import UNDECODABLE
from .ids import UNDECODABLE_REASON
from .lists import as_list
from .nulls import MISSING, is_missing
from .numbers import SPELLINGS, NumberReader

_Type = Literal["boolean", "number", "list", "text"]

_BOOLEANS = {
    "true": True,
    "yes": True,
    "t": True,
    "y": True,
    "false": False,
    "no": False,
    "f": False,
    "n": False,
}
# Digits that name something: a leading zero or plus, or more of them than a number keeps.
_CODE = r"^(0[0-9]|\+[0-9]{7})|^-?[0-9]{16,}$|^[0-9]+[eE][0-9]+$"
_CODE_NAME = re.compile(
    r"(.* )?(ids?|code|sku|mpn|isbn|ean|upc|gtin|asin|zip|plz|phone|tel|fax"
    r"|(zip|post|bar)code|(imdb|tmdb)id) ?\d*"
)
_CURRENCY = r"[$€£¥₹]|[A-Z]{3}"
_PRICE = rf"^(?P<before>(?:{_CURRENCY})?) ?(?P<amount>.*?) ?(?P<after>(?:{_CURRENCY})?)$"
_MONEY_NAME = re.compile("price|cost|msrp|fee|amount|preis|prix|precio", re.IGNORECASE)


class PropertyReader:
    def __init__(
        self, name: str, typed: bool, decimal: Decimal | None, column: WholeColumn, findings: Findings
    ) -> None:
        """If `typed`, each cell is JSON."""
        self._name, self._typed, self._column, self._findings = name, typed, column, findings
        self._cause = f"The value in {excerpt(name)} is not valid"
        self._numbers = NumberReader(
            decimal, lambda: ((lines, self._amounts(cells)[0]) for lines, cells in column()), findings, name
        )

    def read(self, cells: pa.Array, verdicts: Verdicts) -> list[PropertyValue | None]:
        if not self._typed and self._type == "number":
            numbers = self._numbers.read(self._amounts(cells)[0])
            verdicts.refuse(
                ~np.isfinite(numbers) & ~matches(cells, MISSING),
                self._cause,
                lambda row: f"in {excerpt(self._name)}, {excerpt(cells[row].as_py())} is not a number",
            )
            return [_number(value) for value in numbers.tolist()]
        values, rows = read_distinct(cells, self._value, self._cause, verdicts)
        return [values[row] for row in rows.tolist()]

    def _value(self, cell: str) -> PropertyValue | None:
        if not (text := cell.strip()):
            return None
        if UNDECODABLE in text:
            raise InvalidInputError(f"the column {excerpt(self._name)} {UNDECODABLE_REASON}")
        value: Any = text
        if self._typed:
            value = json.loads(text)
        elif self._type != "text" and is_missing(text):
            return None
        elif self._type != "text":
            value = _BOOLEANS[text.lower()] if self._type == "boolean" else _as_list(text)
        try:
            return None if value in ("", {}) else check_property_value(_flat(value))
        except InvalidInputError as error:
            raise InvalidInputError(f"in {excerpt(self._name)}, {error.detail}") from None

    def _amounts(self, cells: pa.Array) -> tuple[pa.Array, pa.Array]:
        """The cells without the currency of a price, and those currencies."""
        texts = as_figures(cells)
        if not _MONEY_NAME.search(self._name):
            return texts, pa.repeat("", len(texts))
        before, amounts, after = (
            part.fill_null("") for part in pc.extract_regex(texts, f"(?s){_PRICE}").flatten()
        )
        return amounts, pc.binary_join_element_wise(before, after, "")

    def _present(self) -> Iterator[pa.Array]:
        for _, cells in self._column():
            texts = trimmed(distinct(cells)[0])
            yield texts.filter(~matches(texts, MISSING))

    @cached_property
    def _type(self) -> _Type:
        words: set[str] = set()
        currencies: set[str] = set()
        lists, codes, numbers, total, odd = True, False, 0, 0, None
        for texts in self._present():
            amounts, marks = self._amounts(texts)
            numeric = matches(amounts, "|".join(SPELLINGS.values()))
            codes |= bool(matches(amounts, _CODE).any())
            numbers, total = numbers + int(numeric.sum()), total + len(texts)
            currencies |= set(pc.unique(marks.filter(numeric)).to_pylist()) - {""}
            odd = odd or next(iter(texts.filter(~numeric)[:1].to_pylist()), None)
            lists = lists and all(_as_list(text.as_py()) is not None for text in texts)
            words |= set(pc.unique(pc.utf8_lower(texts))[: len(_BOOLEANS) + 1].to_pylist())
        # A lone letter is as likely a size or a sex, so it takes its opposite to make it a boolean.
        if (
            words
            and words <= _BOOLEANS.keys()
            and (min(map(len, words)) > 1 or words in ({"t", "f"}, {"y", "n"}))
        ):
            return "boolean"
        if total and lists:
            return "list"
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", self._name).strip().lower()
        if codes or _CODE_NAME.fullmatch(spaced) or 2 * numbers <= total:
            return "text"
        if odd or len(currencies) > 1:
            cause = f"{excerpt(odd)} is no number" if odd else "it has several currencies"
            self._findings.warn(
                f"text {self._name}", f"The column {excerpt(self._name)} was kept as text, since {cause}."
            )
            return "text"
        return "number"


def _as_list(text: str) -> list[Any] | None:
    return as_list(text, bare_brackets=True)


def _number(value: float) -> int | float | None:
    if not np.isfinite(value):
        return None
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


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
