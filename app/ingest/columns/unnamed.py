"""The columns of a file with no header, from their order, and checked against what they hold."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..errors import ColumnsError, FileError, excerpts
from ..formats.table import Record
from ..report import Role
from ..values.dates import look_like_dates
from ..values.nulls import DUMP_NULLS
from .kinds import are_actions
from .other_kinds import ARE_EVENTS

# MovieLens 100K's u.item has id, title, two dates and a link, and then a 0 or 1 for each of these.
FIRST_GENRE_FLAG = 5
MOVIELENS_GENRES = [
    *(None, "Action", "Adventure", "Animation", "Children's", "Comedy", "Crime", "Documentary", "Drama"),
    *(
        "Fantasy",
        "Film-Noir",
        "Horror",
        "Musical",
        "Mystery",
        "Romance",
        "Sci-Fi",
        "Thriller",
        "War",
        "Western",
    ),
]

_NUMBER = re.compile(r"\s*[-+−]?([0-9]+([.,][0-9]*)*|[.,][0-9]+)([eE][-+]?[0-9]+)?\s*")
_FRACTION = re.compile(r"[0-9]{1,2}[.,][0-9]?[1-9]")
# In fewer rows, small ids could pass for stars.
_FEWEST_ROWS_FOR_STARS = 20


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text[:64]))


def column_of(records: Sequence[Record], index: int) -> list[str]:
    """The cells that are neither blank nor null."""
    cells = (record.cells[index].strip() for record in records if index < len(record.cells))
    return [cell for cell in cells if cell and cell not in DUMP_NULLS]


def mostly_numbers(cells: list[str]) -> bool:
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


def rating_columns(
    records: Sequence[Record], width: int, wanted: list[Role], given: dict[Role, int]
) -> dict[Role, int]:
    """User, item, rating and perhaps a date, in that order. What points to another order is refused."""
    cells = [column_of(records, index) for index in range(width)]
    free = [index for index in range(width) if cells[index] and index not in given.values()]
    missing = [role for role in wanted if role not in given and role in ("user", "item", "rating")]
    columns = dict(given)
    dates: list[int] = []
    if len(free) > len(missing):
        # Ids may look like dates, so the search starts after them.
        ids = sum(role != "rating" for role in missing)
        dates = [index for index in free[ids:] if look_like_dates(cells[index])]
        if "timestamp" in wanted and "timestamp" not in given and len(dates) == 1:
            columns["timestamp"] = dates[0]
        free = [index for index in free if index not in dates]
    columns |= dict(zip(missing, free, strict=False))
    doubt = None
    if len(free) < len(missing):
        doubt = "it has too few columns"
    elif "rating" in missing:
        rating = cells[columns["rating"]]
        guessed_ids = [cells[columns[role]] for role in missing if role != "rating"]
        if not mostly_numbers(rating) or look_like_dates(rating):
            doubt = f"column {columns['rating'] + 1} does not hold ratings"
        elif any(mostly_numbers(cells[index]) for index in free[len(missing) :]) or any(
            index < columns["rating"] and _like_short_ids(cells[index]) for index in dates
        ):
            doubt = "more than one column could hold the ratings"
        elif not _like_stars(rating) and any(map(_like_stars, guessed_ids)) and _like_ids(rating):
            doubt = f"column {columns['rating'] + 1} looks more like ids than ratings"
        elif any(_like_half_stars(ids) for ids in guessed_ids) and not _like_half_stars(rating):
            doubt = "a column of ids looks like ratings"
    if doubt:
        raise in_doubt(doubt, records[0], _remedies(missing, cells, columns, given))
    return columns


def in_doubt(doubt: str, first: Record, remedy: str) -> ColumnsError:
    return ColumnsError(
        f"The file has no header that names its columns, and {doubt}. "
        f"Line {first.line} has {excerpts(first.cells)}. {remedy}"
    )


def _remedies(
    missing: Sequence[Role], cells: list[list[str]], columns: dict[Role, int], given: dict[Role, int]
) -> str:
    """Only what could work: there must be columns enough, and one with numbers for the ratings."""
    spare = [each for index, each in enumerate(cells) if each and index not in given.values()]
    could_rate = "rating" not in missing or any(
        mostly_numbers(each) and not look_like_dates(each) for each in spare
    )
    ways = []
    if could_rate and len(spare) >= len(missing):
        ways.append(", ".join(f"`{role}_column`" for role in missing) + ", by name or by position from 1")
    if could_rate and "user" in missing and len(spare) >= len(missing) - 1:
        ways.append("`user` if the ratings are all by one person")
    remedy = f"Set {', or '.join(ways)}." if ways else "Add what is missing to the file."
    rating = cells[columns["rating"]] if "rating" in columns else []
    no_rating = not mostly_numbers(rating) or look_like_dates(rating)
    return f"{remedy} {ARE_EVENTS}" if no_rating and len(spare) >= len(missing) - 1 else remedy


def event_columns(
    records: Sequence[Record], width: int, wanted: list[Role], given: dict[Role, int]
) -> dict[Role, int]:
    """User and item, and then in any order a date, a word for the type and a number for the value."""
    cells = [column_of(records, index) for index in range(width)]
    free = [index for index in range(width) if cells[index] and index not in given.values()]
    ids = [role for role in wanted if role in ("user", "item") and role not in given]
    # A number that looks like a date may be an id, but a date that is written out is none.
    possible = [at for at in free if mostly_numbers(cells[at]) or not look_like_dates(cells[at])]
    unlike_types = [at for at in possible if not are_actions(cells[at])]
    chosen = (unlike_types if len(unlike_types) >= len(ids) else possible)[: len(ids)]
    if len(chosen) < len(ids):
        alone = "user" in ids and len(chosen) == len(ids) - 1
        remedy = (
            "Set `user` if the rows are all one person's." if alone else "Add what is missing to the file."
        )
        raise in_doubt("it has too few columns", records[0], remedy)
    columns = given | dict(zip(ids, chosen, strict=True))
    rest = [index for index in free if index not in chosen]
    dates = [index for index in rest if look_like_dates(cells[index]) and not _like_counts(cells[index])]
    numbers = [index for index in rest if index not in dates and mostly_numbers(cells[index])]
    words = [index for index in rest if index not in dates + numbers]
    fitting: dict[Role, list[int]] = {"timestamp": dates, "type": words, "value": numbers}
    for role, indices in fitting.items():
        if role in wanted and role not in given and indices:
            # Before the type, a number is as likely to be a category.
            if len(indices) > 1 or (role == "value" and indices[0] < columns.get("type", 0)):
                doubt = f"it is not clear which column holds the {role}, if any"
                raise in_doubt(doubt, records[0], f"Set `{role}_column` to a position from 1, or to none.")
            columns[role] = indices[0]
    return columns


def item_columns(
    records: Sequence[Record], width: int, wanted: list[Role], given: dict[Role, int]
) -> dict[Role, int]:
    """The id, then the first column of words as the title, and then, in a table of three, the tags."""
    cells = [column_of(records, index) for index in range(width)]
    free = [index for index in range(width) if cells[index] and index not in given.values()]
    columns = dict(given)
    if "item" not in given and free:
        columns["item"] = free.pop(0)
    worded = [
        index for index in free if not all(map(is_number, cells[index])) and not look_like_dates(cells[index])
    ]
    if "title" in wanted and "title" not in given and worded:
        columns["title"] = worded.pop(0)
    if "tags" in wanted and "tags" not in given and width == 3 and worded == [2]:
        columns["tags"] = 2
    if "item" not in columns or (len(columns) == 1 and not given):
        raise FileError(
            f"The file has no header that names its columns, and none holds titles. "
            f"Line {records[0].line} has {excerpts(records[0].cells)}. "
            "Set `item_column` and `title_column`, by name or by position from 1."
        )
    return columns


def has_genre_flags(records: Sequence[Record], width: int) -> bool:
    flags = {cell.strip() for record in records for cell in record.cells[FIRST_GENRE_FLAG:]}
    return width == FIRST_GENRE_FLAG + len(MOVIELENS_GENRES) and flags <= {"0", "1"}


def _like_stars(cells: list[str]) -> bool:
    """Small numbers that go up and down, which the ids of a sorted file do not."""
    if len(cells) < _FEWEST_ROWS_FOR_STARS or not all(
        re.fullmatch(r"([0-9]|10)([.,][0-9]+)?", cell) for cell in cells
    ):
        return False
    return sum(cell != following for cell, following in pairwise(cells)) > len(cells) / 3


def _like_half_stars(cells: list[str]) -> bool:
    return all(map(is_number, cells)) and any(_FRACTION.fullmatch(cell) for cell in cells)


def _like_short_ids(cells: list[str]) -> bool:
    """45322 is a spreadsheet's date, but before the ratings it is as likely an item."""
    return all(cell.isdigit() and len(cell) < 9 for cell in cells)


def _like_counts(cells: list[str]) -> bool:
    return all(cell.isdigit() and len(cell) < 8 for cell in cells)


def _like_ids(cells: list[str]) -> bool:
    return all(cell.isdigit() for cell in cells) and 2 * sum(len(cell) > 2 for cell in cells) > len(cells)
