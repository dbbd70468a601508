"""Pages of stored things. A cursor is the last row's key, so a write between two pages shifts nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, TypeVar

from fastapi import Depends, Path, Query

from ...limits import DEFAULT_PAGE, MAX_PAGE
from .problems import invalid

Row = TypeVar("Row")

_LARGEST_KEY = 2**31 - 1

Serial = Annotated[int, Path(ge=0, le=_LARGEST_KEY)]
"""A job's id or a model's version."""


@dataclass(frozen=True)
class Page:
    limit: int
    after: int | None

    @property
    def rows_to_read(self) -> int:
        """One more than is shown, to learn whether there is another page."""
        return self.limit + 1

    def cut(self, rows: list[Row], key: Callable[[Row], int]) -> tuple[list[Row], str | None]:
        """The rows to show, and the next cursor."""
        return rows[: self.limit], str(key(rows[self.limit - 1])) if len(rows) > self.limit else None


async def _page(
    limit: Annotated[int, Query(ge=1, le=MAX_PAGE)] = DEFAULT_PAGE,
    cursor: Annotated[str | None, Query(max_length=10, description="The last page's `next_cursor`.")] = None,
) -> Page:
    if cursor is not None and not (cursor.isdecimal() and int(cursor) <= _LARGEST_KEY):
        raise invalid([("query.cursor", "this must be the `next_cursor` of an earlier page")])
    return Page(limit, None if cursor is None else int(cursor))


CurrentPage = Annotated[Page, Depends(_page)]
