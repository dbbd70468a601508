"""How a transaction begins on PostgreSQL."""

from typing import Any

from sqlalchemy import Connection

from .engines import LOCK_SECONDS
from .failures import IncompleteStoreError
from .sql import driver_cursor
from .tables import metadata, state

HAS_STANDBYS = "current_setting('synchronous_standby_names') <> ''"

# What we rely on is set in each transaction, since behind a pooler the next may be in another session.
# With fewer digits, a rating would be rounded as it is read.
_ALL_DIGITS = "SET LOCAL extra_float_digits = 3"
_BEGIN_READ = (
    f"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {_ALL_DIGITS};"
    # A snapshot stays open while a refit builds its arrays, or a client reads an export.
    "SET LOCAL idle_in_transaction_session_timeout = 0"
)
_BEGIN_WRITE = (
    f"BEGIN ISOLATION LEVEL READ COMMITTED; {_ALL_DIGITS};"
    # The timeouts free the write lock of a process that froze, or whose machine vanished, while it held it.
    f"SET LOCAL lock_timeout = '{LOCK_SECONDS}s';"
    f"SET LOCAL idle_in_transaction_session_timeout = '{2 * LOCK_SECONDS}s';"
    # Every level but `off` waits for the disk, and one that also waits for standbys must stay.
    "SELECT set_config('synchronous_commit', "
    "replace(current_setting('synchronous_commit'), 'off', 'on'), true)"
)
_WHERE_WE_ARE = f"SELECT to_regclass('{state.name}')::oid, {HAS_STANDBYS}"
_WITHOUT_AN_INDEX = (
    "SELECT relname FROM pg_catalog.pg_class "
    "WHERE relname = ANY(%s) AND NOT relhasindex AND pg_table_is_visible(oid)"
)


def begin_read(connection: Connection) -> None:
    _begin(connection, _BEGIN_READ)


def begin_write(connection: Connection) -> bool:
    """Returns whether its commit may wait for a standby."""
    return _begin(connection, _BEGIN_WRITE)


def _begin(connection: Connection, statements: str) -> bool:
    """All in one round trip, whose last result only the driver's own cursor can reach."""
    connection.begin()
    cursor = driver_cursor(connection).execute(f"{statements}; {_WHERE_WE_ARE}")
    while cursor.nextset():
        pass
    state_table, has_standbys = cursor.fetchone()
    # A restore makes the table anew, so each connection looks only once in between.
    if state_table is None or connection.info.get("whole_store") != state_table:
        _check_whole(cursor)
        connection.info["whole_store"] = state_table
    return bool(has_standbys)


def _check_whole(cursor: Any) -> None:
    """A dump gives a table its indexes after its rows. Until then a read is wrong, and a write can clash."""
    names = [table.name for table in metadata.tables.values() if table.primary_key.columns]
    if unfinished := cursor.execute(_WITHOUT_AN_INDEX, [names]).fetchone():
        raise IncompleteStoreError(
            f"The table {unfinished[0]} has no primary key, as while a dump is being restored. "
            "Try again once that is done."
        )
