"""Dates, values of another type, and references."""

import numpy as np
import pytest

from rankfill._app.errors import InvalidInputError
from rankfill._app.serving.filters import PropertyColumns, References, parse_filter
from rankfill._app.serving.filters.limits import MAX_REFERENCES
from rankfill._app.timestamps import parse_timestamp


def columns_of(values):
    columns = PropertyColumns()
    columns.update([(key, (), {"x": value}) for key, value in enumerate(values)], len(values))
    return columns


def kept(values, text, **references):
    mask = columns_of(values).matches(parse_filter(text), References(**references))
    return [values[key] for key in np.flatnonzero(mask)]


@pytest.mark.parametrize(
    "spelling",
    [
        "2031-07-22T16:05:00.000Z",
        "2031-07-22 16:05",
        "2031-07-23T01:05:00+09:00",
        "2031-07-22 18:05:00 +0200 CEST",
        "2031/7/22 16:05:00 UTC",
        "22.07.2031 16:05",
        "7/22/31 4:05 PM",
        "22/07/2031 16:05",
        "Tue, 22 Jul 2031 16:05:00 GMT",
        "July 22nd, 2031 at 12:05 pm EDT",
        "Tue Jul 22 2031 18:05:00 GMT+0200 (Central European Summer Time)",
        "Tue Jul 22 19:05:00 MSK 2031",
        "2031-07-22T18:05+02:00[Europe/Paris]",
        "2031-07-22 21:35 GMT+5:30",
        "7/22/2031, 4:05:00\u202fp.m.",
        "2031年7月22日 16:05",
        "20310722T160500Z",
    ],
)
def test_a_date_is_its_moment_in_any_usual_spelling(spelling):
    assert kept([spelling, "2031-07-22"], "x = '2031-07-22T16:05:00Z'") == [spelling]
    assert kept(["2031-07-22T16:04:59Z", "2031-07-22T16:05:01Z"], f"x < '{spelling}'") == [
        "2031-07-22T16:04:59Z"
    ]


def test_the_other_dates_of_a_property_say_whether_the_day_comes_first():
    assert kept(["02/05/2031", "20/04/2031"], "x > '2031-05-01'") == ["02/05/2031"]
    assert kept(["02/05/2031", "04/20/2031"], "x < '2031-03-01'") == ["02/05/2031"]


def test_what_is_no_date_still_compares_as_text():
    values = ["2030-12-31", "2031-01-01", "soon", "2031-02-30"]
    assert kept(values, "x >= '2031'") == kept(values, "x >= '2031-01-01'") == values[1:]


@pytest.mark.parametrize(
    ("values", "text", "expected"),
    [
        (["7.25", "120", "n/a"], "x < 20", ["7.25"]),
        (["7.25", 8], "x < 20", [8]),
        ([36, 37], "x IN ('37', '38')", [37]),
        ([0, 1, 2], "x != true", [0]),
        ([True, False], "x = 0", [False]),
        ([["36", "37"], ["38"]], "38 IN x", [["38"]]),
    ],
)
def test_a_value_is_read_as_another_type_only_if_no_item_has_its_own(values, text, expected):
    assert kept(values, text) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x <= user.age", [5, 13.8]),
        ('user."shoe size" = x', [40]),
        ("x <= item.price * 1.2", [5, 13.8]),
        ("x > 1.2 * item.price", [40]),
        ("x = user.age-9 OR x = user.age + 26", [5, 40]),
        ("x IN context.sizes", [40]),
        ("x NOT IN context.none", [5, 13.8, 40]),
        ("x != user.none OR x < user.country * 2 OR x = context.sizes OR x IN user.age", []),
        ("user.none IS NULL AND NOT x > user.none", [5, 13.8, 40]),
        ("x > 6 AND (user.age >= 18 OR x < 20)", [13.8]),
        ("user.country IN ('NZ', 'AU') AND user.country IN item.markets AND x = 5", [5]),
    ],
)
def test_references_take_their_values_from_the_request(text, expected):
    user, item = {"age": 14, "shoe size": 40, "country": "NZ"}, {"price": 11.5, "markets": ["NZ"]}
    assert kept([5, 13.8, 40], text, user=user, item=item, context={"sizes": ["40", "41"]}) == expected


