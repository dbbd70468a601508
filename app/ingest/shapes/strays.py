"""The columns of a wide table that are no items: sums of the others, and a survey's own records."""

import re
from statistics import median

from ..columns.kinds import words_of
from ..columns.unnamed import is_number

# "Mean Girls" and "Total Recall" are films, so every word must be one of these.
_STATISTIC = (
    "average|avg|mean|median|total|sum|count|number|no|num|std|stdev|sd|durchschnitt|moyenne|promedio"
)
_SUMMARY = re.compile(
    rf"(?:(?:overall|group|club|weighted|row|rating|score|vote) )?(?:{_STATISTIC})"
    r"(?: (?:of )?(?:ratings?|scores?|votes?|marks?|points|stars|dev))?"
)
# The top of the usual scales of stars and points.
PLAIN_SCALE = 10
# In fewer rows, everyone may agree.
_FEWEST_FOR_A_CONSTANT = 15


def is_summary(name: str) -> bool:
    """Such as "Average Rating". A lone "No" or "Count" may be a title or a person."""
    words = words_of(name)
    return bool(_SUMMARY.fullmatch(words)) and words not in ("no", "num", "number", "sd", "count")


def off_the_scale(columns: dict[int, list[str]], unrated: list[str]) -> list[int]:
    """Those whose first values lie far from the scale that the others share, or never vary."""
    numbers = {index: values for index, cells in columns.items() if (values := _numbers(cells, unrated))}
    varied = [values for values in numbers.values() if min(values) < max(values)]
    small = [values for values in varied if abs(median(values)) <= PLAIN_SCALE]
    if len(usual := small if len(small) > 1 else varied) < 2:
        return []
    low, high = median(map(min, usual)), median(map(max, usual))
    margin = high - low + PLAIN_SCALE / 2
    return [
        index
        for index, values in numbers.items()
        if not low - margin <= median(values) <= high + margin
        or (len(values) >= _FEWEST_FOR_A_CONSTANT and min(values) == max(values))
    ]


def _numbers(cells: list[str], unrated: list[str]) -> list[float]:
    texts = (
        cell.replace(",", ".").replace("−", "-")
        for cell in cells
        if cell not in unrated and len(cell) < 64 and is_number(cell)
    )
    return [float(text) for text in texts if text.count(".") < 2]
