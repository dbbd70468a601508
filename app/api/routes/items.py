"""The catalogue."""

from typing import Annotated

from fastapi import Query
from pydantic import AfterValidator

from ...errors import InvalidInputError, NotFoundError
from ...fields import TextId
from ...ids import check_title
from ...limits import MAX_SEARCH_LENGTH
from ...store.db.state import changing
from ...store.items import catalogue
from ...store.ratings import records
from ..context import Context, CurrentContext
from ..handling.declarations import writes
from ..handling.paging import CurrentPage
from ..handling.problems import invalid, responses
from ..handling.routing import new_router
from ..schemas.items import Item, ItemEdit, Items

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


@router.get("/v1/items")
def list_items(page: CurrentPage, context: CurrentContext, q: _Search = "") -> Items:
    """In the order in which they were created, hidden ones included."""
    rows = catalogue.list_items(context.database, page.rows_to_read, page.after or 0, q)
    rows, cursor = page.cut(rows, lambda row: row.key)
    return Items(items=[Item.of(row) for row in rows], next_cursor=cursor)


@router.get("/v1/items/{item}", responses=responses(NotFoundError))
def get_item(item: TextId, context: CurrentContext) -> Item:
    return Item.of(catalogue.get_item(context.database, item))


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
