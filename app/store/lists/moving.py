"""Following a merge or an erasure of a user. The daily totals stay as they are."""

from sqlalchemy import Connection, delete, select, tuple_, update

from ..credit_log import Move
from ..db.list_tables import credits, lists, members
from ..db.many_rows import upsert
from .members import add_members, memberships

# A crawler may have millions, and everyone's lists wait while these are moved.
_ROWS_AT_ONCE = 5000


def follow_move(connection: Connection, move: Move) -> bool:
    """Returns whether that is done. If not, the next transaction goes on with it."""
    source, target = move.source, move.target
    # A list that was served afterwards belongs to whoever has taken up the id since.
    theirs = select(lists.c.id).where(lists.c.user_id == source, lists.c.position < move.position)
    change = delete(lists) if target is None else update(lists).values(user_id=target)
    some = theirs.order_by(lists.c.at).limit(_ROWS_AT_ONCE).correlate(None)
    if connection.execute(change.where(lists.c.id.in_(some))).rowcount == _ROWS_AT_ONCE:
        return False

    is_theirs, key = credits.c.user_id == source, list(credits.primary_key)
    counted = connection.execute(select(credits).where(is_theirs).order_by(*key).limit(_ROWS_AT_ONCE)).all()
    if counted:
        connection.execute(delete(credits).where(is_theirs, tuple_(*key) <= tuple(counted[-1][: len(key)])))
    if target is not None:
        upsert(connection, credits, [(target, *row[1:]) for row in counted])
    if len(counted) == _ROWS_AT_ONCE:
        return False

    if target is not None:
        rows = memberships(connection, [source]).get(source, [])
        add_members(connection, (member._replace(user_id=target) for member in rows))
    connection.execute(delete(members).where(members.c.user_id == source))
    return True
