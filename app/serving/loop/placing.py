"""One list of a placement: its options and arm, what the user has been shown, and its record."""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from operator import attrgetter
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rankfill._core.arrays import Integers
from rankfill._core.codes import SECOND
from rankfill._core.feedback.entries import ENTRY, FIRST, FIRST_TEAM, RATED, SECOND_TEAM, SHOWN, TRIAL
from rankfill._core.feedback.fatigue import RECOVERY_SECONDS, VISIT_SECONDS, exposures_in, visit_at
from rankfill._core.feedback.lessons import NO_LESSONS
from rankfill._core.feedback.team_draft import team_draft
from rankfill._core.recommend.adjusting import Adjuster, Held, ItemKeys
from rankfill._core.recommend.by_group import exposures_of_groups
from rankfill._core.recommend.rules import Ranked

from ...errors import ForbiddenError, RankfillError, StorageFullError, UnavailableError
from ...limits import MAX_TOKEN_DEPTH
from ...store.lists.reading import LISTS_REMEMBERED, recent_lists
from ...store.lists.rows import EarlierList, ShownList, format_list_id, new_list_id
from ...store.live import Head, read_head
from ...store.placements.placements import add_placement, check_room_for_placement
from ..options import ListOptions
from ..replica import BehindError
from ..requests import ListRequest
from ..stages import Stages, finish
from ..view import View
from .directory import KnownPlacement, RunningExperiment, digest
from .ledger import Ledger

MakeList = Callable[[ListOptions, Adjuster | None], Ranked]
"""The list that some options give, from its first place to the end of their page."""

# These choose the page and how it is shown. They do not make it another list.
_OF_THE_PAGE = {"k", "offset", "explain", "with_properties", "at", "record"}
_UNSTORED = KnownPlacement()


class Placed(NamedTuple):
    page: Ranked
    options: ListOptions
    trials: Sequence[bool] = ()
    """With `explain`, whether each item is there to be tried."""
    labels: Mapping[str, str] = MappingProxyType({})
    """What the answer gains: `list` and `arm`."""


class Found(NamedTuple):
    ledger: Ledger
    placement: KnownPlacement
    head: Head
    """The store's when the placement was looked up, with the request's user."""


class _Made(NamedTuple):
    listed: Ranked
    entries: NDArray[Any]
    options: ListOptions
    start: int
    """Where in `listed` the page begins."""


def find_placement(
    ledger: Ledger, request: ListRequest, try_out: Callable[[ListRequest], Stages[object]], *, wait: bool
) -> Found:
    """One that is not known yet is made, unless this is a preview or the store takes no write just now.

    The request is first tried out as a preview, so that a bad one makes none.
    """
    options = request.options
    head, name = read_head(ledger.database, request.user), options.placement or ""
    if not wait and ledger.directory.stamp != head.placements_stamp:
        raise BehindError
    known = ledger.directory_at(head).by_name
    if request.by_browser:
        _check_for_browser(known.get(name), options)
    if name not in known and options.record:
        check_room_for_placement(len(known), name)
        if not wait:
            raise BehindError
        finish(try_out(request._replace(options=options.model_copy(update={"record": False}))))
        with suppress(UnavailableError, StorageFullError):
            add_placement(ledger.database, name)
            known = ledger.directory_at(head := read_head(ledger.database, request.user)).by_name
    return Found(ledger, known.get(name, _UNSTORED), head)


def _check_for_browser(placement: KnownPlacement | None, options: ListOptions) -> None:
    if placement is None:
        raise ForbiddenError("A browser's token opens only a placement that exists.")
    if options.offset + options.over(placement.layer.for_people).k > MAX_TOKEN_DEPTH:
        raise ForbiddenError(f"With a browser's token, `offset` plus `k` is at most {MAX_TOKEN_DEPTH}.")


