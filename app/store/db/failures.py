"""The one place where the drivers' failures become our errors."""

import re
from typing import Any

from sqlalchemy.exc import DBAPIError

from ...errors import DatabaseLimitError, RankfillError, StorageFullError, UnavailableError
from .tables import metadata

READ_ONLY = "25006"

_FULL = ("53100", "SQLITE_FULL")
# SQLite says that it is full only for ENOSPC, and only of some of its files.
_NOT_WRITTEN = ("SQLITE_IOERR_WRITE", "SQLITE_IOERR_SHMSIZE")
_DAMAGED = ("SQLITE_CORRUPT", "SQLITE_CORRUPT_INDEX", "SQLITE_NOTADB", "XX001", "XX002")
_LIMITS = {"57014": "statement_timeout", "25P04": "transaction_timeout", "53400": "temp_file_limit"}
# The drivers class these with outages: SQLite's code for any bad statement, PostgreSQL's for a huge one.
_OUR_FAULT = re.compile(r"SQLITE_(ERROR|RANGE|MISUSE)|54...")
_NO_SUCH_TABLE = "42P01"


class IncompleteStoreError(UnavailableError):
    """The store's tables or their rows are missing, as they are in the middle of a restore."""


def store_is_missing(reason: str | None = None) -> IncompleteStoreError:
    return IncompleteStoreError(
        "The database does not hold the whole store, as while a dump is being restored. "
        "Try again once that is done.",
        reason,
    )


def code_of(error: Exception) -> str | None:
    """PostgreSQL's SQLSTATE, or the name of SQLite's code."""
    cause = _cause_of(error)
    return getattr(cause, "sqlstate", None) or getattr(cause, "sqlite_errorname", None)


def explain(error: Exception, driver: Any) -> RankfillError | None:
    """None if the fault is in our own SQL."""
    cause, code = _cause_of(error), code_of(error)
    reason = str(cause).partition("\n")[0]
    if code in _FULL:
        return StorageFullError("The database's disk is full. Free some space, then retry.")
    if code in _NOT_WRITTEN:
        return StorageFullError(
            "The database could not be written: its disk is full, over a quota or failing. "
            "Free some space, then retry."
        )
    if code in _DAMAGED:
        return UnavailableError("The database is damaged. Restore a backup.", str(cause))
    if code in _LIMITS:
        return DatabaseLimitError(
            f"The database stopped a query: {reason}. "
            f"If this recurs, raise {_LIMITS[code]} for Rankfill's role."
        )
    if (code == _NO_SUCH_TABLE or reason.startswith("no such table")) and _names_a_table(reason):
        return store_is_missing(reason)
    if _OUR_FAULT.fullmatch(code or ""):
        return None
    lost = getattr(error, "connection_invalidated", False)
    if not (lost or isinstance(cause, driver.OperationalError | driver.InterfaceError)):
        return None
    if code is None:
        return UnavailableError("The database is not available. Try again.", reason)
    return UnavailableError(f"The database is not available: {reason}. Try again.")


def _names_a_table(reason: str) -> bool:
    return any(word in metadata.tables for word in re.findall(r"\w+", reason))


def _cause_of(error: Exception) -> BaseException | None:
    return error.orig if isinstance(error, DBAPIError) else error
