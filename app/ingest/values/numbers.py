"""A column of numbers. 4.5 and 4,5 speak for themselves; 1,234 follows the rest of its column."""

import math
import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..columnar import as_figures, distinct, flags, matches
from ..errors import FileError, excerpt
from ..findings import Findings
from ..formats.table import WholeColumn
from ..options import Decimal

_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_SPACE_IN_NUMBER = "[ '’]"


def _written_with(mark: str, grouping: str) -> str:
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{grouping}]|{_SPACE_IN_NUMBER})[0-9]{{3}})+)"
    return f"^[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,4}})?$"


SPELLINGS: dict[Decimal, str] = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}


class NumberReader:
    def __init__(
        self, decimal: Decimal | None, column: WholeColumn, findings: Findings, noun: str = "rating"
    ) -> None:
        self._noun = noun
        self._given, self._column, self._findings = decimal, column, findings
        findings.detected.decimal = decimal

    def read(self, cells: pa.Array) -> NDArray[np.float64]:
        """NaN where a cell is not a number."""
        texts, rows = distinct(cells)
        texts = as_figures(texts)
        point, comma = (matches(texts, SPELLINGS[mark]) for mark in ("point", "comma"))
        either = matches(texts, _EITHER)
        if self._given:
            point, comma = point & (self._given == "point"), comma & (self._given == "comma")
        elif either.any():
            (comma if self._column_mark == "point" else point)[either] = False
        if (point != comma).any() and not self._findings.detected.decimal:
            self._findings.detected.decimal = "point" if (point & ~comma).any() else "comma"
        values = np.full(len(texts), math.nan)
        values[comma] = _parse(texts.filter(comma), ",", ".")
        values[point] = _parse(texts.filter(point), ".", ",")
        return values[rows]

    @cached_property
    def _column_mark(self) -> Decimal:
        seen: set[Decimal] = set()
        example: tuple[int, str] | None = None
        marks = set()
        for lines, cells in self._column():
            texts, rows = distinct(cells)
            texts = as_figures(texts)
            point, comma = (matches(texts, SPELLINGS[mark]) for mark in ("point", "comma"))
            seen |= {
                mark
                for mark, only in zip(SPELLINGS, (point & ~comma, comma & ~point), strict=True)
                if only.any()
            }
            either = matches(texts, _EITHER)
            marks |= {mark for mark in ".," if (either & flags(pc.match_substring(texts, mark))).any()}
            if example is None and either.any():
                row = int(either[rows].argmax())
                example = int(lines[row]), cells[row].as_py().strip()
        if len(seen) == 1:
            return seen.pop()
        # Semicolons are the sign of a locale that writes a thousand as 1.000.
        if not seen and marks == {"."} and self._findings.detected.delimiter != ";":
            return "point"
        line, text = example or (0, "")
        raise FileError(
            f"Line {line}: the {self._noun} {excerpt(text)} could be {text.replace(',', '.')} or "
            f"{re.sub('[.,]', '', text)}. Set `decimal=point` or `decimal=comma`."
        )


def _parse(texts: pa.Array, mark: str, grouping: str) -> NDArray[np.float64]:
    texts = pc.replace_substring_regex(texts, f"[{grouping}]|{_SPACE_IN_NUMBER}", "")
    texts = pc.replace_substring(texts, mark, ".")
    return np.asarray(pc.cast(texts, pa.float64()))
