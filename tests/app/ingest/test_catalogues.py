import json

import pytest

from tests.support.files import parquet, read_items, refusal, workbook, zipped

TITLES = ["Moths, The (1999)", "Été (2001)"]
TAGS = [["Comedy", "Sci-Fi"], ["Western"]]


def flags(*places):
    return "|".join("1" if place in places else "0" for place in range(19))


@pytest.mark.parametrize(
    "content",
    [
        'movieId,title,genres\r\n1,"Moths, The (1999)",Comedy|Sci-Fi\r\n02,Été (2001),Western\r\n',
        "1::Moths, The (1999)::Comedy|Sci-Fi\n02::Été (2001)::Western\n".encode("latin-1"),
        f"1|{TITLES[0]}|01-Jan-1999||http://a.example/?x|{flags(5, 15)}\n02|{TITLES[1]}||||{flags(0, 18)}\n",
        "Name;SKU;Category\nMoths, The (1999);1;Comedy, Sci-Fi\nÉté (2001);02;Western\n",
        f"id\ttitle\ttags\n1\t{TITLES[0]}\t{TAGS[0]}\n02\t{TITLES[1]}\t{TAGS[1]}\n",
        json.dumps(
            [{"id": i, "title": t, "tags": g} for i, t, g in zip([1, "02"], TITLES, TAGS, strict=True)]
        ),
        parquet({"item": ["1", "02"], "title": TITLES, "tags": TAGS}),
        workbook(
            Films=[["Film", "Title", "Genre"], [1, TITLES[0], "Comedy; Sci-Fi"], ["02", TITLES[1], "Western"]]
        ),
        zipped({"ratings.dat": "", "movies.dat": f"1::{TITLES[0]}::Comedy|Sci-Fi\n02::{TITLES[1]}::Western"}),
    ],
    ids=range(9),
)
def test_title_files_in_their_usual_layouts(content):
    reading = read_items(content)
    assert (reading["item"], reading["title"], reading["tags"]) == (["1", "02"], TITLES, TAGS)


def test_the_whole_column_decides_what_separates_tags():
    text = "id\ttags\n1\tFood, Drink\n2\tToys|Games\n3\t(no genres listed)\n4\t\n"
    assert read_items(text)["tags"] == [["Food, Drink"], ["Toys", "Games"], [], None]
    assert read_items(text, tag_separator=",")["tags"][:2] == [["Food", "Drink"], ["Toys|Games"]]


def test_hiding_takes_the_usual_words_and_no_others():
    reading = read_items("id,hidden\n1,TRUE\n2,no\n3,\n4,maybe\n", on_error="skip")
    assert (reading["hidden"], list(reading.errors)) == ([True, False, None], [5])


def test_what_the_api_would_refuse_is_a_bad_row():
    many = "|".join(map(str, range(201)))
    rows = [
        f"1,{'t' * 1001},",
        "2,a\0,",
        f"3,a,{many}",
        f"4,a,{'t' * 257}",
        "5,a,b,c",
        "3 rows",
        "6,a,b",
        f"7,a,[0x{'f' * 5000}]",
    ]
    reading = read_items("\n".join(["id,title,tags", *rows]), on_error="skip")
    assert (reading["item"], list(reading.errors)) == (["6"], [2, 3, 4, 5, 6, 7, 9])


@pytest.mark.parametrize(
    "text",
    ["userId,movieId,rating\n1,2,3\n", "1::2::3::978300760\n", "user,asin,overall,summary\nu,a,4,Fine\n"],
)
def test_a_ratings_file_is_not_taken_for_a_catalogue(text):
    assert "title_column" in refusal(text, read_items)


def test_with_no_header_the_title_is_the_first_column_of_words_and_no_row_is_lost():
    reading = read_items("1,2003,Name\n2,2004,Paper Moths\n")
    assert (reading["title"], reading["tags"]) == (["Name", "Paper Moths"], [None, None])
    assert read_items("a1,Title\na2,Paper Moths\n")["item"] == ["a1", "a2"]
