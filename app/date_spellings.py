"""The usual spellings of a date, for imports and filters alike.

They are patterns for text in small letters, in the syntax that Python and Arrow share.
"""

_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
]
MONTH_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, 9)}
FIRST_SHORT_YEAR = 1969
"""A year of two digits lies in the hundred from this one, as in POSIX."""

ZONE_HOURS = {
    **{"z": 0, "utc": 0, "gmt": 0},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "msk": 3},
    **{"sgt": 8, "hkt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
AMBIGUOUS_ZONE_HOURS = {"bst": 1, "cst": -6}
"""Each stands for several zones. An import refuses them, and a filter, which cannot ask, takes these."""

_ZONE_NAMES = "|".join(ZONE_HOURS | AMBIGUOUS_ZONE_HOURS)
WITH_A_ZONE = rf"(:\d\d([.,]\d+)?|t\d{{6}}) ?([ap]\.?m\.?)? ?([-+]\d|{_ZONE_NAMES})"
"""Is found in a date that says which zone it is in."""

_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_TIME = (
    r"(?:(?:t|,? +|,? at )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    rf" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>{_ZONE_NAMES})?"
    r" ?(?:(?P<sign>[-+])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?"
    # Go, JavaScript and Java name the zone after its offset, and Go may add its monotonic clock.
    r"(?: [a-z]{2,5}| [-+]\d{2,4}| \([^()]*\)|\[[^\[\]]*\])?(?: m=[-+][\d.]+)?)?)?"
)
_ORDINAL = r"(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
SPELLINGS = [
    r"(?P<year>\d{4})[-/.](?P<month>\d{1,2})[-/.](?P<day>\d{1,2})" + _TIME,
    rf"(?P<day>\d{{1,2}})(?P<between>[-/.]) ?(?P<month>\d{{1,2}})[-/.] ?{_YEAR}{_TIME}",
    r"(?P<year>\d{4})(?:[年년] ?|\. )(?P<month>\d{1,2})(?:[月월] ?|\. )(?P<day>\d{1,2})[日일.]" + _TIME,
    rf"{_WEEKDAY}(?P<day>\d{{1,2}}){_ORDINAL}[-/ ]?(?P<month>[a-z]{{3,9}})\.?,?[-/ ]?{_YEAR}{_TIME}",
    rf"{_WEEKDAY}(?P<month>[a-z]{{3,9}})\.?[- ]+(?P<day>\d{{1,2}}){_ORDINAL},?[- ]{_YEAR}{_TIME}",
    rf"{_WEEKDAY}(?P<month>[a-z]{{3}}) +(?P<day>\d{{1,2}}){_TIME} ?(?P<year>\d{{4}})",
    r"(?P<month>\d{1,2}) (?P<day>\d{1,2}), (?P<year>\d{4})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)t(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)z?",
]
"""In the one that has the group `between`, the day and the month may be the other way round."""
