"""What a placement's lists have earned, and the lists that one user was shown."""

import re
from datetime import date, datetime, timedelta

from pydantic import BaseModel, ConfigDict, Field

from rankfill._core.codes import SECOND

from ...errors import InvalidInputError
from ...store.credit_log import RATING
from ...store.lists.reading import page_of_lists
from ...store.lists.reports import Sums, read_totals
from ...store.lists.rows import format_list_id, parse_list_id
from ...store.live import read_head
from ...store.placements.placements import find_placement
from ...timestamps import to_datetime
from ..results import NextCursor
from ..view import View
from .ledger import Ledger

_FIRST_DAY = date(1970, 1, 1)
_CURSOR = re.compile(r"(-?[0-9]{1,12})_([0-7][0-9a-f]{15})")


class _Takings(BaseModel):
    shown: int = Field(description="Items that came into view.", examples=[6400])
    taken: int = Field(description="Those of them that got a credited sign of interest.", examples=[201])
    revenue: float = Field(examples=[480.0])


class DayReport(_Takings):
    day: date = Field(description="Of the list's `at`, in UTC.", examples=["2025-03-14"])
    lists: int = Field(examples=[640])


class PlaceReport(_Takings):
    place: int = Field(
        description="From 1, with `offset` counted in. 1000 stands for all later ones too.", examples=[1]
    )


class ActionReport(BaseModel):
    count: int = Field(examples=[41])
    value: float = Field(examples=[57])
    revenue: float | None = Field(
        default=None,
        exclude_if=lambda revenue: revenue is None,
        description="Only for the types in `RANKFILL_REVENUE_TYPES`.",
        examples=[912.5],
    )


class PlacementReport(_Takings):
    """Credit says what followed a list, not what it caused. Only an experiment measures that."""

    lists: int = Field(examples=[1200])
    users: int = Field(description="An estimate, within 2%.", examples=[410])
    actions: dict[str, ActionReport] = Field(
        description="The credited events, by type.",
        examples=[{"purchase": {"count": 41, "value": 57, "revenue": 912.5}}],
    )
    ratings: int = Field(description="How many were credited.", examples=[12])
    days: list[DayReport]
    places: list[PlaceReport]


class UserList(BaseModel):
    model_config = ConfigDict(serialize_by_alias=True, validate_by_name=True)

    list_id: str = Field(alias="list", examples=["0d21a4f07c3e9b12"])
    placement: str = Field(examples=["home"])
    timestamp: datetime = Field(description="Its `at`, in whole seconds.")
    items: list[str] = Field(
        description="Without any that have been deleted since.", examples=[["alien", "brazil"]]
    )


class UserLists(BaseModel):
    lists: list[UserList]
    next_cursor: NextCursor


def report_on(
    ledger: Ledger, name: str, first: date | None = None, last: date | None = None
) -> PlacementReport:
    with ledger.database.reading() as connection:
        placement = find_placement(connection, name)
    days = [((day or end) - _FIRST_DAY).days for day, end in ((first, date.min), (last, date.max))]
    if days[0] > days[1]:
        raise InvalidInputError(f"The report's first day, {first}, is after its last, {last}.")
    users, lists, by_day, by_place, by_type = read_totals(ledger.lists, placement.id, *days)
    return PlacementReport(
        lists=sum(lists.values()),
        users=min(users, sum(lists.values())),
        **Sums(*map(sum, zip(Sums(), *by_day.values(), strict=True)))._asdict(),
        actions={
            kind: ActionReport(
                count=count, value=value, revenue=revenue if revenue or kind in ledger.revenue_types else None
            )
            for kind, (count, value, revenue) in by_type.items()
            if kind != RATING
        },
        ratings=by_type.get(RATING, (0,))[0],
        days=[
            DayReport(day=_FIRST_DAY + timedelta(day), lists=count, **by_day.get(day, Sums())._asdict())
            for day, count in lists.items()
        ],
        places=[PlaceReport(place=place, **sums._asdict()) for place, sums in by_place.items()],
    )


def lists_of_user(ledger: Ledger, view: View, user: str, limit: int, cursor: str | None) -> UserLists:
    parts = _CURSOR.fullmatch(cursor or "")
    if cursor is not None and not parts:
        raise InvalidInputError("query.cursor: this must be the `next_cursor` of an earlier page")
    names = ledger.directory_at(read_head(ledger.database)).names
    before = (int(parts[1]), parse_list_id(parts[2])) if parts else None
    rows = page_of_lists(ledger.lists, user, list(names), limit + 1, before) if names else []
    ids, exists = view.catalogue.ids, view.catalogue.exists
    listed = [
        UserList(
            list_id=format_list_id(row.id),
            placement=names[row.placement],
            timestamp=to_datetime(row.at * SECOND),
            items=[ids[key] for key in row.entries["item"].tolist() if key < len(exists) and exists[key]],
        )
        for row in rows[:limit]
    ]
    next_cursor = f"{rows[limit - 1].at}_{listed[-1].list_id}" if len(rows) > limit else None
    return UserLists(lists=listed, next_cursor=next_cursor)
