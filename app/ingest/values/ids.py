"""A column of ids. They stay text, less what spreadsheets and data frames are known to wrap them in."""

import re
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...errors import InvalidInputError
from ...ids import check_id
from ...limits import MAX_ID_LENGTH
from ..columnar import distinct, flags, matches, trimmed
from ..errors import excerpt
from ..findings import Findings, Verdicts
from ..formats.cells import NOT_TEXT, ROUNDED
from ..formats.table import Layout, TextRows, WholeColumn
from ..source.encoding import UNDECODABLE
from .damage import EXPONENT, QUOTED_NUMBER, SUSPECT, whole_number
from .exported import unescape
from .links import TRACKED, without_tracking
from .nulls import DUMP_NULLS, LIKELY_NULLS, MISSING

UNDECODABLE_REASON = "has bytes that are not valid in the file's encoding (set `encoding`)"

_NOT_AN_ID = r"^\.{0,2}$|[\x00-\x1f\x7f-\x{9f}]"
_WHOLE_FLOAT = r"^(-?(?:0|[1-9][0-9]{0,14}))[.,]0$"
_ANY_SUSPECT = "|".join(SUSPECT)
_NULL_WORDS = pa.array([*DUMP_NULLS, *LIKELY_NULLS])
TOTAL = re.compile("((Grand )?[Tt]otals?|(GRAND )?TOTALS?|Sum|Average|Summe|Gesamt):?")


def is_exact(layout: Layout, verbatim: bool, findings: Findings) -> bool:
    """JSON and Parquet tell text from numbers, from nulls and from the spaces between values."""
    return verbatim or layout.site == "rankfill" or findings.detected.format in ("json", "jsonl", "parquet")


