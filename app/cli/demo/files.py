"""The demo's data as the CSV files that a site might have."""

import csv
import io
from collections.abc import Iterable, Sequence

from ...timestamps import to_datetime
from .films import catalogue
from .viewers import simulate


def csv_files() -> dict[str, str]:
    """Each file's name and text."""
    films = catalogue()
    ratings, events = simulate(films)
    return {
        "ratings.csv": _csv(
            ("user", "item", "rating", "timestamp"),
            ((row.user, row.item, int(row.rating), _date(row.timestamp)) for row in ratings),
        ),
        "events.csv": _csv(
            ("user", "item", "type", "value", "timestamp"),
            ((row.user, row.item, row.type, row.value, _date(row.timestamp)) for row in events),
        ),
        "items.csv": _csv(
            ("item", "title", "tags", "description", *films[0].properties),
            (
                (film.id, film.title, "|".join(film.tags), film.description, *film.properties.values())
                for film in films
            ),
        ),
    }


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)
    return text.getvalue()


def _date(micros: int) -> str:
    return f"{to_datetime(micros):%Y-%m-%dT%H:%M:%SZ}"