class Placing:
    """For one request."""

    def __init__(self, found: Found, view: View, request: ListRequest) -> None:
        self._ledger, self._placement, self._head = found
        self._view, self._request = view, request
        options, user = request.options, request.user
        self._at = int(time.time()) if options.at is None else options.at // SECOND
        earlier = [] if user is None else self._recent_lists(user)
        self._visit = visit_at(self._at, earlier)
        self._of_the_visit = sorted(
            [each for each in earlier if each.visit == self._visit], key=attrgetter("id")
        )
        self._before = [each for each in earlier if each.visit < self._visit]
        asked = sorted((name, value) for name, value in options.given.items() if name not in _OF_THE_PAGE)
        about = request.similar_to, request.together_with, request.ratings, request.events
        self._asked = digest(found.head.placements_stamp, view.loaded.version, asked, about) >> 32
        self._seed = digest(found.placement.id, user, self._visit, request.page_item)

    def place(self, make: MakeList) -> Stages[Placed]:
        request, experiment, arm = self._request, self._experiment(), 0
        labels: dict[str, str] = {}
        yield
        if experiment is None:
            made = yield from self._make(make)
        elif experiment.design.method == "interleave":
            first = yield from self._make(make, experiment, 0)
            second = yield from self._make(make, experiment, 1)
            made = self._interleave(first, second, by_page=experiment.needs_own_list)
        else:
            arm = experiment.arm_of(request.user or "")
            made = yield from self._make(make, experiment, arm)
            labels["arm"] = experiment.design.arms[arm].name
        start = made.start
        entries = made.entries[start:]
        if request.options.record and self._placement.id:
            list_id = self._record(entries, made.options.offset, experiment.id if experiment else 0, arm)
            labels = {"list": list_id, **labels}
        page = Ranked(made.listed.items[start:], made.listed.scores[start:])
        trials = (entries["flags"] & TRIAL > 0).tolist() if made.options.explain else []
        return Placed(page, made.options, trials, labels)

    def _experiment(self) -> RunningExperiment | None:
        """The one that this list takes part in."""
        experiment, options = self._placement.experiment, self._request.options
        if experiment is None or self._request.user is None or not options.record:
            return None
        return (
            None if experiment.needs_own_list and "own_list" not in options.model_fields_set else experiment
        )

    def _make(
        self, make: MakeList, experiment: RunningExperiment | None = None, arm: int = 0
    ) -> Stages[_Made]:
        settings, kind = self._placement.settings, int(self._request.similar_to is not None)
        options, stored = self._request.options, self._placement.layer[kind]
        if stored.model_fields_set:
            options = options.over(stored)
        learns, exploration = settings.learn, settings.exploration
        if experiment is not None:
            own = experiment.design.arms[arm]
            if own.own_list:
                return self._own_list(options)
            options = experiment.layers[arm][kind].over(options)
            learns = learns if own.learn is None else own.learn
            exploration = exploration if own.exploration is None else own.exploration
        if not learns:
            return self._unadjusted(make(options, None), options, options.offset)
        if self._request.user is None:
            exploration = 0  # Nothing could be found out, since nobody can be credited.
        lessons, view = self._ledger.lessons.get(self._placement.id, NO_LESSONS), self._view
        exposures = exposures_in(self._before, self._at, lessons.rate.exposure)
        if experiment is not None and experiment.design.method == "interleave":
            held = self._held((FIRST_TEAM, SECOND_TEAM)[arm], options.offset * experiment.needs_own_list)
        else:
            held = self._held()
        live, keys = view.recommender.live, ItemKeys(view.item_keys, view.item_index)
        if live.variants is not None and len(exposures.keys):
            exposures = exposures_of_groups(exposures, live.variants, keys)
        adjuster = Adjuster(live, keys, lessons, exposures, held, exploration, self._seed)
        yield
        listed = make(options, adjuster)
        yield
        return _Made(listed, adjuster.entries(listed.items), options, options.offset)

    def _own_list(self, options: ListOptions) -> _Made:
        items = self._view.indices_of(dict.fromkeys(options.own_list))
        items = items[items >= 0]
        items = items[self._view.visible[items]][: options.k].astype(np.int64)
        # It is the very page that the site would have shown.
        return self._unadjusted(_in_order(items), options, 0)

    def _unadjusted(self, listed: Ranked, options: ListOptions, start: int) -> _Made:
        entries = np.zeros(len(listed.items), ENTRY)
        entries["item"] = self._view.item_keys[listed.items]
        return _Made(listed, entries, options, start)

    def _interleave(self, first: _Made, second: _Made, *, by_page: bool) -> _Made:
        """The control says how long the page is, and how it is shown.

        A site's own list is only the page, so it is drafted against the same page of the other.
        """
        options = first.options
        start = 0 if by_page else options.offset
        ours, theirs = (made.listed.items[made.start * by_page :] for made in (first, second))
        picks = self._draft(ours, theirs, start + options.k)
        by_team = {
            team: dict(zip(made.listed.items.tolist(), made.entries.tolist(), strict=True))
            for team, made in ((FIRST_TEAM, first), (SECOND_TEAM, second))
        }
        by_team[0] = by_team[FIRST_TEAM] | by_team[SECOND_TEAM]
        entries = np.array([by_team[team][item] for item, team in picks.items()], ENTRY)
        entries["flags"] |= np.array(list(picks.values()), np.uint8)
        return _Made(_in_order(np.array(list(picks), np.int64)), entries, options, start)

    def _draft(self, first: Integers, second: Integers, k: int) -> dict[int, int]:
        """The teams pick groups, and each then shows its own variant."""
        if (variants := self._view.recommender.live.variants) is None:
            return team_draft(first.tolist(), second.tolist(), k, self._seed)
        ours, theirs = (
            dict(zip(variants.groups.names[each].tolist(), each.tolist(), strict=True))
            for each in (first, second)
        )
        by_team = {FIRST_TEAM: ours, SECOND_TEAM: theirs, 0: theirs | ours}
        return {
            by_team[team][group]: team
            for group, team in team_draft(list(ours), list(theirs), k, self._seed).items()
        }

    def _held(self, team: int = 0, start: int = 0) -> dict[int, Held]:
        """Trials keep their places for the visit, and so does every item while the store stays the same.

        Or else the list's own record, once written, could reorder a reload or the next page. Of an
        interleaved list, a `team` holds its own picks, in its places from `start` on.
        """
        served = {
            place: (key, flags, each.revision == self._head.revision)
            for each in self._of_the_visit
            if each.request == self._asked
            for place, (key, _, flags, _, _) in enumerate(each.entries.tolist(), each.first_place)
        }
        if team:
            picks = (served[place] for place in sorted(served) if place >= start and served[place][1] & team)
            served = dict(enumerate(picks, start))
        indices = self._view.item_index
        return {
            place: Held(int(indices[key]), bool(flags & TRIAL))
            for place, (key, flags, is_current) in served.items()
            if (is_current or flags & TRIAL) and key < len(indices) and indices[key] >= 0
        }

    def _record(self, entries: NDArray[Any], first_place: int, experiment: int, arm: int) -> str:
        user, is_served = self._request.user, self._placement.settings.impressions == "served"
        seen = {key for each in self._of_the_visit for key, shown, *_ in each.entries.tolist() if shown}
        if seen and (variants := self._view.recommender.live.variants) is not None:
            items = self._view.item_index.take(list(seen), mode="clip")
            seen = set(self._view.item_keys[variants.with_siblings(items[items >= 0])].tolist())
        firsts = [place for place, key in enumerate(entries["item"].tolist()) if key not in seen]
        entries["flags"][firsts if seen else slice(None)] |= FIRST
        # Nobody can take from a stranger's list, and a very long visit no longer knows what it has shown.
        if user is None or sum(each.is_informative for each in self._of_the_visit) >= LISTS_REMEMBERED:
            entries["flags"] &= ~np.uint8(RATED)
        if is_served:
            entries["shown"] = SHOWN
        shown = ShownList(
            new_list_id(), user, self._placement.id, self._at, self._visit,
            is_served and bool(firsts or not seen), self._head.credit_position, self._head.revision,
            self._asked, first_place, experiment, arm, entries.tobytes(),
        )  # fmt: skip
        self._ledger.buffer.add_list(shown)
        return format_list_id(shown.id)

    def _recent_lists(self, user: str) -> Sequence[ShownList | EarlierList]:
        """The buffer is read first, so that a list which is being written is in one of the two."""
        ledger, first, last = self._ledger, self._at - RECOVERY_SECONDS, self._at + VISIT_SECONDS
        waiting = ledger.buffer.lists_of(user, self._placement.id)
        stored: list[EarlierList] = []
        if ledger.lists.is_open:
            with suppress(RankfillError):  # The list is served all the same.
                stored = recent_lists(ledger.lists, user, self._placement.id, first, last)
        if not waiting:
            return stored
        both: list[ShownList | EarlierList] = [*waiting, *stored]
        return list({each.id: each for each in both if first <= each.at <= last}.values())


def _in_order(items: Integers) -> Ranked:
    """With scores that say only that."""
    return Ranked(items, 1 / np.arange(1, len(items) + 1))
