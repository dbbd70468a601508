import gzip
import io

import openpyxl
import pandas as pd
import pytest

from tests.support.commands import rankfill

# Each row is a multiple of the first, so every hole has one right value.
HOLED = "name,a,b,c\np,1.5,3,\nq,3,,12\nr,4.5,9,18\ns,,12,24\nt,7.5,15,30\n"
FILLED = "name,a,b,c\np,1.5,3,6\nq,3,6,12\nr,4.5,9,18\ns,6,12,24\nt,7.5,15,30\n"


def complete(content, *flags):
    return rankfill("complete", "-", *flags, stdin=content.encode() if isinstance(content, str) else content)


def saved(write):
    write(pd.read_csv(io.StringIO(HOLED)), file := io.BytesIO())
    return file.getvalue()


def test_the_output_is_written_whole_and_replaces_nothing_unasked(tmp_path):
    (file := tmp_path / "table.csv").write_text(HOLED)
    assert "--force" in rankfill("complete", file, "--output", file).error()
    done = rankfill("complete", file, "--output", file, "--force")
    assert (file.read_text(), done.out) == (FILLED, "")
    assert "Filled 3 cells in 5 rows and 3 columns" in done.err


@pytest.mark.parametrize(
    "content",
    [
        HOLED.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(HOLED.encode()),
        HOLED.replace(",,", ",NA,").replace(",\n", ",#N/A\n"),
        HOLED.replace(",", "|"),
        HOLED + HOLED.partition("\n")[0],
        saved(lambda frame, file: frame.to_excel(file, index=False)),
        saved(lambda frame, file: frame.to_parquet(file)),
        saved(lambda frame, file: frame.to_json(file, orient="records")),
    ],
    ids=range(8),
)
def test_the_same_table_is_read_however_it_was_saved(content):
    assert complete(content).out == FILLED


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace("\np,", '\n"=p, ""the first""\nof all",'),
        lambda text: (
            text.replace("name,", "zip,")
            .translate({ord(c): f"0{n}" for n, c in enumerate("pqrst")})
            .replace("zi00", "zip")
        ),
    ],
)
def test_the_file_keeps_its_own_spelling(respell):
    assert complete(respell(HOLED)).out == respell(FILLED)


def test_estimates_get_their_column_s_sign_and_thousands_follow_the_other_numbers():
    table = (
        'price,share,count\n$1.50,10%,"1,000"\n$3.00,,"2,000"\n,30%,"3,000"\n$6.00,40%,\n$7.50,50%,"5,000"\n'
    )
    assert complete(table).out.splitlines()[2:5] == [
        '$3.00,20%,"2,000"',
        '$4.5,30%,"3,000"',
        "$6.00,40%,4000",
    ]


@pytest.mark.parametrize(
    ("given", "expected", "warning"),
    [
        ("Sales by shop,,,\nMarch 2024\n\n" + HOLED, FILLED, "above line 4 were taken for a title"),
        (HOLED + "Total,16.5,,84\n", FILLED + "Total,16.5,,84\n", "Line 7 looks like a row of totals"),
        (*(text + "Mean,4,,2\nStd. dev.,1,7,3\n" for text in (HOLED, FILLED)), "goes for 1 more"),
        (*(text.replace("\nr", "\nSubtotal,4.5,,1\nr") for text in (HOLED, FILLED)), "Line 4 looks like"),
        (*(text.replace("\nq", "\nMax") for text in (HOLED, FILLED)), "3 cells in 5 rows"),
        (*(text.replace("c\n", "c\n,kg,,m2\n") for text in (HOLED, FILLED)), "as part of the header"),
        (HOLED.replace("\nr", "\n,,,\nr"), FILLED, "after line 3"),
        (HOLED.replace("q,", ","), FILLED.replace("q,", ","), "stay empty: 'name'"),
        (HOLED.partition("\n")[2], FILLED.partition("\n")[2], "Line 1 was taken for data"),
        (*(text.replace("a,b,c", "2019,2020,2021") for text in (HOLED, FILLED)), "taken to name the columns"),
    ],
)
def test_what_was_assumed_is_said(given, expected, warning):
    done = complete(given)
    assert (done.out, warning in done.err) == (expected, True)


@pytest.mark.parametrize("code", ["-999", "-1", "n.d."])
def test_a_code_for_a_hole_is_named_and_the_advice_works(code):
    coded = HOLED.replace("q,3,,", f"q,3,{code},")
    assert all(part in complete(coded).err for part in (code, "column 'b'", "--missing"))
    assert complete(coded, f"--missing={code}").out == FILLED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HOLED.replace(",9,", ",1e999,"), "Line 4: '1e999' in the column 'b' is not a finite number"),
        (HOLED.replace(",9,", ",9%,"), "'9%' in the column 'b' is not in the unit of '3'"),
        (HOLED.replace("4.5", "4,5"), "Line 4: it has 5 fields"),
        ("a;b\n1.000;2\n2.000;\n", "--decimal comma"),
        ("a b c\n1 2 3\n2 6\n3 6 9\n", "spaces cannot show which cells are empty"),
        ("a,b\nx,y\nz,\n", "No column of the file holds numbers"),
        ("a,b\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(content, message):
    assert message in complete(content).error()


def test_an_accountant_s_negatives_are_numbers():
    assert complete("a,b\n1,(2)\n2,4-\n3,\n4,(8)\n").out == "a,b\n1,(2)\n2,4-\n3,-6\n4,(8)\n"


def test_an_accountant_s_dash_is_zero_and_the_currency_may_precede_the_brackets():
    table = "a,b\n $1.00 ,3\n $-   ,1\n $2.00 ,5\n $  (3.00),-5\n $-   ,\n $5.00 ,11\n"
    assert float(complete(table).out.splitlines()[5].split(",")[1]) == pytest.approx(1, abs=0.3)


def test_a_workbook_s_text_does_not_become_a_formula():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["name", "a", "b"], ["@SUM(1)", -1, -2], ["q", 2, 4], ["r", 3, None]:
        book.active.append(row)
    book.save(file)
    assert complete(file.getvalue()).out == "name,a,b\n'@SUM(1),-1,-2\nq,2,4\nr,3,6\n"
