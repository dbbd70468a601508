"""Exports whose columns are known. Going by names alone would fall for decoys such as "Average Rating"."""

from dataclasses import dataclass

from ..formats.table import EXPORT_MARK
from ..options import Site
from ..report import Role
from .kinds import plain_name


@dataclass(frozen=True)
class SiteExport:
    label: str
    signature: frozenset[str]
    columns: dict[Role, str]
    one_person: bool = True
    zero_is_unrated: bool = False
    second_date: str | None = None
    """The column whose date counts where the first is blank."""


SITES: dict[Site, SiteExport] = {
    "rankfill": SiteExport("Rankfill", frozenset({plain_name(EXPORT_MARK)}), {}, one_person=False),
    "goodreads": SiteExport(
        "Goodreads",
        frozenset({"bookid", "myrating"}),
        {"item": "bookid", "rating": "myrating", "timestamp": "dateread", "title": "title"},
        zero_is_unrated=True,
        second_date="dateadded",
    ),
    "imdb": SiteExport(
        "IMDb",
        frozenset({"const", "yourrating"}),
        {"item": "const", "rating": "yourrating", "timestamp": "daterated", "title": "title"},
    ),
    "letterboxd": SiteExport(
        "Letterboxd",
        frozenset({"letterboxduri", "rating"}),
        {"item": "letterboxduri", "rating": "rating", "timestamp": "date", "title": "name"},
    ),
}


def recognise(names: list[str]) -> Site | None:
    plain = set(map(plain_name, names))
    return next((site for site, export in SITES.items() if export.signature <= plain), None)
