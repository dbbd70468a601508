import pytest

from tests.support.files import read, refusal, utc, zipped

GOODREADS = '''Book Id,Title,Author,ISBN,My Rating,Average Rating,Date Read,Date Added
11,"Salt, Slowly",Anon,"=""0345""",4,4.21,2023/05/14,2023/01/02
12,Unread,Anon,"=""""",0,3.90,,2023/02/03
13,Last,Anon,"=""077X""",2,3.50,,2022/12/30
'''
IMDB = """Const,Your Rating,Date Rated,Title,Original Title,Title Type,IMDb Rating,Num Votes,Release Date
tt0000011,9,2021-03-04,Paper Moths,Papiermotten,Movie,6.1,1200,1999-01-01
"""
LETTERBOXD = "Date,Name,Year,Letterboxd URI,Rating\n2022-07-08,Paper Moths,1999,https://boxd.it/a1,3.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "Customer ID,Product ID,Stars\nu,a,4",
        "score,MOVIE_ID,userId\n4,a,u",
        "Rating (1-5),Book,Reader\n4,a,u",
        "id,user_name,user_id,title,item_id,average_rating,rating\n1,x,u,y,a,3,4",
        "reviewerID,reviewerName,asin,overall\nu,x,a,4",
        "user_id:token,item_id:token,rating:float\nu,a,4",
        "User-ID;ISBN;Book-Rating\nu;a;4",
        "Kunden-Nr.;Artikel;Bewertung\nu;a;4",
        "[user],[item],[rating]\nu,a,4",
        "user,title,rating\nu,a,4",
    ],
)
def test_usual_names_are_understood_in_any_order(text):
    reading = read(text)
    assert (reading.rows, reading.warnings) == ([("u", "a", 4)], "")


def test_detected_shows_every_column_and_its_role():
    detected = read("Title\n,stars,note to self,item,user\n0,4,x,a,u\n").detected
    assert detected.header_line == 2
    assert [(column.position, column.name, column.role) for column in detected.columns] == [
        *((1, "", None), (2, "stars", "rating"), (3, "note to self", None)),
        *((4, "item", "item"), (5, "user", "user")),
    ]


def test_the_one_column_left_is_taken_for_the_items_with_a_warning():
    reading = read("user,cheese,rating\nu,brie,4\n")
    assert reading.rows == [("u", "brie", 4)]
    assert "'cheese'" in reading.warnings


@pytest.mark.parametrize(
    ("text", "option", "settled"),
    [
        (
            "who,what,how\nu,a,4\n",
            "user_column",
            {"user_column": "WHO", "item_column": "2", "rating_column": "how"},
        ),
        ("user,item,rating,rating\nu,a,1,4\n", "rating_column", {"rating_column": "4"}),
        ("user,movie_id,book_id,rating\nu,a,b,4\n", "item_column", {"item_column": "movie_id"}),
        ("user,item,average rating\nu,a,4\n", "rating_column", {"rating_column": "average rating"}),
        ("item,rating\na,4\n", "`user`", {"user": "u"}),
        ("a,4\n", "`user`", {"user": "u"}),
        ("0,u,a,4\n", "user_column", {"user_column": "2", "item_column": "3", "rating_column": "4"}),
        ("4,u,a\n", "rating_column", {"rating_column": "1"}),
    ],
)
def test_doubt_about_columns_names_the_option_that_settles_it(text, option, settled):
    assert option in refusal(text)
    assert read(text, **settled).rows == [("u", "a", 4)]


def test_without_a_header_the_order_is_checked_against_the_values():
    assert "looks like ratings" in refusal("1,4.5,10\n2,3,11\n")
    assert "more like ids" in refusal("".join(f"u{n},{1 + n % 5},{100 + n}\n" for n in range(30)))
    assert "more than one column" in refusal("0,7,45322,4\n1,7,45323,2\n")
    reading = read("7,8,1700000000,4\n")
    assert (reading.rows, reading.times) == ([("7", "8", 4)], [utc(2023, 11, 14, 22, 13, 20)])


