"""Warnings about traffic that does not look like people's."""

import re
import time
from collections.abc import Iterator

import numpy as np

from ..codes import MINUTE
from ..data.actions import Actions, pings_in
from ..data.influence import busy_count, crowd_ratings, is_passer_by
from .report import Suspect

_MOST_NAMED = 3  # users, and as many items
# A user is named who has this many times the actions of a busy one, and this share of them all.
_TIMES_A_BUSY_USER = 20
_LARGE_SHARE = 0.05
_TIMES_AT_ANY_SHARE = 100  # or this many times, which no wholesale customer or film buff reaches
_FEWEST_ODD = 200  # actions of one user, or of a crawl: fewer do little harm
_FAST = 10 * MINUTE  # a clock that is less far ahead only drifts
_FEWEST_AHEAD = 10  # actions: fewer are strays
_DISLIKES = re.compile("(dislike|downvote|thumbs?down|notinterested|hate|hide|reject)(s|e?d)?")


def suspects_in(log: Actions) -> list[Suspect]:
    log = log.without_impressions()
    return [*_outsized_users(log), *_crowded_items(log)] if len(log) else []


def about_the_traffic(log: Actions) -> Iterator[str]:
    ahead = log.times.max(initial=0) - (now := time.time_ns() // 1000)
    if ahead > _FAST and (count := np.count_nonzero(log.times > now + _FAST)) >= _FEWEST_AHEAD:
        yield (
            f"{count:,} actions are dated up to {ahead / MINUTE / 60:.1f} hours in the future, and the trend "
            "counts them as made now. A time with no time zone is read as UTC, so give the zone."
        )
    passing = log.items[is_passer_by(log)]
    if len(passing) >= (least := max(_FEWEST_ODD, 2 * _LARGE_SHARE * len(log))):
        alone = np.count_nonzero(np.bincount(log.items)[passing] == 1)
        if alone >= least:
            yield (
                f"{alone:,} users each have one action, on an item that nobody else has. That may be a "
                "crawler that keeps no cookie. Leave bots out of what you send."
            )
    for name in log.types:
        if _DISLIKES.fullmatch(re.sub("[^a-z]", "", name.lower())):
            yield f"Events of the type {name!r} count as interest. For a dislike, send `dismiss`."


def _outsized_users(log: Actions) -> Iterator[Suspect]:
    pings = pings_in(log.items, log.kinds, log.times, log.users)
    counts = np.diff(log.user_starts) if pings is None else np.bincount(log.users[~pings])
    busy, total = busy_count(counts), counts.sum()
    least = min(max(_TIMES_A_BUSY_USER * busy, _LARGE_SHARE * total), _TIMES_AT_ANY_SHARE * busy)
    for user in _largest(counts, max(least, _FEWEST_ODD)):
        finding = (
            f"has {counts[user]:,} of the {total:,} actions, where a busy user has {busy:,.0f}. "
            "If that is a crawler, a test account or one id for all guests, erase it and stop sending it."
        )
        yield Suspect(role="user", number=user, finding=finding)


def _crowded_items(log: Actions) -> Iterator[Suspect]:
    counts = np.bincount(log.items[crowd_ratings(log)])
    for item in _largest(counts, 1):
        finding = (
            f"was rated by {counts[item]:,} accounts that did next to nothing else. "
            "Those ratings are left out of its popularity and the trend. They count in its predicted rating "
            "until you erase the accounts."
        )
        yield Suspect(role="item", number=item, finding=finding)


def _largest(counts: np.ndarray, least: float) -> list[int]:
    found = np.flatnonzero(counts >= least)
    largest: list[int] = found[np.argsort(-counts[found], kind="stable")][:_MOST_NAMED].tolist()
    return largest
