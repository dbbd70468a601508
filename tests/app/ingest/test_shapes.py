"""Files that do not have a plain row for each rating: matrices, blocks, wide tables and data frames."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from tests.support.files import parquet, read, read_items, refusal, utc, workbook

BANNER = "%%MatrixMarket matrix "
MATRICES = {
    "general": np.array([[0, 4, 1], [2, 0, 3]]),
    "symmetric": np.array([[1, 2, 0], [2, 0, 5], [0, 5, 3]]),
    "skew-symmetric": np.array([[0, -2, 1], [2, 0, -5], [-1, 5, 0]]),
}


@pytest.mark.parametrize("symmetry", MATRICES)
@pytest.mark.parametrize("storage", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("scale", [1, 0.5])
def test_a_matrix_reads_as_scipy_wrote_it(symmetry, storage, scale):
    matrix, file = MATRICES[symmetry] * scale, io.BytesIO()
    scipy.io.mmwrite(file, storage(matrix), comment="1 2 3\nmore", symmetry=symmetry)
    reading = read(file.getvalue())
    cells = {(str(row + 1), str(column + 1), value) for (row, column), value in np.ndenumerate(matrix)}
    assert sorted(row for row in reading.rows if row[2]) == sorted(cell for cell in cells if cell[2])
    assert set(reading.rows) <= cells
    assert reading.detected.format == "matrix-market"


def test_a_matrix_has_its_bad_entries_named_and_can_be_transposed():
    text = BANNER + "coordinate real general\n%\n\n 2  3 4\n1 3 4.500\n% aside\n3 1 1\n1 x\n2\t1\tlow\n"
    reading = read(text, on_error="skip", user_column="2", item_column="1")
    assert (reading.rows, list(reading.errors)) == ([("3", "1", 4.5)], [7, 8, 9])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coordinate real general\n2 2 3\n1 1 4\n", "promises 3 entries"),
        ("coordinate real general\n2 2 1\n1 1 4\n2 2 4\n", "has more"),
        ("array real symmetric\n99999999999 99999999999\n1\n", "has fewer"),
        ("coordinate real general\n", "rows, columns and entries"),
        ("coordinate complex general\n1 1 1\n1 1 4 2\n", "complex"),
        ("coordinate pattern general\n2 2 1\n1 2\n", "/v1/events/import"),
    ],
)
def test_a_matrix_that_holds_no_whole_ratings_is_refused(text, message):
    assert message in refusal(BANNER + text, on_error="skip")


@pytest.mark.parametrize(
    "text",
    [
        "1:\n901,5,2005-06-10\n902,3,2005-01-11\n2:\n901,2,2004-03-10\n",
        "1:\r\n901\t5\r\n902\t3\r\n\r\n7:\r\n2:\r\n901\t2",
        "rating;user\n1:\n5;901\n3;902\n2:\n2;901\n",
        "item: 1\n901,5\n902,3\nitem: 2\n901,2\n",
        "901:\nmovie,stars\n1,5\n902:\nmovie,stars\n1,3\n901:\nmovie,stars\n2,2\n",
    ],
)
def test_rows_in_blocks_belong_to_the_line_above_them(text):
    reading = read(text)
    assert reading.rows == [("901", "1", 5), ("902", "1", 3), ("901", "2", 2)]
    assert reading.detected.layout == "blocks"


def test_blocks_keep_their_lines_and_dates_and_may_be_by_user():
    text = "Alien:\nann,5,2005-06-10\nGood, Bad:\nbob,x,2005-01-11\nann,2,2004-03-10\n"
    reading = read(text, on_error="skip")
    assert (reading["item"], list(reading.errors)) == (["Alien", "Good, Bad"], [4])
    assert reading.times == [utc(2005, 6, 10), utc(2004, 3, 10)]
    assert read("7:\na,5\n", item_column="1").rows == [("7", "a", 5)]


@pytest.mark.parametrize("text", ["Ratings:\nu,a,4\n", "2024:\nu,a,4\n", "2024:\nuser,item,rating\nu,a,4\n"])
def test_a_title_that_ends_with_a_colon_heads_no_block(text):
    assert read(text).rows == [("u", "a", 4)]


def test_a_row_that_ends_with_a_colon_heads_no_block():
    assert read("item,rating,note\na,4,\nb,2,see:\n", user="u")["item"] == ["a", "b"]
    assert read("note,item,rating\n,a,4\n,b,2:\n", user="u", on_error="skip").skipped == 1


WIDE = [["user", "Alien", "007", "Cats"], ["p1", 5, None, 1.5], ["p2", None, 3, None]]
MELTED = [("p1", "Alien", 5), ("p1", "Cats", 1.5), ("p2", "007", 3)]
PIVOT = pd.DataFrame(WIDE[1:], columns=WIDE[0]).set_index("user")


@pytest.mark.parametrize(
    "content",
    [
        PIVOT.to_csv(),
        PIVOT.to_csv(sep=";", decimal=",", na_rep="NA"),
        PIVOT.T.to_csv(index_label="movie"),
        '"Alien" "007" "Cats"\n"p1" 5 NA 1.5\n"p2" NA 3 NA\n',
        PIVOT.to_parquet(),
        PIVOT.to_json(orient="split"),
        PIVOT.reset_index().to_json(orient="records"),
        workbook(Data=[["Our ratings"], *WIDE]),
    ],
    ids=range(8),
)
def test_a_wide_table_with_gaps_needs_no_option(content):
    reading = read(content)
    assert (sorted(reading.rows), reading.detected.layout) == (MELTED, "wide")


def test_a_wide_table_that_is_not_plain_names_the_option():
    text = "Timestamp,Name,10,20,Remarks,Total\n2024-01-31,p1,80,55,fine,135\n2024-02-01,p2,35,x,,35\n"
    assert "layout=wide" in refusal("who,10,20,30\np1,80,55,3\np2,35,1,2\n")
    reading = read(text, layout="wide", on_error="skip")
    assert (reading.rows, list(reading.errors)) == (
        [("p1", "10", 80), ("p1", "20", 55), ("p2", "10", 35)],
        [3],
    )
    assert reading.times[-1] == utc(2024, 2, 1)
    assert "'Remarks', 'Total'" in reading.warnings
    assert sorted(read(PIVOT.to_json(), layout="wide").rows) == MELTED


def test_a_bare_matrix_has_its_rows_and_columns_numbered():
    reading = read("4,99\n99,2\n", layout="wide", header_line=0, user_column="none", unrated=["99"])
    assert (reading.rows, reading.skipped) == ([("1", "1", 4), ("2", "2", 2)], 2)


def test_a_wide_table_may_have_thousands_of_columns():
    text = "userId," + ",".join(map(str, range(3000))) + "\na" + "," * 3000 + '4\n"b",2' + "," * 2999
    assert read(text).rows == [("a", "2999", 4), ("b", "0", 2)]


def test_a_table_of_other_numbers_is_not_taken_for_a_wide_one():
    assert "`rating_column`" in refusal("user,age,height\nu,31,\nv,,180\n")
    assert "layout" not in refusal(parquet({"user": [1], "item": [2], "clicks": [3], "price": [4]}))


FRAME = pd.DataFrame({"userId": ["u", "7", "u"], "movieId": ["007", "b", "b"], "rating": [4.5, 2, 1]})
ROWS = list(FRAME.itertuples(index=False, name=None))
ORIENTS = ["columns", "index", "split", "table", "records", "values"]


@pytest.mark.parametrize("orient", ORIENTS)
@pytest.mark.parametrize("indent", [0, 2])
def test_a_data_frame_in_every_orient(orient, indent):
    for frame in (FRAME.assign(timestamp=1706659200000), FRAME.set_axis([9, 4, 6])):
        reading = read(frame.to_json(orient=orient, indent=indent))
        assert reading.rows == ROWS
        assert reading.times[0] == (utc(2024, 1, 31) if "timestamp" in frame else None)


@pytest.mark.parametrize("orient", ORIENTS[:3])
def test_a_data_frames_index_is_a_column_and_numbered_columns_are_no_header(orient):
    assert (
        read(
            FRAME.set_index(["userId", "movieId"]).to_json(orient=orient),
            user_column="key 1",
            item_column="key 2",
        ).rows
        == ROWS
    )
    assert read(pd.DataFrame(ROWS * 2).to_json(orient=orient)).rows == ROWS * 2
    films = pd.DataFrame({"title": ["A", "B"], "year": [1, 2], "tags": [["x"], []]}, index=["007", "b"])
    reading = read_items(films.to_json(orient=orient))
    assert (reading["item"], reading["title"], reading["tags"]) == (["007", "b"], ["A", "B"], [["x"], []])


def test_a_data_frame_may_be_longer_than_any_row_and_its_columns_may_be_lists():
    long = pd.DataFrame({"user": "u" * 250, "item": range(5000), "rating": 3})
    assert read(long.to_json())["item"] == list(map(str, range(5000)))
    assert read(json.dumps(FRAME.to_dict("list"))).rows == ROWS
    assert refusal(FRAME.assign(rating=[1, None, 2]).to_json()).startswith("Row 2: the rating is blank")
