import codecs

import pytest

from rankfill._app.ingest.source import encoding
from tests.support.files import read, refusal


def rated(*items):
    return "user,item,rating\n" + "".join(f"u,{item},4\n" for item in items)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("name", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_is_found_with_or_without_its_mark(name, mark):
    reading = read((mark + rated("café", "日本")).encode(name))
    assert (reading["item"], reading.detected.encoding, reading.warnings) == (["café", "日本"], name, "")


@pytest.mark.parametrize("item", ["café", "Über Größe", "¿Qué pasó?", "L’Œuf – 5 €", "Blåbær", "à"])
def test_western_text_is_read_as_cp1252_and_says_so(item):
    reading = read(rated(item).encode("cp1252"))
    assert reading["item"] == [item]
    assert "cp1252" in reading.warnings


@pytest.mark.parametrize(
    ("name", "item"),
    [
        ("cp1250", "Dvořák"),
        ("cp1250", "Łódź"),
        ("cp1251", "Брат"),
        ("cp1254", "Ağır Roman"),
        ("cp932", "七人の侍"),
        ("gb18030", "活着"),
        ("mac_roman", "Amélie"),
        ("cp850", "Müller"),
    ],
)
def test_a_few_words_in_another_code_page_ask_for_the_option(name, item):
    content = rated(item).encode(name)
    assert "`encoding`" in refusal(content)
    assert read(content, encoding=name)["item"] == [item]


def test_enough_text_shows_its_code_page():
    titles = [
        *("Старый дом на берегу реки", "Последний поезд в город", "Тайна северного острова"),
        *("Долгая дорога домой", "Весна приходит слишком поздно", "Письма из далекой страны"),
    ]
    reading = read(rated(*titles).encode("cp1251"))
    assert (reading["item"], reading.detected.encoding) == (titles, "cp1251")


def test_the_whole_file_decides_the_encoding():
    assert read(rated(*["a" * 200] * 6000, "café").encode("cp1252"))["item"][-1] == "café"


def test_a_stray_byte_in_utf8_spoils_its_row_unless_its_column_is_ignored():
    content = "user,item,rating,text\nu,été,1,\nu,naïve,2,@\nu,b@,3,\n".encode().replace(b"@", b"\xe9")
    reading = read(content, on_error="skip")
    assert reading["item"] == ["été", "naïve"]
    assert "encoding" in reading.errors[4]


def test_characters_and_line_ends_may_straddle_blocks(monkeypatch):
    monkeypatch.setattr(encoding, "_BLOCK_BYTES", 3)
    content = codecs.BOM_UTF8 + (rated("日本", "é") + "u,c,x\n").replace("\n", "\r\n").encode()
    reading = read(content, on_error="skip")
    assert (reading["item"], list(reading.errors)) == (["日本", "é"], [4])


@pytest.mark.parametrize("name", ["klingon", "base64", "zlib", "unicode_escape", "a\0b"])
def test_only_text_encodings_can_be_named(name):
    with pytest.raises(ValueError, match="not a known text encoding"):
        read(rated("a"), encoding=name)
