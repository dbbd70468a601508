"""Commits that wait for a synchronous standby, which PostgreSQL would do for ever."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from sqlalchemy import Connection

from ...errors import UnavailableError

# How long a write may take in all. It leaves time to answer within the 30 seconds that a lock is waited for.
WRITE_SECONDS = 25
# How long any commit may wait, however late it is. A standby that is slower to a probe counts as missing.
PROBE_SECONDS = 2

_MISSING = (
    "The database's synchronous standby does not confirm writes. Bring it back, or take it out of "
    "synchronous_standby_names. Then try again."
)
# The least that is sent to a standby: a lock on a row, which holds up no writer.
_PROBE = "SELECT FROM rankfill_version FOR KEY SHARE"


class _UnconfirmedError(UnavailableError):
    """The primary has the commit all the same, as it may after a connection was lost."""


class Standbys:
    """What one process knows of them. Safe to share between threads."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self.are_missing = False
        self._warn = warn
        self._probing = threading.Lock()
        self._probed_at = 0.0

    def commit(self, connection: Connection, seconds: float) -> None:
        """None of the server's timeouts ends this wait, so the client has to cancel it."""
        driver: Any = connection.connection.dbapi_connection
        is_late = threading.Event()

        def cancel() -> None:
            is_late.set()
            with suppress(driver.Error):
                driver.cancel_safe()

        timer = threading.Timer(max(seconds, PROBE_SECONDS), cancel)
        timer.start()
        try:
            connection.commit()
        finally:
            timer.cancel()
            timer.join()
        self.are_missing = is_late.is_set()
        if is_late.is_set():
            connection.invalidate()  # The cancellation may still be on its way to another statement.
            self._warn(_MISSING)
            raise _UnconfirmedError(_MISSING)

    def probe(self, transaction: AbstractContextManager[Connection]) -> None:
        """Only a commit can tell, since the server shows its standbys to few roles. Callers share one."""
        asked_at = time.monotonic()
        with self._probing:
            if self._probed_at < asked_at:
                with suppress(_UnconfirmedError), transaction as connection:
                    connection.exec_driver_sql(_PROBE)
                self._probed_at = time.monotonic()
        if self.are_missing:
            raise UnavailableError(_MISSING)
