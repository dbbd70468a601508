import gzip
import io
import zipfile

import pyarrow as pa
import pytest

from rankfill._app.errors import TooLargeError
from rankfill._app.ingest.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES
from tests.support.files import parquet, read, refusal, workbook, zipped

HEADER = "user,item,rating,text\n"
ROW = '{"user": 1, "item": 1, "rating": 1, "more": %s}'


def too_large(content):
    return refusal(content, error=TooLargeError, on_error="skip")


def test_a_compression_bomb_is_stopped_early():
    # Ten gigabytes, which no test could wait for.
    assert "unpacks to more than" in too_large(gzip.compress(gzip.compress(bytes(10 << 20)) * 1000))


def test_packing_over_and_over_is_refused():
    content = HEADER.encode()
    for _ in range(4):
        content = gzip.compress(content)
    assert "times over" in refusal(content)


@pytest.mark.parametrize("rows_before", [0, 20_000])
@pytest.mark.parametrize("length", [MAX_LINE_BYTES + 1, 3 * MAX_LINE_BYTES])
def test_a_line_over_the_limit_is_refused_by_its_number(rows_before, length):
    text = HEADER + "someone,a,1,\n" * rows_before + "x" * length + "\nu,a,1,\n"
    assert f"Line {rows_before + 2} is longer" in too_large(text)


@pytest.mark.slow
@pytest.mark.parametrize("filler", [" ", ",", ',"', '"', "'", '\\" ', "-"])
def test_a_long_run_of_punctuation_is_a_bad_row_and_no_endless_search(filler):
    line = 'x \\"' + filler * (200_000 // len(filler)) + "x"
    assert read(f"{HEADER}u,a,1,\n{line}\nu,b,1,\n", on_error="skip").skipped == 1


def test_a_long_review_is_no_trouble():
    assert len(read(HEADER + f'u,a,1,"{"word " * 100_000}"\n' * 5).rows) == 5


@pytest.mark.parametrize("form", ["[%s]", "%s\n"])
def test_json_is_limited_in_depth_and_in_the_size_of_a_row(form):
    def nested(depth):
        return form % (ROW % ("[0," * depth + "0" + "]" * depth))

    assert read(nested(MAX_JSON_DEPTH - 2)).rows == [("1", "1", 1)]
    assert "nested deeper" in too_large(nested(MAX_JSON_DEPTH))
    assert "nested deeper" in too_large(nested(100_000))
    assert "longer than" in too_large(form % (ROW % f'"{"x" * 3 * MAX_LINE_BYTES}"'))


def test_a_table_may_not_be_endlessly_wide():
    assert "columns" in too_large("user,item,rating" + ",x" * 5000)
    assert "keys" in too_large("\n".join(f'{{"key{number}": 1}}' for number in range(2000)))


def test_two_cells_far_apart_cannot_exhaust_memory():
    assert "cells" in too_large(workbook(Data={"A1": "user", "XFD1048576": 1}))


def test_one_long_text_in_many_cells_cannot_exhaust_memory():
    with zipfile.ZipFile(io.BytesIO(workbook(Data=[["x"]]))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 100_000}</t></si></sst>"
    rows = '<row><c t="s"><v>0</v></c></row>' * 50_000
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    assert "unpacks to more than" in too_large(zipped(parts))

    ones = pa.repeat(pa.scalar(0, pa.int32()), 50_000)
    users = pa.DictionaryArray.from_arrays(ones, ["x" * 100_000])
    assert "unpacks to more than" in too_large(
        parquet({"user": users, "item": ones, "rating": ones}, store_schema=False)
    )
