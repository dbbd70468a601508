import pytest

from rankfill._app.ingest.formats import delimited
from tests.support.files import read, refusal

ROWS = [("ada", "café", 4.5), ("bob", "007", 2)]
CLEAN = "user,item,rating\nada,café,4.5\nbob,007,2\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",\n"),
        "user,item,rating\nada,café,4.5,,\nbob,007,2,\n",
        "\n\nuser,item,rating\n\nada,café,4.5\n , ,\nbob,007,2\n,,\n",
        "Ratings, March;;\n\nUSER;ITEM;RATING\nada;café;4,5\nbob;007;2\n;;\n",
        "Ratings\nby user, item\nuser,item,rating\nada,café,4.5\nbob,007,2\n",
        "# user item rating\nada,café,4.5\nbob,007,2\n",
        "sep=!\nuser!item!rating\nada!café!4.5\nbob!007!2\n",
        ",userId,movieId,rating\n0,ada,café,4.5\n1,bob,007,2.0\n",
        '"user" "item" "rating"\n"1" "ada" "café" 4.5\n"2" "bob" "007" 2\n',
        '"user", "item", "rating"\n"ada", "café", "4,5"\n"bob", "007" , "2"\n',
        "'user','item','rating'\n'ada','café',4.5\n'bob','007',2\n",
        "user   item  rating\n  ada  café     4.5\n  bob\t007      2  \n",
        "ada::café::4.5\nbob::007::2\n",
        "ada;café;4,5\nbob;007;2\n",
        "| user | item | rating |\n|---|---|---|\n| ada | café | 4.5 |\n| bob | 007 | 2 |\n",
        "```csv\n" + CLEAN + "```\n",
        "user,item,rating\nada,café,4.5\n\ufeffuser,item,rating\nbob,007,2\n",
        'user,item,rating\n\xa0ada\u200b,café,４．５\nbob,="007",+2\n',
    ],
)
def test_an_untidy_file_reads_like_the_clean_one(text):
    assert read(text).rows == ROWS


@pytest.mark.parametrize(
    ("field", "item"),
    [
        ('"Good, Bad"', "Good, Bad"),
        ('"say ""hi"""', 'say "hi"'),
        (r'"say \"hi\", \\o"', r'say "hi", \o'),
        (r"5\" disk", '5" disk'),
        (r'"C:\dir\"', "C:\\dir\\"),
        (r"a\b", r"a\b"),
        ('5" disk', '5" disk'),
        ('"Heroes" (1977)', '"Heroes" (1977)'),
        ("'Til Dawn", "'Til Dawn"),
    ],
)
def test_quotes_and_escapes_are_undone_and_stray_ones_kept(field, item):
    assert read(f"user,item,rating\nu,a,1\nu,{field},2\nu,b,3\n")["item"] == ["a", item, "b"]


def test_backslash_escapes_are_found_however_late_they_come():
    reading = read("user,item,rating\n" + "someone,something,1\n" * 10_000 + 'u,"a \\"b\\"",2\n')
    assert (reading["item"][-1], reading.detected.escape) == ('a "b"', "backslash")


def test_an_unclosed_quote_spoils_its_own_row_only():
    text = 'user,item,rating\nu,"a,1\nu,b,2\nu,"c",3\n'
    reading = read(text, on_error="skip")
    assert reading["item"] == ["b", "c"]
    assert "quote=none" in reading.errors[2]
    assert read(text, quote="none")["item"] == ['"a', "b", '"c"']


@pytest.mark.parametrize("block_bytes", [1, 7, 30, 1 << 20])
def test_bad_rows_have_their_true_lines_wherever_the_blocks_end(block_bytes, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", block_bytes)
    lines = [
        *("Export", "", "user,item,rating,review"),
        *('u,a,1,"first', "v,looks like a row,5,x", 'last"'),
        *("", "u,b,abc,", "u,c,3,", "u,d,4,5,6", ",e,1,", "u", "u,f,2,"),
    ]
    reading = read("\r\n".join(lines), on_error="skip")
    assert reading["item"] == ["a", "c", "f"]
    assert list(reading.errors) == [8, 10, 11, 12]


def test_the_earliest_bad_row_is_the_one_that_aborts():
    assert refusal("user,item,rating\nu,a,1\nu,b,abc\nu\n,c,1\n").startswith("Line 3: the rating 'abc'")


def test_all_bad_rows_are_counted_and_the_first_hundred_listed():
    reading = read("user,item,rating\n" + "u,a,x\nu\n" * 200, on_error="skip")
    assert (reading.skipped, list(reading.errors)) == (400, list(range(2, 102)))


def test_an_unquoted_decimal_comma_is_not_cut_off():
    assert "4 fields" in refusal("user,item,rating\n1,a,4,5\n2,b,3,5\n")
    assert "rating_column" in refusal("u,a,4,5\nu,b,3,5\n")


def test_a_short_row_passes_only_if_what_it_lacks_is_optional():
    header = "user,item,rating,timestamp\n"
    reading = read(header + "u,a,4\n")
    assert (reading.rows, reading.times) == ([("u", "a", 4)], [None])
    assert "Line 2 is short" in reading.warnings
    assert "3 fields" in refusal(header + "u,4,964982703\n")


def test_a_row_of_totals_is_not_an_item():
    text = "item,rating\na,4\nb,2\nTotal,6\n"
    assert "Line 4" in refusal(text, user="me")
    assert read(text, user="me", verbatim=True)["item"] == ["a", "b", "Total"]


def test_any_delimiter_can_be_given():
    assert read("ada^café^4.5\nbob^007^2\n", delimiter="^").rows == ROWS


def test_a_header_alone_is_no_ratings_and_nothing_at_all_is_refused():
    assert read("user,item,rating\n").rows == []
    assert "empty" in refusal(" \n\n")
