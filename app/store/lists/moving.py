"""Following a merge or an erasure of a user. The daily totals stay as they are."""

from sqlalchemy import Connection, delete, select, update

from ..credit_log import Move
from ..db.list_tables import credits, lists, members
from ..db.many_rows import upsert
from .members import add_members, memberships


def follow_move(connection: Connection, move: Move) -> None:
    # A list that was served afterwards belongs to whoever has taken up the id since.
    theirs = (lists.c.user_id == move.source) & (lists.c.position < move.position)
    if (target := move.target) is None:
        connection.execute(delete(lists).where(theirs))
    else:
        connection.execute(update(lists).where(theirs).values(user_id=target))
        counted = connection.execute(select(credits).where(credits.c.user_id == move.source))
        upsert(connection, credits, [(target, *row[1:]) for row in counted])
        rows = memberships(connection, [move.source]).get(move.source, [])
        add_members(connection, (member._replace(user_id=target) for member in rows))
    for table in credits, members:
        connection.execute(delete(table).where(table.c.user_id == move.source))
