"""A column of ids. They stay text, less what spreadsheets and data frames are known to wrap them in."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import InvalidInputError
from ...ids import check_id
from ...limits import MAX_ID_LENGTH
from ..errors import shown
from ..findings import Findings, Verdicts
from ..formats.cells import NOT_TEXT, ROUNDED
from ..formats.table import Layout, TextRows, WholeColumn
from ..source.encoding import UNDECODABLE
from .columnar import distinct, empty, flags, matches, trimmed

UNDECODABLE_REASON = "has bytes that are not valid in the file's encoding (set `encoding`)"

_NOT_AN_ID = r"^\.{0,2}$|[\x00-\x1f\x7f-\x{9f}]"
_WHOLE_FLOAT = r"^(-?(?:0|[1-9][0-9]{0,14}))[.,]0$"
_SHORTENED = r"^[1-9]([.,][0-9]+)?[eE]\+[1-9][0-9]$"
_TOTAL = re.compile("((Grand )?[Tt]otals?|(GRAND )?TOTALS?|Sum|Average|Summe|Gesamt):?")
# A spreadsheet would run a cell that starts so as a formula. The quote is what keeps it text.
_NEEDS_ESCAPE = r"^([-=+@'＝＋－＠\s\p{Z}])"


def escaped(ids: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(ids, _NEEDS_ESCAPE, r"'\1")


class IdReader:
    def __init__(
        self, role: str, layout: Layout, verbatim: bool, column: WholeColumn, findings: Findings
    ) -> None:
        self._role, self._column, self._findings = role, column, findings
        self._escaped = layout.site == "rankfill"
        # JSON and Parquet tell text from numbers and from the spaces between values.
        self._exact = verbatim or self._escaped or findings.detected.format in ("json", "jsonl", "parquet")

    def read(self, batch: TextRows, verdicts: Verdicts) -> pa.Array:
        cells = batch.cells[self._role]
        if (
            batch.done == 1
            and len(cells) > 1
            and not self._exact
            and _TOTAL.fullmatch(last := cells[-1].as_py().strip())
        ):
            verdicts.refuse(
                batch.lines == batch.lines[-1],
                lambda _: f"{shown(last)} looks like a row of totals (if it is an id, set `verbatim=true`)",
            )
        if _are_plain(cells):
            return cells
        ids, rows = distinct(cells)
        if self._escaped:
            ids = pc.replace_substring_regex(ids, "^'(.)", r"\1")
        elif not self._exact:
            ids = self._tidied(ids)
            verdicts.refuse(
                matches(ids, _SHORTENED)[rows],
                lambda row: (
                    f"the {self._role} {shown(cells[row].as_py())} is a long number that a spreadsheet has "
                    "shortened (save that column as text, or set `verbatim=true` if it is really the id)"
                ),
            )
        invalid = matches(ids, _NOT_AN_ID) | flags(pc.greater(pc.utf8_length(ids), MAX_ID_LENGTH))
        verdicts.refuse(invalid[rows], lambda row: self._fault(ids[int(rows[row])].as_py()))
        return ids.take(rows)

    def _tidied(self, ids: pa.Array) -> pa.Array:
        # ="007" is the usual way to make a spreadsheet keep the zeros.
        ids = pc.replace_substring_regex(trimmed(ids), r'^="([0-9]*[0-9X]?)"$', r"\1")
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
        return ids

    @cached_property
    def _all_floats(self) -> bool:
        batches = (trimmed(cells) for _, cells in self._column())
        return all((matches(ids, _WHOLE_FLOAT) | empty(ids)).all() for ids in batches)

    def _fault(self, text: str) -> str:
        if not text:
            return f"the {self._role} is blank"
        if text.startswith(ROUNDED):
            return f"the {self._role} {shown(text[1:])} is a number too long to be exact (store ids as text)"
        if text.startswith(NOT_TEXT):
            return f"the {self._role} {shown(text[1:])} is neither text nor a number"
        if UNDECODABLE in text:
            return f"the {self._role} {shown(text.replace(UNDECODABLE, '�'))} {UNDECODABLE_REASON}"
        try:
            check_id(text)
        except InvalidInputError as error:
            return f"the {self._role} {shown(text)} is not valid: {error}"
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
    return bytes(text[int(ends[0]) : int(ends[-1])]).translate(None, b"-_").isalnum()
