"""Following a message's advice, word for word, gives the right reading, and leaves nothing more to advise."""

import json
import re

import pytest

from rankfill._app.errors import InvalidInputError
from tests.support.files import read, read_events, read_items, refusal, utc

FILMS = {
    "Alien": {"Ann": 5, "Bob": 1},
    "Brazil": {"Ann": 4, "Cy": 2},
    "Cats": {"Bob": 3, "Cy": 3},
    "Dune": {"Ann": 2},
}
CRITICS = ["Ann"] * 3 + ["Bob"] * 2 + ["Cy"] * 2
SURVEY = "ResponseId,Duration (in seconds),Finished,Q1,Q2\n" + "".join(
    f"R{n},{60 + 9 * n},1,{1 + n % 5},{1 + n % 3}\n" for n in range(16)
)
WIDE = {"layout": "wide"}


def advice_of(reader, text, options):
    try:
        message = reader(text, **options).warnings
    except InvalidInputError as error:
        message = error.detail
    advice = {}
    for name, value in re.findall(r"`(\w+)=([^`]+)`", message):
        advice[name] = [*advice.get(name, []), value] if name in ("leave_out", "unrated") else value
    return advice


@pytest.mark.parametrize(
    ("reader", "text", "options", "field", "expected"),
    [
        (read_events, "user,item,Start Time\nu,a,2025-03-14 21:00\n", {}, "times", [utc(2025, 3, 14, 21)]),
        (read_events, "user,item,seen_at\nu,a,1741986000\n", {}, "times", [utc(2025, 3, 14, 21)]),
        (read_events, "user,item,Date,Time\nu,a,14/3/2025,9:00 PM\n", {}, "times", [utc(2025, 3, 14, 21)]),
        (read_events, "user,item,what\nu,a,add_to_cart\n", {}, "type", ["add_to_cart"]),
        (read_events, "user_id,user_pseudo_id,item\nm,1.1,a\n,2.2,a\n", {}, "user", ["1.1", "2.2"]),
        (
            read_events,
            "user,url\nu,/a?utm_source=x&id=1&fbclid=y#top\nv,/a?gclid=1&utm_medium=2\n",
            {},
            "item",
            ["/a?id=1#top", "/a"],
        ),
        (read_items, "id,name,Categories,Tags\n1,Cap,Hats,\n", {}, "tags", [["Hats"]]),
        (read_items, "id,name,Status\n1,Cap,active\n2,Hat,draft\n", {}, "hidden", [False, True]),
        (read_items, "id,name,Published\n1,Cap,1\n2,Hat,-1\n", {}, "hidden", [False, True]),
        (read_items, "id,name,is_deleted\n1,Cap,0\n2,Hat,1\n", {}, "hidden", [False, True]),
        (read, "user,title,rating,listing_url\nu,Great!,5,/a\n", {}, "item", ["/a"]),
        (read, "Ref,Title,Rating\n51,Live,2\n52,Live,3\n", {"user": "me"}, "item", ["51", "52"]),
        (read, SURVEY, WIDE | {"user_column": "1"}, "item", ["Q1", "Q2"] * 16),
        (read, "Begun,ResponseId,A\n2024-05-13 15:00,R1,2\n", WIDE, "user", ["R1"]),
        (
            read,
            "user,A,B,Overall\n"
            + "".join(f"u{n},{n % 5},{n % 3},{(n % 5 + n % 3) / 2}\n" for n in range(12)),
            WIDE,
            "item",
            ["A", "B"] * 12,
        ),
        (read, "Timestamp,A,B\n5/13/2024 15:00,1,2\n", WIDE, "user", ["1", "1"]),
        (read, "2,1,5\n2,3,4\n", WIDE | {"header_line": 0}, "user", ["1"] * 3 + ["2"] * 3),
        (read, json.dumps(FILMS), {}, "user", CRITICS),
        (
            read,
            "user,item,rating\n"
            + "".join(f"u{n},a,{[1, 2, 3, 4, 5, 3, 4, 98, 99][n % 9]}\n" for n in range(90)),
            {},
            "rating",
            [1, 2, 3, 4, 5, 3, 4] * 10,
        ),
        (
            read,
            "user,item,rating\n"
            + "".join(f"u{n},a,{[0, 0, 6, 6, 7, 7, 7, 8, 9][n % 9]}\n" for n in range(90)),
            {},
            "rating",
            [6, 6, 7, 7, 7, 8, 9] * 10,
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_advice_works(reader, text, options, field, expected):
    advice = advice_of(reader, text, options)
    assert advice
    reading = reader(text, **options | advice)
    assert (reading.times if field == "times" else reading[field]) == expected
    assert not advice_of(reader, text, options | advice)


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (read_events, "user,item,type,timestamp,price,release_date\nu,a,view,2025-03-14,9,2020-01-01\n"),
        (read_events, "user,item,order_no,birthday\nu,a,1741986000,1990-01-01\n"),
        (read_items, "id,title,status,published,state\na,A,active,2025-03-14,Ohio\n"),
        (read, "user,title,rating,year\nu,Alien,5,1979\n"),
        (read, "user,Mean Girls,Total Recall\nu,1,\nv,,2\n"),
    ],
)
def test_a_clean_file_gets_no_warning(reader, text):
    assert reader(text).warnings == ""


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("product_handle,rating,title,email\nmug,4,Great!,b@x\n", {}, [("b@x", "mug", 4)]),
        ("Film,Ann,Bob,Average Rating\nCats,4,,4\nDune,,2,2\n", {}, [("Ann", "Cats", 4), ("Bob", "Dune", 2)]),
        ("user,A,B\nu,4,\nv,,2\nMean score,4,2\n", {}, [("u", "A", 4), ("v", "B", 2)]),
        ("Timestamp,Email Address,Tea\n5/13/2024 15:00,p@x,4\n", WIDE, [("p@x", "Tea", 4)]),
        ("name,A,B,C\np,1 - Poor,Great (5),4 stars\n", WIDE, [("p", "A", 1), ("p", "B", 5), ("p", "C", 4)]),
        (
            "name,A,B\np,agree,Disagree\n",
            WIDE | {"scale": ["Disagree,Agree"]},
            [("p", "A", 2), ("p", "B", 1)],
        ),
        ("u a 4,5\nv a 3,5\n", {}, [("u", "a", 4.5), ("v", "a", 3.5)]),
    ],
)
def test_sheets_are_read_right(text, options, rows):
    assert read(text, **options).rows == rows


