"""From a file as it came to a table with known columns. The format is found from the content."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ..columns.kinds import Kind
from ..columns.layout import find_layout, fitness
from ..errors import FileError
from ..findings import Findings
from ..formats.delimited import DelimitedTable
from ..formats.json_table import JsonTable
from ..formats.json_values import NOT_JSON, is_json_lines
from ..formats.parquet import ParquetTable
from ..formats.table import Layout, Table
from ..formats.workbook import WorkbookTable
from ..options import FileOptions, Format
from .encoding import as_utf8
from .unpacking import unpack

_NOT_TABLES = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file",
    rb"%PDF-": "a PDF",
    rb"SQLite format 3\0": "a SQLite database",
    rb"(?s).{257}ustar[\0 ]": "a tar archive",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "packed in a way other than gzip, bzip2, xz or zip",
    rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml)": "HTML or XML",
}
# Brackets start some headers and titles too: [user],[item].
_JSON_START = re.compile(NOT_JSON.encode() + rb'(\{\s*["}]|\[\s*([\[{"]|\]\s*$|-?[\d.]+\s*,))')


@contextmanager
def open_table(
    path: Path, kind: Kind, options: FileOptions, findings: Findings
) -> Iterator[tuple[Table, Layout]]:
    with TemporaryDirectory(prefix="rankfill-") as folder:
        table = _open(path, Path(folder), kind, options, findings)
        if options.table is not None and findings.detected.table is None:
            raise FileError("The file has only one table, so leave out `table`.")
        yield table, find_layout(table, kind, options, findings)


def _open(path: Path, scratch: Path, kind: Kind, options: FileOptions, findings: Findings) -> Table:
    detected = findings.detected
    fits = partial(fitness, kind=kind, options=options)
    path = unpack(path, scratch, options.member, kind.usual_file, detected)
    known = options.format or _binary_format(path)
    if known not in ("parquet", "xlsx"):
        path = as_utf8(path, scratch, options.encoding, findings)
    detected.format = known or _text_format(path)
    match detected.format:
        case "parquet":
            return ParquetTable(path)
        case "xlsx":
            return WorkbookTable(path, options.table, fits, findings)
        case "json" | "jsonl":
            return JsonTable(path, options.table, fits, findings)
        case "delimited":
            return DelimitedTable(path, options, fits, findings)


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


def _text_format(path: Path) -> Format:
    if not _JSON_START.match(_start(path)):
        return "delimited"
    return "jsonl" if is_json_lines(path) else "json"
