"""From a file as it came to a table with known columns. The format is found from the content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ..errors import TooLargeError
from .columns.kinds import Kind
from .columns.layout import find_layout, fitness
from .columns.other_kinds import ARE_EVENTS, advised_kind, is_like_a_log
from .errors import ColumnsError, FileError
from .findings import Findings
from .formats.delimited import DelimitedTable
from .formats.json_frame import read_frame
from .formats.json_table import JsonTable
from .formats.json_values import NOT_JSON, is_json_lines
from .formats.matrix_market import BANNER, MatrixMarketTable
from .formats.parquet import ParquetTable
from .formats.sniffing import Fitness
from .formats.table import Layout, Table
from .formats.workbook import WorkbookTable
from .formats.xml_feed import XmlTable
from .options import FileOptions, Format, InteractionOptions
from .shapes.baskets import with_baskets_unpacked
from .shapes.blocks import BlockTable, has_blocks
from .shapes.wide import WideTable, advice_on_words, could_be_wide, has_a_row_for_each, is_plainly_wide
from .source.encoding import as_utf8
from .source.unpacking import unpack

_NOT_TABLES = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    rb"%PDF-": "a PDF",
    rb"SQLite format 3\0": "a SQLite database",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed in a way other than gzip, bzip2, xz or zip",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype\s+html|html)": "HTML",
}
# Brackets start some headers and titles too: [user],[item].
_JSON_START = re.compile(NOT_JSON.encode() + rb'(\{\s*["}]|\[\s*([\[{"]|\]\s*$|-?[\d.]+\s*,))')

_XML_START = re.compile(rb"(?i)\s*<(\?xml|!doctype|!--|(rss|feed)\b|\w+(\s[^<>]*)?>\s*<\w.*</)", re.DOTALL)
_SPLIT_START = re.compile(rb'\s*\{\s*"(columns|index)"\s*:\s*\[')


@contextmanager
def open_table(
    path: Path, kind: Kind, options: FileOptions, findings: Findings
) -> Iterator[tuple[Table, Layout]]:
    with _hinting_at_the_kind(), TemporaryDirectory(prefix="rankfill-") as folder:
        scratch, detected = Path(folder), findings.detected
        fits = partial(fitness, kind=kind, options=options)
        path = _plain_file(path, scratch, kind.usual_file, options, findings)
        blocks = _in_blocks(path, scratch, kind, options, fits, findings)
        table = blocks or _open(path, options, fits, findings)
        if isinstance(options, InteractionOptions) and detected.format in ("json", "jsonl", "parquet"):
            table = with_baskets_unpacked(table, kind, options)
        if options.table is not None and detected.table is None:
            raise FileError("The file has only one table, so leave out `table`.")
        table, layout = (blocks, blocks.layout) if blocks else _long_or_wide(table, kind, options, findings)
        if getattr(options, "leave_out", None) and detected.layout != "wide":
            raise FileError("`leave_out` is for the columns of a wide table. Set `layout=wide` too.")
        yield table, layout


@contextmanager
def _hinting_at_the_kind() -> Iterator[None]:
    try:
        yield
    except FileError as error:
        if subject := advised_kind([error.detail]):
            error.members["looks_like"] = subject
        raise


def open_rows(path: Path, scratch: Path, options: FileOptions, fits: Fitness, findings: Findings) -> Table:
    """For a table of no known kind, whose columns have no roles."""
    return _open(_plain_file(path, scratch, re.compile(""), options, findings), options, fits, findings)


def _plain_file(
    path: Path, scratch: Path, usual_member: re.Pattern[str], options: FileOptions, findings: Findings
) -> Path:
    """Unpacked, and as UTF-8 if it is text. Its format goes into the findings."""
    path = unpack(path, scratch, options.member, usual_member, findings.detected)
    known = options.format or _binary_format(path)
    if known in ("parquet", "xlsx"):
        findings.place = "Row"
    else:
        path = as_utf8(path, scratch, options.encoding, findings)
    findings.detected.format = known or _text_format(path, options)
    return path


def _open(path: Path, options: FileOptions, fits: Fitness, findings: Findings) -> Table:
    match findings.detected.format:
        case "parquet":
            return ParquetTable(path)
        case "xlsx":
            return WorkbookTable(path, options.table, fits, findings)
        case "json" | "jsonl":
            return _open_json(path, options, fits, findings)
        case "xml":
            return XmlTable(path)
        case "matrix-market":
            return MatrixMarketTable(path, findings)
        case "delimited":
            return DelimitedTable(path, options, fits, findings)


def _open_json(path: Path, options: FileOptions, fits: Fitness, findings: Findings) -> Table:
    """Rows are streamed where there are any. A file that is all one value may be a data frame."""

    def as_frame() -> Table | None:
        if options.table is not None or options.format == "jsonl":
            return None
        frame = read_frame(path, fits, wide=getattr(options, "layout", None) == "wide")
        if frame:
            findings.detected.format, findings.place = "json", "Row"
        return frame

    if _SPLIT_START.match(_start(path)) and (frame := as_frame()):
        return frame
    try:
        table = JsonTable(path, options.table, fits, findings)
    except TooLargeError:
        if frame := as_frame():
            return frame
        raise
    # A column of lists, such as tags, passes for an array of rows.
    if (table.values == 1 or (findings.detected.table and not table.names)) and (frame := as_frame()):
        findings.detected.table = None
        return frame
    return table


def _in_blocks(
    path: Path, scratch: Path, kind: Kind, options: FileOptions, fits: Fitness, findings: Findings
) -> BlockTable | None:
    if not isinstance(options, InteractionOptions) or options.layout not in (None, "blocks"):
        return None
    if findings.detected.format != "delimited":
        if options.layout:
            raise FileError("Only delimited text can be in blocks, so leave out `layout`.")
        return None
    if options.layout:
        return BlockTable(path, scratch, kind, options, fits, findings)
    if has_blocks(path):
        # If the rows do not fit, the line with the colon was a title after all.
        with suppress(ColumnsError):
            return BlockTable(path, scratch, kind, options, fits, findings)
    return None


def _long_or_wide(table: Table, kind: Kind, options: FileOptions, findings: Findings) -> tuple[Table, Layout]:
    if not isinstance(options, InteractionOptions) or options.layout == "long":
        return table, find_layout(table, kind, options, findings)
    told = options.user or any(value for name, value in options if name.endswith("_column"))
    if options.layout == "wide" or (not told and is_plainly_wide(table, kind, options)):
        wide = WideTable(table, kind, options, findings)
        return wide, wide.layout
    try:
        return table, find_layout(table, kind, options, findings)
    except ColumnsError as error:
        if could_be_wide(table, kind, options) and not is_like_a_log(table.names or table.head[0].cells):
            is_no_log = has_a_row_for_each(table, kind, options)
            detail = error.detail.removesuffix(f" {ARE_EVENTS}") if is_no_log else error.detail
            raise FileError(f"{detail} If there is a column for each item, set `layout=wide`.") from None
        if advice := advice_on_words(table, kind, options):
            raise FileError(advice) from None
        raise


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4096)


def _binary_format(path: Path) -> Format | None:
    start = _start(path)
    for magic, name in _NOT_TABLES.items():
        if re.match(magic, start):
            raise FileError(f"The file is {name}, which cannot be read. Save the table as CSV or xlsx.")
    if start.startswith(b"PK\x03\x04"):
        return "xlsx"
    return "parquet" if start.startswith(b"PAR1") and b"\0" in start else None


def _text_format(path: Path, options: FileOptions) -> Format:
    if BANNER.match(_start(path)) and not options.header_line:
        return "matrix-market"
    if _XML_START.match(_start(path)):
        return "xml"
    if not _JSON_START.match(_start(path)):
        return "delimited"
    return "jsonl" if is_json_lines(path) else "json"
