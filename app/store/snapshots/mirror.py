"""A worker's copy of the events and the ratings, so that a refit asks only for those of users who changed.

Every write and removal marks its users with a revision, and a user who has gone has no row. The copy has keys
and no ids. It lives in files without names, which take none of the worker's memory and vanish with it.
"""

import logging
import shutil
import tempfile
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, select

from rankfill._core.arrays import Integers, Mask

from ..db import tables
from ..db.database import Database
from ..db.lineage import leads_to
from ..db.scanning import Block, read_array
from ..db.state import State
from ..events.scans import EVENT_ROW, all_events
from ..ratings.scans import RATING_ROW, all_ratings

# More take fewer queries and fewer reads of the file, and more memory.
_ROWS_AT_ONCE = 200_000
# Of the rows. To look up more, user by user, takes as long as to scan the table.
_MOST_STALE_SHARE = 0.6
# Rows. A query returns whole users, so this bounds its result.
_LARGEST_QUERY = 3_000_000
# A copy leaves this many times its size free, for uploads and for a database on the same disk.
_ROOM_TO_SPARE = 4

_users = tables.users.c

log = logging.getLogger("rankfill.worker")


class Moment(NamedTuple):
    """Transactions that all see the store in this state."""

    database: Database
    readers: Sequence[Connection]
    state: State


class TableCopy:
    def __init__(
        self, scan: Callable[..., Generator[Block, None, None]], row: np.dtype[Any],
        revisions: Sequence[ColumnElement[int]],
    ) -> None:  # fmt: skip
        """One of a user's `revisions` rises whenever their rows of this table change."""
        self._scan, self._row, self._revisions = scan, row, revisions
        self._file: IO[bytes] | None = None
        self._state: State | None = None  # that the file is a whole copy of
        self._sizes: Integers = np.zeros(0, np.int64)  # the rows that it has, by user key

    def read(self, moment: Moment, count: int) -> Generator[Block, None, None]:
        """The table's `count` rows, in no order. Close the iterator before the moment's connections."""
        # Work that is cut short must not leave something that passes for a copy.
        earlier, self._state = self._state, None
        if earlier is not None and self._catch_up(earlier, moment, count):
            self._state = moment.state
            yield from self._blocks()
        else:
            yield from self._copy_afresh(moment, count)

    def close(self) -> None:
        file, self._file, self._state = self._file, None, None
        if file is not None:
            with suppress(OSError):
                file.close()

    def _catch_up(self, earlier: State, moment: Moment, count: int) -> bool:
        """Returns whether it did."""
        database, readers, state = moment
        if not leads_to(database, earlier.mark, state.mark):
            return False
        changes = state.changes - earlier.changes
        sizes = np.pad(self._sizes, (0, state.last_user_key - earlier.last_user_key))
        is_current, stale = self._compare_users(moment, earlier.revision)
        if sizes @ is_current < (1 - _MOST_STALE_SHARE) * count or sizes.max() + changes > _LARGEST_QUERY:
            return False
        expected = np.cumsum(sizes[stale] + changes // max(len(stale), 1) + 1)
        batches = np.split(stale, np.flatnonzero(np.diff(expected // _ROWS_AT_ONCE)) + 1)
        try:
            self._sizes = sizes * is_current
            self._keep_only(is_current)
            with closing(self._scan(*readers, users=batches)) as blocks:
                for block in blocks:
                    self._append(block)
        except OSError as error:
            self._give_up(error)
            return False
        # It falls short only if the table was edited by hand.
        return int(self._sizes.sum()) == count

    def _compare_users(self, moment: Moment, revision: int) -> tuple[Mask, Integers]:
        """By key, who is as they were at that revision; and the keys of the others who still exist."""
        columns = _users.key, *self._revisions
        rows = read_array(moment.readers[0], select(*columns), np.dtype((np.int64, len(columns))))
        keys, has_changed = rows[:, 0], rows[:, 1:].max(axis=1) > revision
        is_current = np.zeros(moment.state.last_user_key + 1, np.bool_)
        is_current[keys[~has_changed]] = True
        return is_current, np.sort(keys[has_changed])

    def _copy_afresh(self, moment: Moment, count: int) -> Iterator[Block]:
        self.close()
        self._sizes = np.zeros(moment.state.last_user_key + 1, np.int64)
        with suppress(OSError):
            if (
                shutil.disk_usage(tempfile.gettempdir()).free
                > (1 + _ROOM_TO_SPARE) * count * self._row.itemsize
            ):
                self._file = tempfile.TemporaryFile(prefix="rankfill-")  # noqa: SIM115
        with closing(self._scan(*moment.readers)) as blocks:
            for block in blocks:
                try:
                    self._append(block)
                except OSError as error:
                    self._give_up(error)
                yield block
        self._state = None if self._file is None else moment.state

    def _blocks(self) -> Iterator[Block]:
        assert self._file is not None
        size = _ROWS_AT_ONCE * self._row.itemsize
        for start in range(0, self._file.seek(0, 2), size):
            self._file.seek(start)
            yield np.frombuffer(self._file.read(size), self._row)

    def _keep_only(self, is_kept: Mask) -> None:
        """In place, so that nothing remains of the other users."""
        assert self._file is not None
        end = 0
        for block in self._blocks():
            self._file.seek(end)
            end += self._file.write(block.compress(is_kept[block["user"]]).data)
        self._file.truncate(end)
        self._file.seek(end)

    def _append(self, block: Block) -> None:
        if self._file is not None:
            self._file.write(block.data)
            self._file.flush()
            np.add.at(self._sizes, block["user"].astype(np.intp), 1)

    def _give_up(self, error: OSError) -> None:
        log.warning("Refits read the whole store, since the temporary folder cannot hold a copy: %s", error)
        self.close()


@dataclass(frozen=True)
class Mirror:
    events: TableCopy = field(
        default_factory=lambda: TableCopy(all_events, EVENT_ROW, [_users.event_revision])
    )
    # A rating that gets only a new time raises the second.
    ratings: TableCopy = field(
        default_factory=lambda: TableCopy(all_ratings, RATING_ROW, [_users.revision, _users.event_revision])
    )

    def close(self) -> None:
        """The next snapshot then reads everything."""
        self.events.close()
        self.ratings.close()
