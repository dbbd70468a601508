"""One process's part in the loop: it writes its lists, credits actions, and reads what was learned."""

import math
import threading
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from functools import cache, partial
from typing import Self

from rankfill._core.arrays import Floats
from rankfill._core.feedback.learning import Counts
from rankfill._core.feedback.lessons import Lessons

from ...errors import RankfillError
from ...limits import MAX_REVENUE
from ...settings import Settings
from ...store import credit_log
from ...store.db.database import Database
from ...store.db.lineage import Mark, descends_from
from ...store.lists import feedback, sweeping
from ...store.lists.crediting import CreditRules, credit_next
from ...store.lists.reading import owners_of
from ...store.lists.recording import Impression, record_impressions, record_lists
from ...store.lists.rows import ShownList
from ...store.lists.store import ListStore
from ...store.live import Head, read_head
from ..replica import Replica
from ..view import View
from .buffer import Buffer
from .directory import Directory

TICK_SECONDS = 0.5
"""How often a server writes its lists. A kill loses little more than this."""
TRAIL_SECONDS = 2.0
"""How long an action waits to be credited, since another process may not yet have written its list."""

# An impression of a list that is not there is tried for this long, for the same reason.
_IMPRESSION_PATIENCE = 3.0
# A list that could not be written in this time is dropped, since it may have been erased and that forgotten.
_LONGEST_WAIT = credit_log.MOVE_SECONDS / 2
# Lists are kept for days, so old ones need not be looked for often.
_SECONDS_BETWEEN_CLEANINGS = 10
# Far fewer than the store's history remembers.
_COMMITS_BETWEEN_MARKS = 20_000