class IdReader:
    def __init__(
        self,
        role: str,
        layout: Layout,
        verbatim: bool,
        column: WholeColumn,
        findings: Findings,
        drop_tracking: bool = False,
    ) -> None:
        self._role, self._column, self._findings = role, column, findings
        self._escaped = layout.site == "rankfill"
        self._exact = is_exact(layout, verbatim, findings)
        self._trusted, self._drop_tracking = verbatim or self._escaped, drop_tracking

    def read(self, batch: TextRows, verdicts: Verdicts) -> pa.Array:
        cells = batch.cells[self._role]
        if (
            batch.done == 1
            and len(cells) > 1
            and not self._exact
            and TOTAL.fullmatch(last := cells[-1].as_py().strip())
        ):
            verdicts.refuse(
                batch.lines == batch.lines[-1],
                "The row looks like one of totals",
                lambda _: f"{excerpt(last)} looks like a row of totals (if it is an id, set `verbatim=true`)",
            )
        if _are_plain(cells):
            return cells
        ids, rows = distinct(cells)
        if self._escaped:
            ids = unescape(ids)
        elif not self._exact:
            ids = self._tidy(ids)
            verdicts.refuse(
                flags(pc.is_in(ids, pa.array(DUMP_NULLS)))[rows],
                f"The {self._role} is missing",
                lambda row: (
                    f"the {self._role} is {cells[row].as_py().strip()}, which stands for a missing value "
                    "(set `verbatim=true` if it is really the id)"
                ),
            )
            verdicts.refuse(
                matches(ids, EXPONENT)[rows],
                f"A spreadsheet has shortened the {self._role}",
                lambda row: (
                    f"the {self._role} {excerpt(cells[row].as_py())} is a long number that a spreadsheet has "
                    "shortened (save that column as text, or set `verbatim=true` if it is really the id)"
                ),
            )
        if self._role == "item":
            ids = self._as_links(ids)
        invalid = matches(ids, _NOT_AN_ID) | flags(pc.greater(pc.utf8_length(ids), MAX_ID_LENGTH))
        verdicts.refuse(
            invalid[rows],
            f"The {self._role} is blank or not valid",
            lambda row: self._fault(ids[int(rows[row])].as_py()),
        )
        if not self._trusted and (suspect := matches(ids, _ANY_SUSPECT)[rows] & verdicts.good).any():
            self._warn_of(ids.take(rows[suspect]), batch.lines[suspect])
        return ids.take(rows)

    def _as_links(self, ids: pa.Array) -> pa.Array:
        if self._drop_tracking:
            return without_tracking(ids)
        if not self._trusted and (tracked := matches(ids, TRACKED)).any():
            self._findings.warn(
                "tracking",
                f"Items such as {excerpt(ids[int(tracked.argmax())].as_py(), 120)} have tracking parameters, "
                "so one page counts as many items. To drop them, set `drop_tracking=true`.",
            )
        return ids

    def _warn_of(self, ids: pa.Array, lines: NDArray[np.int64]) -> None:
        for pattern, doubt in SUSPECT.items():
            if (found := matches(ids, pattern)).any():
                row = int(found.argmax())
                self._findings.warn(
                    f"{self._role} {doubt}",
                    f"{self._findings.place} {lines[row]}: the {self._role} {excerpt(ids[row].as_py())} "
                    f"{doubt}. It was kept as it is.",
                )

    def _restore(self, ids: pa.Array, pattern: str, restore: Callable[[str], str | None]) -> pa.Array:
        damaged = matches(ids, pattern)
        if not damaged.any():
            return ids
        texts = ids.filter(damaged).to_pylist()
        restored = [restore(text) or text for text in texts]
        if changed := next((pair for pair in zip(texts, restored, strict=True) if pair[0] != pair[1]), None):
            self._findings.warn(
                f"{self._role} {pattern}",
                f"The {self._role} {excerpt(changed[0])} was read as {changed[1]}. "
                "To keep such ids as written, set `verbatim=true`.",
            )
        return pc.replace_with_mask(ids, pa.array(damaged), pa.array(restored, pa.string()))

    def _tidy(self, ids: pa.Array) -> pa.Array:
        # ="007" is the usual way to make a spreadsheet keep the zeros.
        ids = pc.replace_substring_regex(trimmed(ids), r'^="([0-9]*[0-9X]?)"$', r"\1")
        ids = self._restore(ids, EXPONENT, whole_number)
        ids = self._restore(ids, QUOTED_NUMBER, lambda text: text.strip("b\\\"'"))
        if (
            self._findings.detected.format == "delimited"
            and matches(ids, _WHOLE_FLOAT).any()
            and self._all_floats
        ):
            self._findings.warn(
                f"{self._role} floats",
                f"Every {self._role} is written like 42.0, and was read like 42. "
                "To keep it so, set `verbatim=true`.",
            )
            return pc.replace_substring_regex(ids, _WHOLE_FLOAT, r"\1")
        if (floats := matches(ids, _WHOLE_FLOAT)).any():
            self._findings.warn(
                f"{self._role} floats",
                f"Only some {self._role}s are written like {excerpt(ids[int(floats.argmax())].as_py())}, "
                "so they were kept as they are, and differ from those without the decimal.",
            )
        return ids

    @cached_property
    def _all_floats(self) -> bool:
        batches = (trimmed(cells) for _, cells in self._column())
        floats = f"{_WHOLE_FLOAT}|{EXPONENT}|{MISSING}"
        return all(matches(ids, floats).all() for ids in batches)

    def _fault(self, text: str) -> str:
        if not text:
            return f"the {self._role} is blank"
        if text.startswith(ROUNDED):
            return (
                f"the {self._role} {excerpt(text[1:])} is a number too long to be exact (store ids as text)"
            )
        if text.startswith(NOT_TEXT):
            return f"the {self._role} {excerpt(text[1:])} is neither text nor a number"
        if UNDECODABLE in text:
            return f"the {self._role} {excerpt(text.replace(UNDECODABLE, '�'))} {UNDECODABLE_REASON}"
        try:
            check_id(text)
        except InvalidInputError as error:
            return f"the {self._role} {excerpt(text)} is not valid: {error}"
        raise AssertionError(f"{text!r} is an id")


def _are_plain(ids: pa.Array) -> bool:
    """Whether all are short runs of ASCII letters, digits, - and _, which need no closer look."""
    if not len(ids):
        return True
    _, offsets, text = ids.buffers()
    ends = np.frombuffer(offsets, np.int32, len(ids) + 1, 4 * ids.offset)
    lengths = np.diff(ends)
    if not 1 <= lengths.min() <= lengths.max() <= MAX_ID_LENGTH:
        return False
    run = bytes(text[int(ends[0]) : int(ends[-1])])
    if run.isdigit():
        return True
    if not run.translate(None, b"-_").isalnum() or flags(pc.is_in(ids, _NULL_WORDS)).any():
        return False
    return b"-" not in run or not matches(ids.filter(lengths <= len("31-Mar")), _ANY_SUSPECT).any()
