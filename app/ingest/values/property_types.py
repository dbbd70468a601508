"""The type of a property, from all of its column's text."""

import re
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from ..columnar import as_figures, matches
from ..errors import excerpt
from ..options import PropertyType
from .dates import DATE_NAME, WORDED_DATE, are_dates
from .epochs import NUMBER
from .lists import as_list
from .numbers import SPELLINGS

BOOLEANS = dict.fromkeys(("true", "yes", "t", "y"), True) | dict.fromkeys(("false", "no", "f", "n"), False)
LOCAL_BOOLEANS = {
    **dict.fromkeys(("wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), True),
    **dict.fromkeys(("falsch", "faux", "falso", "onwaar"), False),
}
"""As spreadsheets in other languages save them. They are words too, so they only raise a doubt."""
ISO_DATE = r"^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d(:?\d\d)?)?)?$"

# Digits that name something: a leading zero or plus, or more of them than a number keeps.
_CODE = r"^(0[0-9]|\+[0-9]{7})|^-?[0-9]{16,}$|^[0-9]+[eE][0-9]+$"
_CODE_NAME = re.compile(
    r"(.* )?(ids?|code|sku|mpn|isbn|ean|upc|gtin|asin|zip|plz|phone|tel|fax"
    r"|(zip|post|bar)code|(imdb|tmdb)id) ?\d*"
)
_SYMBOL = "[$€£¥₹₩₽₺₪฿]"
_CURRENCY = rf"[A-Z]{{0,2}}{_SYMBOL}|[A-Z]{{3}}|kr\.?|Rs\.?|zł|Kč|Ft|lei|円|元|원"
_WITH_A_SYMBOL = rf"^{_SYMBOL} ?[0-9][0-9.,]*$|^[0-9][0-9., ]*{_SYMBOL}$"
_PRICE = rf"^(?P<before>(?:{_CURRENCY})?) ?(?P<amount>.*?) ?(?P<after>(?:{_CURRENCY})?)$"
_MONEY_NAME = re.compile("price|cost|msrp|fee|amount|preis|prix|precio")
# 1.2.10 and 10-12-14 are as likely a version or three sizes, and so is 2024.1.15 under such a name.
_HARDLY_A_DATE = r"^\d{1,2}[-.]\d{1,2}[-.]\d\d$"
_VERSION_NAME = re.compile("version|build|model")
# Under such a name, NO is Norway.
_PLACE_NAME = re.compile("countr|land|origin|market|region|lang|locale|sold in|made in")
_BARRED = r"^[^|\n]{1,60}(\|[^|\n]{1,60})+$"
# In prose a space follows a comma or a semicolon, and in a number a digit does.
_JOINED = r"^\pL[\pL -]{0,30}([,;]\pL[\pL -]{0,30})+$"
# What a spreadsheet makes of a date when its cell shows no day, or no year.
_PARTIAL_DATE = r"^(\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d)$"
# Of a column's distinct values. A few titles have a bar in them too.
_BARRED_SHARE = 0.1


def amounts_of(cells: pa.Array, money: bool) -> tuple[pa.Array, pa.Array]:
    """The cells without the currency of a price, and those currencies."""
    texts = as_figures(cells)
    if not money:
        return texts, pa.repeat("", len(texts))
    before, amounts, after = (
        part.fill_null("") for part in pc.extract_regex(texts, f"(?s){_PRICE}").flatten()
    )
    return amounts, pc.binary_join_element_wise(before, after, "")


def is_money(words: str) -> bool:
    return bool(_MONEY_NAME.search(words))


@dataclass
class Census:
    """How many of a column's distinct values could be of each type."""

    words: str
    """Of the column's name."""
    total: int = 0
    numbers: int = 0
    written_dates: int = 0
    doubtful_dates: int = 0
    """Numbers under the name of a date, and figures such as 14.03.25 under any other."""
    like_dates: int = 0
    """Whether or not they can be read."""
    with_digits: int = 0
    barred: int = 0
    joined: int = 0
    with_a_symbol: int = 0
    all_lists: bool = True
    any_code: bool = False
    any_year_last: bool = False
    """Whether a date starts with a day and a month, whose order must then be found."""
    any_quoted: bool = False
    """Whether JSON or Parquet has some of the values as text."""
    any_unquoted: bool = False
    no_number: str | None = None
    separators: set[str] = field(default_factory=set)
    currencies: set[str] = field(default_factory=set)
    first_values: set[str] = field(default_factory=set)

    def count(self, texts: pa.Array) -> None:
        """`texts` are distinct and trimmed, and none is missing."""
        amounts, marks = amounts_of(texts, is_money(self.words))
        numeric = matches(amounts, "|".join(SPELLINGS.values()))
        self.total, self.numbers = self.total + len(texts), self.numbers + int(numeric.sum())
        self.any_code |= bool(matches(amounts, _CODE).any())
        self.currencies |= set(pc.unique(marks.filter(numeric)).to_pylist()) - {""}
        self.no_number = self.no_number or next(iter(texts.filter(~numeric)[:1].to_pylist()), None)
        self.all_lists = self.all_lists and all(as_list(text.as_py(), True) is not None for text in texts)
        self.first_values |= set(pc.unique(pc.utf8_lower(texts))[: len(BOOLEANS) + 1].to_pylist())
        self.with_digits += int(matches(texts, "[0-9]").sum())
        self.with_a_symbol += int(matches(texts, _WITH_A_SYMBOL).sum())
        self.barred += int(matches(texts, _BARRED).sum())
        self.joined += int(matches(texts, _JOINED).sum())
        self.separators |= {mark for mark in "|;," if matches(texts, rf"^[^\[{{].*[{mark}]").any()}
        self._count_dates(texts)

    def _count_dates(self, texts: pa.Array) -> None:
        named = DATE_NAME.search(self.words)
        texts = texts.filter(matches(texts, r"^.{0,40}\d\d.{0,60}$"))
        if not len(texts):
            return
        self.any_year_last |= bool(matches(as_figures(texts), r"^\d\d?[-/.] ?\d\d?[-/.]").any())
        numeric = matches(texts, NUMBER)
        unsure = matches(texts, _HARDLY_A_DATE) & (not named)
        written = texts.filter(~numeric & ~unsure)
        self.written_dates += int(are_dates(written).sum())
        doubtful = numeric if named else unsure & matches(texts, "^.{8}$")
        self.doubtful_dates += int(are_dates(texts.filter(doubtful)).sum())
        self.like_dates += int(
            matches(written, rf"(19|20)\d\d|{_PARTIAL_DATE}" if named else WORDED_DATE).sum()
        )

    @property
    def type(self) -> PropertyType:
        values = self.first_values
        # A lone letter is as likely a size or a sex, so it takes its opposite to make it a boolean.
        if (
            values
            and values <= BOOLEANS.keys()
            and (min(map(len, values)) > 1 or values in ({"t", "f"}, {"y", "n"}))
        ):
            return "text" if values == {"no"} and _PLACE_NAME.search(self.words) else "boolean"
        if self.total and self.all_lists:
            return "list"
        if 2 * self.written_dates > self.total and not (self._is_code or _VERSION_NAME.search(self.words)):
            return "date"
        return "number" if self._is_numeric and not self.no_number and len(self.currencies) < 2 else "text"

    def doubt(self, typed: bool) -> tuple[str, PropertyType | None] | None:
        """Why the column may be of another type than it is read as, and which."""
        if 2 * self.doubtful_dates > self.total and self.type != "date" and not self._is_code:
            return "was kept as it is, though its figures look like dates", "date"
        if self.type == "number" and self.any_quoted and (self.any_unquoted or is_money(self.words)):
            return "holds amounts as text, which a filter may pass over", "number"
        if self.type == "boolean" and self.any_quoted:
            return "holds flags as text, which a filter on true or false passes over", "boolean"
        if self.type != "text":
            return None
        if self._is_numeric and len(self.currencies) > 1:
            return "was kept as text, since it has several currencies", None
        if self._is_numeric and (not typed or is_money(self.words)):
            return f"was kept as text, since {excerpt(self.no_number or '')} is no number", "number"
        if 2 * self.with_a_symbol > self.total:
            return "was kept as text, though it looks like prices", "number"
        if self.barred > _BARRED_SHARE * self.total:
            return "was kept as text, though it has bars between its values", "list"
        if self.joined > _BARRED_SHARE * self.total:
            return "was kept as text, though it looks like lists", "list"
        if self.first_values and self.first_values <= LOCAL_BOOLEANS.keys():
            return "was kept as text, though it looks like true and false", "boolean"
        if 2 * self.with_digits > self.total and self.no_number and self.words.endswith("price"):
            return f"was kept as text, since {excerpt(self.no_number)} is no number", None
        if 2 * self.like_dates > self.total:
            return "was kept as text, since its dates cannot be read. Write them as 2024-01-31", None
        return None

    @property
    def _is_code(self) -> bool:
        return bool(_CODE_NAME.fullmatch(self.words))

    @property
    def _is_numeric(self) -> bool:
        return 2 * self.numbers > self.total and not self.any_code and not self._is_code