@pytest.mark.parametrize("options", [{}, WIDE])
def test_a_grid_of_words_is_refused_for_its_words(options):
    message = refusal("name,A,B\np,Agree,Disagree\nq,Disagree,Agree\n", **options)
    assert re.search("'Agree'.*`scale`", message)


def test_rows_of_one_name_are_not_merged_in_silence():
    assert "Several rows are named 'Live'" in read("Album,Ann,Bob\nLive,4,\nLive,,2\n").warnings


@pytest.mark.parametrize(
    ("reader", "text", "said"),
    [
        (read, "user,title,year,rating\nu,Dune,1984,2\nv,Dune,2021,5\n", "several items share a title"),
        (read, "user,title,body,rating,shop\nu,Great!,Words.,5,A\n", "headlines"),
        (read_items, "id,name,status\n1,Cap,sold\n2,Hat,draft\n", "`properties=status`, and filter"),
        (read_events, "user,item,Zeitpunkt\nu,a,14. März 2025\n", "'Zeitpunkt' cannot be read"),
        (read_events, "user,item,received\nu,a,1741986000\n", "`timestamp_column=received`"),
    ],
)
def test_a_doubt_is_named(reader, text, said):
    assert said in reader(text).warnings


def test_spaces_in_a_header_do_not_split_it():
    assert "'Thumbs Value'" in refusal("Profile Name,Title Name,Star Value,Thumbs Value\nP,Film 1,,2\n")
