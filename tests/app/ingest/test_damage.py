"""What other tools leave in a file, and what a refusal advises."""

import json

import numpy as np
import pytest

from tests.support.files import read, read_items, refusal, utc, workbook

STRAY = [
    ["user", "item", "rating", "note"],
    *(["1", "a", "5", "ok"], ["2", "a", "4", '"a must'], ["3", "b", "1", "dull"], ["4", "b", "2", 'is 15"']),
]


def joined(rows, delimiter):
    return "".join(delimiter.join(cells) + "\n" for cells in rows)


@pytest.mark.parametrize("delimiter", ["\t", "::", "|"])
def test_where_quoting_is_rare_a_stray_quote_is_text(delimiter):
    reading = read(joined(STRAY, delimiter))
    assert (reading["user"], "Line 3 has a stray quote" in reading.warnings) == (list("1234"), True)
    titles = [["id", "title", "tags"], ["1", '"Weird', "a"], ["2", "B", 'b"'], ["3", '"C', 'c"']]
    assert read_items(joined(titles, delimiter))["title"] == ['"Weird', "B", '"C']


@pytest.mark.parametrize("delimiter", [",", ";"])
def test_elsewhere_quotes_with_rows_between_them_are_for_the_user_to_judge(delimiter):
    text = joined(STRAY, delimiter)
    assert "Line 3: a quote opens and closes only on line 5" in refusal(text)
    assert read(text, quote="none")["user"] == list("1234")
    assert read(text, quote="double")["user"] == list("12")
    reading = read(text, on_error="skip")
    assert (reading["user"], reading.skipped) == (list("134"), 1)


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_review_of_several_lines_is_one_value(delimiter):
    review = '"Good.\nSlow, long, loud, fun\n\nSee it"'
    reading = read(joined([STRAY[0], ["1", "a", "5", review], STRAY[3]], delimiter))
    assert (reading["user"], reading.warnings) == (["1", "3"], "")


@pytest.mark.parametrize("null", ["\\N", "NULL", "(null)", "#N/A"])
def test_a_dumps_null_is_no_id_title_tag_or_date(null):
    text = f"user,item,rating,date\n{null},a,1,\nu,{null},2,\nu,a,3,{null}\n\\.\n"
    reading = read(text, on_error="skip")
    assert (reading.rows, reading.times, list(reading.errors)) == ([("u", "a", 3)], [None], [2, 3])
    assert read(text, verbatim=True)["user"][0] == null
    rows = [["id", "title", "tags", "hidden"], ["1", null, null, null]]
    for content in (joined(rows, ","), workbook(Data=rows)):
        [item] = read_items(content).records
        assert (item["title"], item["tags"], item["hidden"]) == (None, None, None)


@pytest.mark.parametrize(
    ("cell", "tags"),
    [
        ('{"science fiction",noir}', ["science fiction", "noir"]),
        (r'{"a,b","say \"hi\"",NULL,"NULL"}', ["a,b", 'say "hi"', "NULL"]),
        ("{{a,b},{c,d}}", list("abcd")),
        ("{'70s,noir}", ["'70s", "noir"]),
        ("{}", []),
        *((cell, ["a b", "c"]) for cell in ("['a b' 'c']", "{'a b', 'c'}", "('a b', 'c')", 'c("a b", "c")')),
        *((cell, ["a b", "c"]) for cell in ("[a b, c]", '["a b", null, "c"]')),
    ],
)
def test_an_array_is_a_list_of_tags_whatever_printed_it(cell, tags):
    assert read_items(f"id\ttags\n1\t{cell}\n2\t\\N\n")["tags"] == [tags, None]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(("1e+05", "100000"), ("1.2e+07", "12000000"), ("1.2345678E7", "12345678")),
        *(("4.200000000000000000e+01", "42"), ('"""034545104X"""', "034545104X"), ("'0345451'", "0345451")),
    ],
)
def test_a_damaged_id_is_restored_with_a_warning(written, meant):
    reading = read(f"user,item,rating\nu,99999,1\nu,{written},2\n")
    assert (reading["item"], f"read as {meant}" in reading.warnings) == (["99999", meant], True)


