"""What a filter or a cap may say, and what its author is told when it cannot be read."""

import difflib
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.serving.filters import PropertyColumns, parse_cap, parse_filter
from rankfill._app.serving.filters.limits import MAX_FILTER_DEPTH, MAX_FILTER_LENGTH
from rankfill._app.serving.filters.messages import no_such_property


def refusal(text):
    with pytest.raises(InvalidInputError) as caught:
        parse_filter(text)
    return caught.value.detail


@pytest.mark.parametrize(
    "name",
    ["index", "notes", "order", "android", "is_new", "nullable", "true1", "_x", "größe", "价格", "मूल्य", "สี"],
)
def test_a_word_of_any_script_is_a_name_even_if_it_begins_with_a_keyword(name):
    assert parse_filter(f"not {name} In (1)").names == {name: 4}


@pytest.mark.parametrize(
    ("text", "position", "advice"),
    [
        ("price <", 8, "at its end, after `price <`: expected a value."),
        ("price", 6, "expected a comparison such as `=` or `<`, IN, IS or NOT."),
        ("price < 3; x", 10, "at `; x`: expected AND, OR or the end."),
        ("(a = 1", 7, "expected AND, OR or `)`."),
        ("a = 1)", 6, "expected AND, OR or the end."),
        ("a = 1 AND\n", 11, "expected a property's name, a value, NOT or `(`."),
        ("a IN (1 2)", 9, "expected a comma or `)`."),
        ("a IN ()", 7, "expected a value."),
        ("a IS 3", 6, "expected NOT or NULL."),
        ("1 = 1", 5, "expected a property's name."),
        ("a = 'it''s", 5, "never closed"),
        ('"a = 1', 1, "never closed"),
        ("a = null", 5, "write IS NULL"),
        ("brand = acme", 9, "Text goes in single quotes."),
        ('brand = "acme"', 9, "Text goes in single quotes."),
        ("brand = ‘acme’", 9, "Text goes in single quotes."),
        ("in stock = true", 1, "double quotes"),
        ("age-limit < 3", 4, "double quotes"),
        ("价格≥3", 3, "expected a comparison"),
        ("a = 1 \x00\ud800", 7, r"`\x00\ud800`"),
    ],
)
def test_an_error_says_where_and_what_was_expected(text, position, advice):
    detail = refusal(text)
    assert f"position {position}," in detail
    assert advice in detail


@pytest.mark.parametrize("text", ["", " \n"])
def test_an_empty_filter_is_refused(text):
    assert "empty" in refusal(text)


def test_the_length_is_limited_and_the_error_stays_short():
    longest = "a = 1".ljust(MAX_FILTER_LENGTH)
    assert parse_filter(longest).names == {"a": 0}
    detail = refusal(longest + "x" * 100_000)
    assert "at most 4,096 characters" in detail
    assert len(detail) < 200


def test_the_depth_is_limited():
    detail = refusal("(" * 2000 + "a = 1" + ")" * 2000)
    assert f"position {MAX_FILTER_DEPTH + 1}," in detail
    assert "at most 32 deep" in detail


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a = 3 OR a > 0 AND NOT (" * MAX_FILTER_DEPTH + "a = 1" + ")" * MAX_FILTER_DEPTH, [True, False]),
        ("NOT " * 1001 + "a = 1", [False, True]),
        (" OR ".join(["(a=2)"] * 450), [False, True]),
        (f"a < {'9' * 4000}", [True, True]),
        (f"a != '{'(' * 4000}'", [False, False]),
    ],
    ids=["deep", "negated", "wide", "huge number", "brackets in text"],
)
def test_the_largest_filters_are_evaluated(text, expected):
    columns = PropertyColumns()
    columns.update([(0, (), {"a": 1}), (1, (), {"a": 2})], 2)
    assert columns.matches(parse_filter(text)).tolist() == expected


def test_any_text_is_read_or_refused_with_a_position():
    rng = random.Random(0)
    pieces = [
        *"()(),'\"<=!-.;\\é\n",
        "a",
        "a = 1",
        "1",
        "1e",
        "'x'",
        "NOT",
        "in",
        "is",
        "null",
        "or",
        "AND",
        "true",
    ]
    for _ in range(1500):
        text = rng.choice(["a ", "1 ", "(", "a = 1 "]) + " ".join(rng.choices(pieces, k=rng.randint(0, 6)))
        try:
            outcome = parse_filter(text).text
        except InvalidInputError as error:
            outcome = error.detail
        assert outcome == text or 1 <= int(re.search(r"position (\d+)", outcome)[1]) <= len(text) + 1


def test_the_parser_library_is_not_loaded_until_a_filter_comes():
    script = "import sys, rankfill._app.serving.filters; sys.exit('lark' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_the_manual_has_true_examples_and_limits():
    page = (Path(__file__).parents[4] / "docs" / "filters.md").read_text()
    language = page[page.index("## The language") : page.index("## Errors and limits")]
    examples = re.findall(r"^\| `(.+?)` \|", language, re.MULTILINE)
    assert examples
    assert all(parse_filter(example).names for example in examples)
    assert refusal("brand = Acme") in page
    assert f"{MAX_FILTER_LENGTH:,} characters, and brackets nested {MAX_FILTER_DEPTH} deep" in page


@pytest.mark.parametrize(
    ("text", "cap"), [("brand:2", ("brand", 2)), ("g:brand:10", ("g:brand", 10)), ("a b: 1", ("a b", 1))]
)
def test_a_cap_is_split_at_its_last_colon(text, cap):
    assert parse_cap(text) == cap


@pytest.mark.parametrize(
    "text", ["", "brand", "brand:", ":2", "brand:0", "brand:-1", "brand:1.5", "a:" + "9" * 5000]
)
def test_a_bad_cap_is_shown_the_right_form(text):
    with pytest.raises(InvalidInputError, match="such as `brand:2`"):
        parse_cap(text)


def test_a_cap_is_no_longer_than_a_filter():
    with pytest.raises(InvalidInputError, match="such as `brand:2`"):
        parse_cap("a" * MAX_FILTER_LENGTH + ":1")


@pytest.mark.parametrize(("typed", "meant"), [("brnad", "Brand"), ("size_of_4321x", "size_of_4321")])
def test_a_suggestion_compares_few_of_many_names(typed, meant, monkeypatch):
    compared, ratio = [], difflib.SequenceMatcher.real_quick_ratio
    monkeypatch.setattr(
        difflib.SequenceMatcher, "real_quick_ratio", lambda pair: compared.append(pair.a) or ratio(pair)
    )
    names = ["Brand", *(f"size_of_{number}" for number in range(5000))]
    assert no_such_property(typed, names).endswith(f"Did you mean `{meant}`?")
    assert len(compared) == 200
