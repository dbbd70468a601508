import pytest

from rankfill._app.ingest.formats import delimited
from tests.support.files import read, refusal, utc


def with_items(*items):
    return "user\titem\trating\n" + "".join(f"u\t{item}\t1\n" for item in items)


def with_ratings(*ratings, between="\t"):
    return ("user\titem\trating\n" + "".join(f"u\ta\t{rating}\n" for rating in ratings)).replace(
        "\t", between
    )


def with_dates(*dates):
    return "user\titem\trating\tdate\n" + "".join(f"u\ta\t1\t{date}\n" for date in dates)


@pytest.fixture(params=[1, 1 << 20], ids=["a row to a block", "one block"])
def _any_block_size(request, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", request.param)


def test_ids_stay_text():
    ids = [
        "0104257",
        "NA",
        "null",
        "1234567890123456789",
        "1.0",
        "1",
        "1.10",
        "1e5",
        "true",
        "'=1+1",
        "2024-01-31",
    ]
    assert read(with_items(*ids))["item"] == ids


@pytest.mark.usefixtures("_any_block_size")
def test_ids_lose_a_decimal_zero_only_if_the_whole_column_has_it():
    reading = read(with_items("42.0", "7.0"))
    assert reading["item"] == ["42", "7"]
    assert "verbatim" in reading.warnings
    assert read(with_items("42.0", "7.0", "7.1"))["item"] == ["42.0", "7.0", "7.1"]


def test_verbatim_keeps_what_would_be_tidied_or_doubted():
    ids = ["42.0", " a ", "1.23457E+18"]
    assert "shortened" in refusal(with_items(*ids))
    assert read(with_items(*ids), verbatim=True)["item"] == ids


@pytest.mark.parametrize("item", ["", " ", ".", "..", "a\0", "a\x85b", "x" * 257, '"a\nb"'])
def test_what_the_api_would_refuse_as_an_id_is_a_bad_row(item):
    reading = read(with_items("é" * 256, item), on_error="skip")
    assert (len(reading.rows), list(reading.errors)) == (1, [3])


@pytest.mark.usefixtures("_any_block_size")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0", "-1", "+2", ".5", "4.", "1e2", "−3"], [0, -1, 2, 0.5, 4, 100, -3]),
        (["4,5", "4.5", "0,125"], [4.5, 4.5, 0.125]),
        (["1,234", "4,5"], [1.234, 4.5]),
        (["1,234", "4.5"], [1234, 4.5]),
        (["1.234", "4,5"], [1234, 4.5]),
        (["1.234", "4"], [1.234, 4]),
        (["1.234,5", "1\xa0234,5", "1,234.5", "1'234.5"], [1234.5] * 4),
    ],
)
def test_numbers_are_read_by_the_habit_of_their_column(cells, values):
    assert read(with_ratings(*cells))["rating"] == values


@pytest.mark.parametrize(("text", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_a_thousand_or_a_decimal_is_for_the_user_to_say(text, point, comma):
    content = with_ratings("2", text, between=";")
    assert f"Line 3: the rating '{text}'" in refusal(content)
    assert read(content, decimal="point")["rating"] == [2, point]
    assert read(content, decimal="comma")["rating"] == [2, comma]


@pytest.mark.parametrize(
    "cell", ["", "NaN", "inf", "1e999", "2e9", "4/5", "0x10", "1_0", "4²", "1,2,3", "true"]
)
def test_what_is_no_finite_rating_is_a_bad_row(cell):
    assert list(read(with_ratings("1", cell), on_error="skip").errors) == [3]


@pytest.mark.parametrize(
    "cell",
    [
        *("2024-01-31T18:30:00Z", "2024-01-31 18:30", "2024-01-31T20:30:00+02:00", "2024-01-31 13:30:00-05"),
        *(
            "2024/1/31 18:30:00 UTC",
            "20240131T183000Z",
            "20240131183000",
            "31/01/2024 18:30",
            "31.1.24 18:30",
        ),
        *("1/31/2024 6:30 PM", "31-Jan-2024 18:30", "January 31st, 2024 at 6:30\u202fpm"),
        *(
            "Wed, 31 Jan 2024 18:30:00 GMT",
            "Wed Jan 31 10:30:00 -0800 2024",
            "2024-01-31T18:30:00.000000000Z",
        ),
        *("1706725800", "1706725800.0", "1706725800000", "1706725800000000", "1706725800000000000"),
        *("1,706,725,800", "45322.7708333333", "45322,7708333333"),
    ],
)
def test_one_moment_in_many_spellings(cell):
    assert read(with_dates(cell, "", "NULL")).times == [utc(2024, 1, 31, 18, 30), None, None]


@pytest.mark.usefixtures("_any_block_size")
@pytest.mark.parametrize(
    ("cells", "first", "found"),
    [
        (["01/02/2024", "13/02/2024"], utc(2024, 2, 1), "day-first"),
        (["01/02/2024", "02/13/2024"], utc(2024, 1, 2), "month-first"),
        (["01.02.2024"], utc(2024, 2, 1), "day-first"),
        (["1/1/2024 12:05 AM"], utc(2024, 1, 1, 0, 5), "day-first"),
        (["86400", "1706725800"], utc(1970, 1, 2), "seconds"),
        (["86400000", "1706725800000"], utc(1970, 1, 2), "milliseconds"),
        (["45322", "45323"], utc(2024, 1, 31), "serial"),
        (["20240131"], utc(2024, 1, 31), "yyyymmdd"),
        (["2024-01-31", "2024-01-31T10:00:00+01:00"], utc(2024, 1, 31), "iso"),
    ],
)
def test_the_whole_column_decides_how_a_date_is_read(cells, first, found):
    reading = read(with_dates(*cells))
    assert (reading.times[0], reading.detected.date_format) == (first, found)


def test_an_order_that_no_date_shows_is_for_the_user_to_say():
    content = with_dates("01/01/2024", "01/02/2024")
    assert "line 3 has '01/02/2024'" in refusal(content)
    assert read(content, date_format="month-first").times[1] == utc(2024, 1, 2)
    assert read(content, timestamp_column="none").times == [None, None]
    assert "both orders" in refusal(with_dates("13/01/2024", "01/13/2024"))


def test_small_counts_are_seconds_with_a_warning_unless_told_otherwise():
    reading = read(with_dates("1", "2"))
    assert reading.times[0] == utc(1970, 1, 1, 0, 0, 1)
    assert "date_format" in reading.warnings
    assert read(with_dates("45322"), date_format="seconds").times == [utc(1970, 1, 1, 12, 35, 22)]


@pytest.mark.parametrize(
    "cell", ["soon", "2023-02-29", "31/31/2024", "2024-01-31 25:00", "1 Foo 2024", "9" * 19, "1e99"]
)
def test_what_is_no_date_is_a_bad_row(cell):
    assert list(read(with_dates("2024-01-31", cell), on_error="skip").errors) == [3]
