"""How delimited text is punctuated, and the careful way to split one record of it."""

import re
from dataclasses import dataclass
from functools import cached_property

from ..options import Escape, Quote

QUOTES: dict[Quote, str] = {"double": '"', "single": "'", "none": ""}


@dataclass(frozen=True)
class Dialect:
    """A delimiter of one space stands for any run of spaces and tabs."""

    delimiter: str
    quote: Quote = "double"
    escape: Escape = "doubled"
    lenient: bool = False
    """Whether a quote that never closes is an ordinary character."""

    @property
    def mark(self) -> str:
        return QUOTES[self.quote]

    def split(self, data: bytes, start: int) -> tuple[list[str] | None, int]:
        """The cells of the record at `start`, and where the next begins. `data` ends with a line end.

        The cells are None if a quote opens and never closes. A field counts as quoted only if its closing
        quote ends it, so `"Heroes" (1977)` keeps its quotes and a stray one cannot swallow the rows below.
        """
        cells: list[str] = []
        position = start
        while True:
            field = self._field.match(data, position)
            if field is None:
                return None, data.index(b"\n", start) + 1
            if field["quoted"] is not None:
                cells.append(self._unescape(field["quoted"].decode(), quoted=True))
            else:
                cells.append(self._unescape(field["bare"].decode(), quoted=False))
            position = field.end()
            if field["last"]:
                return cells, position

    def plain_line(self, fields: int, blank_fields: int, delimiter: str) -> str:
        """A pattern for the lines that any CSV parser reads alike: whole, of one width, simply quoted."""
        between = f"\\x{ord(delimiter):02x}"
        never = "\\\\" if self.escape == "backslash" else ""
        field = f"[^{between}{self.mark}{never}]*"
        if self.delimiter == " ":
            field = f"[^ \\t{self.mark}{never}]+"
        if self.mark and delimiter == self.delimiter:
            field = f"(?:{field}|{self.mark}(?:[^{self.mark}{never}]|{self.mark * 2})*{self.mark})"
        return f"^{field}(?:{between}{field}){{{fields - 1}}}{between * blank_fields}$"

    @cached_property
    def _field(self) -> re.Pattern[bytes]:
        spaces = "[ ]*+" if self.delimiter == "\t" else r"[ \t]*+"
        between = re.escape(self.delimiter)
        margin, padding = "", spaces
        if self.delimiter == " ":
            between, margin, padding = r"[ \t]++", spaces, ""
        mark = self.mark or "(?!)"
        escaped = r"\\[^\n]|" if self.escape == "backslash" else ""
        quoted = rf"{spaces}{mark}(?P<quoted>(?:{escaped}{mark}{mark}|(?!{mark}).)*+){mark}{padding}"
        unclosed = "(?!)" if self.lenient else rf"{spaces}{mark}[^{self.mark}\n]*+\n"
        bare = rf"(?!{unclosed}){margin}(?P<bare>(?:{escaped}(?!{between})[^\n])*+)"
        return re.compile(rf"(?:{quoted}|{bare})(?:(?P<last>{margin}\n)|{between})".encode(), re.DOTALL)

    def _unescape(self, text: str, quoted: bool) -> str:
        doubled = self.mark * 2 if quoted else ""
        if self.escape == "doubled":
            return text.replace(doubled, self.mark) if doubled else text
        escapes = f"\\\\([\\\\{self.mark}{re.escape(self.delimiter[0])}])|{doubled or '(?!)'}"
        return re.sub(escapes, lambda match: match[1] or self.mark, text)
