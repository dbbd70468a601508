"""Watches a log go by, for one id that stands for all guests, and for dates that are too old or new."""

import re
import time
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from rankfill._core.arrays import Integers
from rankfill._core.codes import SECOND

from ...store.events.batch import EventBatch
from ...timestamps import UNSTAMPED, to_datetime
from ..errors import excerpt
from ..findings import Findings

# Among fewer, one person may well do most of what is done.
_FEWEST_USERS = 20
# One id is a crowd if it has this share of the events,
_CROWD_SHARE = 0.1
# and this many times as many as the others have on average.
_CROWD_RATIO = 50
# Less will do for an id that reads like nobody's.
_GUEST_RATIO = 5
# In seconds. A clock may be this fast, and no time zone is.
_CLOCK_SLACK = 600
_GUEST = re.compile(r"(?i)[-0]+|-1|guest|anon(ymous)?|unknown|none|null|undefined|default")


def check_clock(timestamps: Integers, findings: Findings) -> None:
    if (latest := int(timestamps.max(initial=0))) > (time.time() + _CLOCK_SLACK) * SECOND:
        findings.warn(
            "future",
            f"Some dates lie in the future, such as {to_datetime(latest):%Y-%m-%d %H:%M} UTC. "
            "If they are local times, set `timezone`.",
        )


def watched(
    chunks: Iterable[EventBatch], event_days: float | None, findings: Findings
) -> Iterator[EventBatch]:
    cutoff = (time.time() - event_days * 86_400) * 1e6 if event_days else UNSTAMPED
    busiest: Counter[str] = Counter()
    rows = users = expired = 0
    for chunk in chunks:
        counts = np.bincount(chunk.users)
        busiest[chunk.user_ids[int(counts.argmax())]] += int(counts.max())
        rows, users = rows + len(chunk), users + len(counts)
        expired += int(((chunk.timestamps < cutoff) & (chunk.timestamps != UNSTAMPED)).sum())
        yield chunk
    if expired:
        findings.warn(
            "expired",
            f"Events that are older than {event_days:g} days will soon be deleted: {expired:,} of these. "
            "To keep them, raise RANKFILL_EVENT_DAYS.",
        )
    if users >= _FEWEST_USERS:
        [(user, most)] = busiest.most_common(1)
        ratio = _GUEST_RATIO if _GUEST.fullmatch(user) else _CROWD_RATIO
        if most > max(_CROWD_SHARE * rows, ratio * (rows - most) / (users - 1)):
            findings.warn(
                "crowd",
                f"The user {excerpt(user)} has {most / rows:.0%} of the events. If that id stands for "
                "all guests, or for a robot, erase that user, or set `user_column` to a column of visitors.",
            )