@pytest.mark.parametrize("written", ["1.23457e+06", "1.23E+05", "9.78E+12", "1e+15"])
def test_an_id_that_may_have_lost_digits_is_a_bad_row(written):
    assert "shortened" in refusal(f"user,item,rating\nu,{written},2\n")


@pytest.mark.parametrize("item", ["NA", "None", "#REF!", "'0345", "1-Mar", "42.0", '"a"'])
def test_a_suspect_id_is_kept_with_a_warning(item):
    text = f"user\titem\trating\nu\t7\t1\nu\t{item}\t2\n"
    reading = read(text, quote="none")
    assert (reading["item"][1], repr(item) in reading.warnings) == (item, True)
    assert read(text, quote="none", verbatim=True).warnings == ""


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("space", "a  b"),
        ("Comma", "a,b"),
        ("pipe", "a|b"),
        ("semi-colon", "a;b"),
        ("tabs", "a\tb"),
        ("newline", "a\nb"),
        ("/", "a/b"),
    ],
)
def test_a_separator_may_be_given_by_its_name(name, cell):
    text = f'id,tags\n1,"{cell}"\n'
    assert read_items(text, tag_separator=name)["tags"] == [["a", "b"]]
    assert read_items("id,tags\n1,a|b\n", tag_separator="none")["tags"] == [["a|b"]]


@pytest.mark.parametrize(
    "dates",
    [
        {"unixReviewTime": 1300060800, "reviewTime": "03 14, 2011"},
        {"reviewTime": "03 14, 2011"},
        {"review_date": "last spring", "created_at": "2011-03-14"},
        {"review_time": "18:30", "review_date": "2011-03-14"},
        {"timestamp": None, "date": "14 Mar 2011"},
    ],
)
def test_of_several_date_columns_one_that_holds_dates_is_read(dates):
    row = {"reviewerID": "u", "asin": "a", "overall": 4} | dates
    assert read(json.dumps(row)).times == [utc(2011, 3, 14)]


@pytest.mark.parametrize(
    ("text", "useless", "useful"),
    [
        ("user,item,rating,date\nu,a,4,soon\n", "date_format|on_error", "timestamp_column=none"),
        ("user,item,timestamp\nu,a,1700000000\n", "rating_column", "/v1/events/import"),
        ("user,item,action\nu,a,view\n", "rating_column", "/v1/events/import"),
        ("u,a\nv,b\n", "_column|`user`", "/v1/events/import"),
        ("item,rating\na,4\n", "user_column", "`user`"),
        ("user,rating\nu,4\n", "item_column", "Add what is missing"),
        ('user,item,rating\nu,a,1\nu,"b\n', "quote=none", "on_error=skip"),
    ],
)
def test_a_refusal_advises_only_what_can_help(text, useless, useful):
    message = refusal(text)
    assert useful in message
    assert not any(option in message for option in useless.split("|"))


def test_values_that_stand_for_unrated_can_be_left_out():
    text = "user,item,rating\nu,a,-1.0\nu,b,7\nu,c,99\nu,d,n/a\nu,e,\n"
    reading = read(text, unrated=["-1,99", "N/A", "blank"])
    assert (reading.rows, reading.skipped, reading.errors) == ([("u", "b", 7)], 4, {})


def with_ratings(values):
    return "user,item,rating\n" + "".join(f"u{number},a,{value}\n" for number, value in enumerate(values))


@pytest.mark.parametrize(("odd", "count"), [(999, 1), (-100000, 2), (-1, 150), (0, 400), (99, 150)])
def test_wild_values_and_likely_codes_are_named_with_the_option_that_leaves_them_out(odd, count):
    stars = [1, 2, 3, 4, 5, 6, 6, 7, 7, 7, 8, 8, 8, 9, 9, 10] * 50
    text = with_ratings(stars + [odd] * count)
    assert f"`unrated={odd}`" in read(text).warnings
    reading = read(text, unrated=[str(odd)])
    assert (reading["rating"], reading.skipped, "`unrated=" in reading.warnings) == (stars, count, False)


def test_a_heavy_tail_is_no_cause_for_a_warning():
    assert read(with_ratings(np.random.default_rng(0).lognormal(3, 2, 3000).round() + 1)).warnings == ""