class Ledger:
    """Safe to share between threads."""

    def __init__(self, database: Database, replica: Replica, settings: Settings) -> None:
        self.database, self.lists, self.buffer = database, ListStore(database), Buffer()
        self.revenue_types = tuple(dict.fromkeys(settings.revenue_types.split(",")))
        self.directory = Directory()
        self.lessons: dict[int, Lessons] = {}
        self._replica, self._list_days = replica, settings.list_days
        self._sweeper, self._turn = sweeping.Sweeper(), threading.RLock()
        self._mark: Mark | None = None
        self._round, self._next_cleaning = 0, 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self.lists, suppress(RankfillError):
            while self.buffer:
                self.flush()
                if self.buffer and not self.buffer.oldest("lists"):
                    time.sleep(TICK_SECONDS / 2)  # Only impressions are left, which wait for their lists.

    def open(self) -> None:
        """Read what has been learned, if the store has ever had a placement."""
        if self.lists.is_in_use(self._checked_head()):
            self.follow()

    def directory_at(self, head: Head) -> Directory:
        directory = self.directory  # Another thread may put an older one in its place.
        if directory.stamp != head.placements_stamp:
            directory = self.directory = Directory.read(self.database)
        return directory

    def owners_of(self, ids: Collection[int]) -> set[str | None]:
        """The users of those lists, but for any that another process has yet to write."""
        owners = self.buffer.owners_of(ids)
        if self.lists.is_open and (others := set(ids) - owners.keys()):
            with suppress(RankfillError):
                owners |= owners_of(self.lists, others)
        return set(owners.values())

    def tick(self) -> bool:
        """One step of each chore. Returns whether more is waiting."""
        with self._turn:
            self.buffer.drop_older_than(_LONGEST_WAIT)
            if not self.lists.is_in_use(head := self._checked_head()):
                return self.flush()
            self.lists.follow_restore()
            has_more = self.flush()
            try:
                # An action also waits for any list that was served before it, and is still here.
                has_more |= self.credit(max(TRAIL_SECONDS, self.buffer.seconds_waited()))
            finally:
                self.follow()
                has_more |= self._sweep(head) | self._drop_old()
            return has_more

    def catch_up(self, seconds: float = math.inf) -> None:
        """Credit all that has arrived so far, or go on with that for so long."""
        if not self.lists.is_in_use(head := self._checked_head()):
            return
        deadline = time.monotonic() + seconds
        while self.flush() and time.monotonic() < deadline:
            pass
        while self._has_yet_to_credit(head.credit_position) and time.monotonic() < deadline:
            if not self.credit(TRAIL_SECONDS) and self._has_yet_to_credit(head.credit_position):
                time.sleep(TICK_SECONDS / 2)
        self.follow()

    def tidy_up(self, *, drops_old: bool = False) -> None:
        """What a server does by and by, for a command that may be the only process."""
        if self.lists.is_in_use(self._checked_head()):
            while self._sweep(self._checked_head()) or (drops_old and self._drop_old()):
                pass
            self.prune_log()

    def seconds_behind(self) -> float:
        """The age of the oldest action that is yet to be credited."""
        return credit_log.seconds_waited(self.database, self.lists.cursor().position) or 0.0

    def flush(self) -> bool:
        """Write what waits, or the oldest of it. Returns whether some is left over."""
        with self._turn:
            if not self.buffer:
                return False
            self.buffer.drop_older_than(_LONGEST_WAIT)
            is_in_use = self.lists.is_in_use(self._checked_head())
            lists, impressions = self.buffer.oldest("lists"), self.buffer.oldest("impressions")
            has_more = self.buffer.count("impressions") > len(impressions) > 0
            if not is_in_use:
                self.buffer.remove("impressions", impressions)  # They can be of no list.
                return has_more
            began = time.monotonic()
            with self.lists.changing() as change:
                directory = self.directory_at(change.head)
                served = [each.value for each in lists if isinstance(each.value, ShownList)]
                record_lists(self.lists, change, served, directory.names, directory.goals)
                seen = [each.value for each in impressions if isinstance(each.value, Impression)]
                unknown = record_impressions(change, seen, directory.names)
            self.buffer.remove("lists", lists)
            self.buffer.remove("impressions", impressions)
            still_here = self.buffer.owners_of(unknown)
            for (since, *_), impression in zip(impressions, seen, strict=True):
                is_patient = began - since < _IMPRESSION_PATIENCE or impression.list_id in still_here
                if impression.list_id in unknown and is_patient:
                    self.buffer.add_impression(impression, since)
            return has_more or any(each.since < began for each in self.buffer.oldest("lists")[:1])

    def credit(self, seconds: float) -> bool:
        """The next few actions that have waited so long. Returns whether more of them are waiting."""
        if not self._is_due(seconds):
            return False
        # Read before the view, which then knows the price of every item up to there.
        last = read_head(self.database).credit_position
        view = self._replica.current_state()[0].view
        with self.lists.changing() as change:
            directory, poor_rating = self.directory_at(change.head), view.recommender.lists.liking.poor_rating
            prices = cache(partial(_price_of, view))
            rules = CreditRules(
                directory.names,
                directory.goals,
                self.revenue_types,
                poor_rating,
                prices,
                view.catalogue.groups,
            )
            return credit_next(self.lists, change, rules, seconds, last)

    def follow(self) -> None:
        """Read what the placements have learned since the last time."""
        with self._turn:
            if (latest := self.lists.cursor().round) == self._round:
                return
            if latest < self._round:
                self._round, self.lessons = 0, {}
            counts: dict[int, Counts] = {}
            blocks: defaultdict[int, list[tuple[int, Floats]]] = defaultdict(list)
            for placement, key, changed in feedback.changes_since(self.lists, self._round):
                if isinstance(changed, Counts):
                    counts[placement] = changed
                else:
                    blocks[placement].append((key, changed))
            lessons = self.lessons | {
                placement: (self.lessons.get(placement) or Lessons()).updated(theirs, blocks[placement])
                for placement, theirs in counts.items()
            }
            known = self.directory_at(read_head(self.database)).names
            self.lessons, self._round = {each: lessons[each] for each in lessons.keys() & known}, latest

    def _has_yet_to_credit(self, last: int) -> bool:
        position = self.lists.cursor().position
        return position < last and credit_log.seconds_waited(self.database, position) is not None

    def _is_due(self, seconds: float) -> bool:
        waited = credit_log.seconds_waited(self.database, self.lists.cursor().position)
        return waited is not None and waited >= seconds

    def _checked_head(self) -> Head:
        """After a restore or a failover, the keys in what this process holds may mean other things."""
        with self._turn:
            head = read_head(self.database)
            if self._mark is not None and not descends_from(self.database, head.mark, self._mark):
                self.buffer.drop_older_than(0)
                self._round, self.lessons = 0, {}
            self._mark = head.mark
            return head

    def _sweep(self, head: Head) -> bool:
        cursor = self.lists.cursor()
        # The mark is kept fresh, since a very old one could not be told from another store's.
        is_fresh = head.mark.commits - cursor.commits <= _COMMITS_BETWEEN_MARKS
        if cursor.swept_stamp == head.placements_stamp and is_fresh:
            return False
        with self.lists.changing() as change:
            directory = self.directory_at(change.head)
            return self._sweeper.sweep(change, directory.names, directory.goals)

    def _drop_old(self) -> bool:
        if time.monotonic() >= self._next_cleaning:
            if sweeping.drop_old(self.lists, self._list_days):
                return True
            self._next_cleaning = time.monotonic() + _SECONDS_BETWEEN_CLEANINGS
        return False

    def prune_log(self) -> None:
        """It may wait for the store's write lock, so it is no part of a tick."""
        if self.lists.is_open:
            credit_log.prune(self.database, self.lists.cursor().position)


def _price_of(view: View, item_key: int) -> float:
    price = view.catalogue.columns.properties_of(item_key).get("price")
    if isinstance(price, bool) or not isinstance(price, int | float):
        return 0.0
    return float(min(max(price, 0), MAX_REVENUE))
