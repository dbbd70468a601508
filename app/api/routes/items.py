"""The catalogue."""

from typing import Annotated, Literal

from fastapi import Query
from pydantic import AfterValidator

from ...errors import InvalidInputError, NotFoundError
from ...fields import TextId
from ...ids import check_title
from ...limits import MAX_SEARCH_LENGTH
from ...store.db.state import changing
from ...store.events.counts import count_by_type
from ...store.items import catalogue
from ...store.ratings import records
from ..context import Context, CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage
from ..handling.problems import invalid, responses
from ..handling.routing import new_router
from ..schemas.items import EventCount, Item, ItemCounts, ItemEdit, Items

router = new_router("items")
admin_router = new_router("items", admin=True)

_Search = Annotated[
    str,
    Query(
        max_length=MAX_SEARCH_LENGTH,
        description="Words that the title must hold, in any case, accent or order.",
    ),
    AfterValidator(check_title),
]
_Order = Annotated[
    Literal["created", "match"],
    Query(
        description="`created`: the oldest first. `match`: a single page, which begins with the item whose "
        "id is `q`, then those whose title is `q`, and then the most rated."
    ),
]


@router.get("/v1/items")
def list_items(
    page: CurrentPage, context: CurrentContext, q: _Search = "", order: _Order = "created"
) -> Items:
    """Hidden ones are included."""
    if order == "created":
        rows = catalogue.list_items(context.database, page.rows_to_read, page.after or 0, q)
        rows, cursor = page.cut(rows, lambda row: row.key)
    elif page.after is None:
        rows, cursor = catalogue.best_matches(context.database, page.limit, q), None
    else:
        raise invalid([("query.cursor", "`order=match` gives a single page, so raise `limit` instead")])
    return Items(items=[Item.of(row) for row in rows], next_cursor=cursor)


@router.get("/v1/items/{item}", responses=responses(NotFoundError))
def get_item(item: TextId, context: CurrentContext) -> Item:
    return Item.of(catalogue.get_item(context.database, item))


@admin_router.get("/v1/items/{item}/counts", responses=responses(NotFoundError))
def get_item_counts(item: TextId, context: CurrentContext) -> ItemCounts:
    """Counts the item's ratings, and its events by type. The time that it takes grows with the store."""
    stored = catalogue.get_item(context.database, item)
    events = [EventCount(**count._asdict()) for count in count_by_type(context.database, stored.key)]
    return ItemCounts(item=item, ratings=stored.rating_count, types=events)


@router.put("/v1/items/{item}")
@writes
def replace_item(item: TextId, edit: ItemEdit, context: CurrentContext) -> Item:
    """Create the item, or replace all of its fields. Its ratings and events stay."""
    return _write(context, item, edit, merge=False)


@router.patch("/v1/items/{item}")
@writes
def update_item(item: TextId, edit: ItemEdit, context: CurrentContext) -> Item:
    """Create the item, or change only the fields and properties that are given."""
    return _write(context, item, edit, merge=True)


@admin_router.delete("/v1/items/{item}", status_code=204)
@writes
def delete_item(item: TextId, context: CurrentContext) -> None:
    """Delete the item with its ratings and events. To keep those, hide it."""
    records.delete_item(context.database, item)


def _write(context: Context, item: str, edit: ItemEdit, *, merge: bool) -> Item:
    edits = {item: edit.fields(merge=merge)}
    merge = merge and edit.properties is not None
    with changing(context.database) as change:
        if merge:
            try:
                catalogue.check_room_for_properties(change.connection, edits)
            except InvalidInputError as error:
                raise invalid([("body.properties", error.detail)]) from None
        [written] = catalogue.write_items(change, edits, merge=merge)
    return Item.of(written)
