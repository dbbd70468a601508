"""Noticing that a SQLite file was moved, deleted or overwritten while it is open.

SQLite would go on committing to a file that nobody will open again. Its write-ahead log would also stay under
the old name, and the next start would apply it to whatever file is there.
"""

import logging
import os
import sqlite3
import sys
import threading
import weakref
from contextlib import suppress
from pathlib import Path

from ...errors import UnavailableError

_REPLACED = (
    "The database's file was moved, deleted or replaced while in use. Restart every Rankfill process. "
    "To restore a backup, stop them first."
)
# Where a database's header says that it has a write-ahead log. That of a backup does not.
_MODE_OFFSET = 18
_HAS_LOG = b"\2\2"
# How long a checkpoint waits for the transactions that are under way. The next check tries again.
_CHECKPOINT_SECONDS = 0.1

log = logging.getLogger("rankfill.store")


class FileWatch:
    """Safe to share between threads. It watches from the first check that finds a store in WAL mode."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lock = threading.Lock()
        self._files: _OpenFiles | None = None
        self._is_replaced = False

    def check(self) -> None:
        """Once this has raised it always will, since other connections may still hold the old file."""
        files = self._files
        if files and not self._is_replaced and files.are_in_place():
            return
        with self._lock:
            if self._files is None and not self._is_replaced:
                self._files = _OpenFiles.of(self._path)
            self._refuse_if_replaced()

    def close(self) -> None:
        """Call this after the other connections are closed, since the last to close makes a checkpoint."""
        with self._lock:
            with suppress(UnavailableError):
                self._refuse_if_replaced()
            if self._files:
                self._files.witness.close()
            self._files = None

    def _refuse_if_replaced(self) -> None:
        if self._files and not self._is_replaced and not self._files.are_in_place():
            self._is_replaced = True
            log.error("%s: %s", self._path, _REPLACED)
        if self._is_replaced:
            if self._files:
                self._files.retire_log()
            raise UnavailableError(_REPLACED)


class _Handle:
    """A file that is open for as long as anyone holds this."""

    def __init__(self, path: str, flags: int) -> None:
        self.descriptor = os.open(path, flags)
        weakref.finalize(self, os.close, self.descriptor)


# To close any handle on a database drops all of the process's locks on it, so its watches share one.
_handles: weakref.WeakValueDictionary[tuple[int, int], _Handle] = weakref.WeakValueDictionary()
_opening = threading.Lock()


class _OpenFiles:
    """The database and its log. The `witness` keeps SQLite from deleting the log between our connections."""

    def __init__(self, path: Path, witness: sqlite3.Connection) -> None:
        self.witness = witness
        status = path.stat()
        with _opening:
            key = status.st_dev, status.st_ino
            self._database = _handles[key] = _handles.get(key) or _Handle(str(path), os.O_RDONLY)
        self._path, self._log_path = str(path), f"{path}-wal"
        self._log = _Handle(self._log_path, os.O_RDWR)
        self._last_seen, self._log_status = status, Path(self._log_path).stat()
        self._is_retired = False

    @classmethod
    def of(cls, path: Path) -> "_OpenFiles | None":
        # Windows lets nobody move or delete an open database.
        if sys.platform == "win32" or not path.is_file():
            return None
        witness = sqlite3.connect(path, timeout=_CHECKPOINT_SECONDS, check_same_thread=False)
        # What is wrong with the file is for the caller's own statement to report.
        with suppress(sqlite3.Error, OSError):
            if witness.execute("PRAGMA journal_mode").fetchall() == [("wal",)]:
                return cls(path, witness)
        witness.close()
        return None

    def are_in_place(self) -> bool:
        status = _status_of(self._path)
        if status is None or not os.path.samestat(status, self._last_seen):
            return False
        if not (_is_at(self._log_path, self._log_status) and self._has_log()):
            return False
        self._last_seen = status
        return True

    def retire_log(self) -> None:
        """Give the log's commits to the old file, if that is still whole, and keep them from the new one."""
        import fcntl

        if self._is_retired:
            return
        with suppress(OSError, sqlite3.Error):
            # The lock of `between_checkpoints`. It also keeps two processes from doing this at once.
            fcntl.flock(self._log.descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            try:
                if self._was_overwritten():
                    os.ftruncate(self._log.descriptor, 0)  # Or else closing would copy it into the new.
                elif self.witness.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]:
                    return
                if _is_at(self._log_path, self._log_status):
                    for suffix in ("-shm", "-wal"):
                        Path(self._path + suffix).unlink(missing_ok=True)
                self._is_retired = True
            finally:
                fcntl.flock(self._log.descriptor, fcntl.LOCK_UN)

    def _has_log(self) -> bool:
        return os.pread(self._database.descriptor, len(_HAS_LOG), _MODE_OFFSET) == _HAS_LOG

    def _was_overwritten(self) -> bool:
        """A copy in WAL mode has the same header. It shows only as a change after our log was deleted."""
        status = os.fstat(self._database.descriptor)
        is_changed = status.st_mtime_ns != self._last_seen.st_mtime_ns
        made_way = _is_at(self._path, status) and not _is_at(self._log_path, self._log_status)
        return not self._has_log() or (is_changed and made_way)


def _status_of(path: str) -> os.stat_result | None:
    try:
        return os.stat(path)  # noqa: PTH116 (a Path is slower, and every request asks)
    except (FileNotFoundError, NotADirectoryError):
        return None


def _is_at(path: str, file: os.stat_result) -> bool:
    status = _status_of(path)
    return status is not None and os.path.samestat(status, file)