def test_one_users_values_never_serve_another():
    columns, condition = columns_of([0, 12, 18]), parse_filter("x >= 0 AND x <= user.age")
    counts = [columns.matches(condition, References({"age": age})).sum() for age in (30, 12, 1, True, 30)]
    assert counts == [3, 2, 1, 1, 3]


def test_now_is_the_requests_moment_and_a_number_is_epoch_seconds():
    at = parse_timestamp("2031-07-22T12:00:00Z")
    values = ["2031-07-22T11:45:00Z", at // 10**6 - 7200, "2031-07-20", "2031-07-23", "never"]
    assert kept(values, "x < now() AND x > now() - 30 minutes", at=at) == values[:1]
    assert kept(values, "x < now() AND x > NOW()-1 day", at=at) == values[:2]
    assert kept(values, "x > user.seen + 1.5 hours", user={"seen": "2031-07-22 11:00"}) == ["2031-07-23"]
    assert kept(values, "x = 'never' AND now() > '2031-07-01'", at=at) == ["never"]


def test_the_words_of_references_are_still_names_of_properties():
    names = ["user", "item", "context", "now", "days", "user.age"]
    assert (
        list(
            parse_filter(
                " AND ".join(f'"{name}" = 1' if "." in name else f"{name} IN (1)" for name in names)
            ).names
        )
        == names
    )


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("x > now() - 7", "minutes, hours or days"),
        ("x > now() - 7 weeks", "position 15"),
        ("x > now() * 2", "cannot be multiplied"),
        ("x > user.age 2", "expected `\\+`"),
        ("x > user.age * 1e999", "too large"),
        ("x > user.", "expected a property's name"),
        ("x > 2 * 3", "expected a reference"),
        (" OR ".join(["x = user.a"] * (MAX_REFERENCES + 1)), "at most 32 references"),
    ],
)
def test_a_reference_that_cannot_be_read_says_why(text, advice):
    with pytest.raises(InvalidInputError, match=advice):
        parse_filter(text)


def test_a_property_that_has_gone_can_count_as_missing():
    columns, condition = columns_of([1, 2]), parse_filter("NOT x = 1")
    assert columns.matches(condition).tolist() == [False, True]
    columns.update([(0, (), {}), (1, (), {})], 2)
    assert columns.matches(condition, check_names=False).tolist() == [True, True]


@pytest.mark.parametrize(
    ("values", "text", "said"),
    [
        ([["red"]], "x = 'red'", "with text, but it holds lists"),
        (["NO,SE"], "NOT 'SE' IN x", "no lists"),
        (["$9.50"], "x < 20", "with a number, but it holds text"),
        (["yes"], "x = true", "with a boolean, but it holds text"),
        ([1742000000], "x > '2025-03-14'", "with a date, but it holds numbers"),
        (["14 mars 2025"], "x > now() - 7 days", "with a date, but it holds text"),
        (["14 mars 2025"], "x > '2025-03-01'", "ordered as text"),
        (["100", "9"], "x < '20'", "Leave out the quotes"),
        ([8, "7.25"], "x < 20", "some as text"),
        ([12, 18], "x <= user.age", "with text, but it holds numbers"),
        (["7.25", "n/a"], "x < 20", None),
        ([38, "M"], "x IN (38, 'M') OR x IS NULL OR x = user.none", None),
        ([0, 1], "x = true", None),
        (["3/14/2025", "14/3/2025"], "x >= '2025' AND x < now() AND x > '2025-01-01'", None),
        ([[]], "'red' IN x", None),
    ],
)
def test_a_comparison_that_misses_items_for_their_type_gets_a_warning(values, text, said):
    warnings = columns_of(values).warnings(parse_filter(text), References({"age": "adult"}))
    assert [said in warning for warning in warnings] == [True] if said else not warnings


def test_a_warning_goes_once_the_type_is_mended():
    columns, condition = columns_of(["$9"]), parse_filter("x < 20")
    assert columns.warnings(condition)
    columns.update([(0, (), {"x": 9})], 1)
    assert not columns.warnings(condition)