def test_a_first_row_is_not_lost_to_ids_that_look_like_names():
    assert read("user,item,4\nuser,movie,2\n").rows == [("user", "item", 4), ("user", "movie", 2)]
    assert "header_line=0" in refusal("u,a,oops\nu,b,2\n")
    assert list(read("u,a,oops\nu,b,2\n", header_line=0, on_error="skip").errors) == [1]


def test_rows_above_a_header_that_sorting_moved_are_not_dropped():
    text = "ada,a,4\nuser,item,rating\nzoe,b,2\n"
    assert "Line 1 looks like data" in refusal(text)
    assert read(text, header_line=2).rows == [("zoe", "b", 2)]


def test_one_persons_file_may_have_a_column_that_is_named_like_users():
    text = "item,rating,email\na,4,x\n"
    assert read(text, user="me", user_column="none").rows == [("me", "a", 4)]


def test_the_header_line_can_be_given():
    assert read("user,item,rating\nitem,user,rating\na,u,4\n", header_line=2).rows == [("u", "a", 4)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"user": "me"}, "leave out `user`"),
        ({"user": "me", "user_column": "1"}, "not both"),
        ({"item_column": "film"}, "'user', 'item', 'rating'"),
        ({"item_column": "4"}, "not one column"),
        ({"item_column": "1", "user_column": "user"}, "same column"),
        ({"header_line": 9}, "Line 9"),
        ({"member": "x"}, "not a zip"),
        ({"table": "x"}, "only one table"),
    ],
)
def test_an_option_that_does_not_fit_the_file_is_refused(options, message):
    assert message in refusal("user,item,rating\nu,a,4\n", **options)


def test_goodreads_gives_my_ratings_and_leaves_out_its_zeros():
    reading = read(GOODREADS, user="me")
    assert reading.rows == [("me", "11", 4), ("me", "13", 2)]
    assert reading["title"] == ["Salt, Slowly", "Last"]
    assert reading.times == [utc(2023, 5, 14), utc(2022, 12, 30)]
    assert (reading.detected.source, reading.skipped, reading.errors) == ("goodreads", 1, {})


def test_what_is_known_of_a_site_can_be_overridden():
    assert read(GOODREADS, user="me", item_column="ISBN")["item"] == ["0345", "077X"]
    assert read(GOODREADS, user="me", source="none")["rating"] == [4, 0, 2]


def test_imdb_gives_your_rating_and_not_its_own():
    reading = read(IMDB, user="me")
    assert (reading.rows, reading["title"]) == ([("me", "tt0000011", 9)], ["Paper Moths"])
    assert reading.times == [utc(2021, 3, 4)]


def test_letterboxd_is_read_from_its_zip_and_its_diary_is_refused():
    diary = "Date,Name,Letterboxd URI,Rating,Watched Date\n2022-07-08,X,https://boxd.it/e9,3,2022-07-07\n"
    export = zipped(
        {"diary.csv": diary, "ratings.csv": LETTERBOXD, "reviews.csv": diary, "old/ratings.csv": ""}
    )
    reading = read(export, user="me")
    assert (reading.rows, reading["title"]) == ([("me", "https://boxd.it/a1", 3.5)], ["Paper Moths"])
    assert "diary" in refusal(export, user="me", member="diary.csv")


@pytest.mark.parametrize("text", [GOODREADS, IMDB, LETTERBOXD])
def test_a_one_person_export_asks_whose_it_is(text):
    assert "Set `user`" in refusal(text)


def test_the_title_of_a_review_is_not_the_items():
    assert "title" not in read("user,asin,rating,title\nu,a,4,Loved it\n").records[0]
    assert read("user,asin,rating,product_title\nu,a,4,Kettle\n")["title"] == ["Kettle"]
