"""Simulated visits to the demo's home page, whose lists are recorded and credited as a site's would be."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean

import numpy as np

from rankfill._core.codes import SECOND

from ...serving.answers import Answers
from ...serving.loop import experiments, placements
from ...serving.loop.ledger import Ledger
from ...serving.loop.settings import PlacementSettings
from ...serving.options import DEFAULTS
from ...serving.replica import Replica
from ...serving.requests import ListRequest
from ...settings import Settings
from ...store.db.database import Database
from ...store.db.state import changing
from ...store.events.batch import Event, EventBatch
from ...store.events.upsert import write_events
from ...store.ratings.batch import Rating
from .films import Film
from .viewers import END, FANS, RELEASE

PLACEMENT = "simulated-home"
EXPERIMENT = "trend-or-taste"

_SETTINGS = {"options": {"k": 8, "order": "trending", "filter": "in_stock = true"}}
_ARMS = [{"name": "trend"}, {"name": "taste", "options": {"order": "relevance"}}]
# Two weeks show the weekends.
_DAYS = 14
# From Monday on. They are enough to find the experiment's winner, and more would slow the demo's start.
_VISITS = (70, 65, 70, 75, 95, 130, 115)
# Each place gets this share of the looks that the one above it does.
_ATTENTION = 0.8
# The chance that they open a film which they look at, by the mean stars that they have given its genre.
_OPENING = {2: 0.005, 3.5: 0.03, 4.5: 0.25}
# The chance that they then buy it.
_BUYING = 0.25
_DAY = 86_400


def visit(database: Database, settings: Settings, films: Sequence[Film], ratings: Sequence[Rating]) -> None:
    """The last two weeks of the viewers' history, with an experiment that is left running."""
    audience, replica = _Visitors(films, ratings), Replica(database)
    premieres = [film.id for film in films if film.is_premiere]
    with Ledger(database, replica, settings) as ledger:
        answers = Answers(database, replica, ledger)
        placements.put(database, answers.view(), PLACEMENT, PlacementSettings.model_validate(_SETTINGS))
        design = {"name": EXPERIMENT, "placement": PLACEMENT, "arms": _ARMS}
        experiments.start(ledger, answers.view(), experiments.NewExperiment.model_validate(design))
        for day in range(_DAYS):
            events: list[Event] = []
            for viewer, at in audience.arrivals(day):
                asked = {
                    "placement": PLACEMENT,
                    "at": at * SECOND,
                    "exclude": premieres if at < RELEASE else [],
                }
                listed = answers.recommend(ListRequest(viewer, DEFAULTS.model_copy(update=asked))).items
                events += audience.react(viewer, at, [entry.item for entry in listed])
            ledger.flush()
            with changing(database) as change:
                write_events(change, EventBatch.of(events))
            # There is no other process whose lists it would have to wait for.
            ledger.credit(seconds=0)
            ledger.follow()
        ledger.catch_up()


class _Visitors:
    def __init__(self, films: Sequence[Film], ratings: Sequence[Rating]) -> None:
        self._rng = np.random.default_rng(0)
        self._genres = {film.id: film.genre for film in films}
        self._stars: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        for rating in ratings:
            self._stars[rating.user, self._genres[rating.item]].append(rating.rating)
        self._viewers = sorted({rating.user for rating in ratings} - FANS.keys())

    def arrivals(self, day: int) -> Iterator[tuple[str, int]]:
        """Who comes, and at which second. A fan comes each day, in turn."""
        count = self._rng.poisson(_VISITS[day % len(_VISITS)])
        viewers = [
            *self._rng.choice(self._viewers, count, replace=False).tolist(),
            list(FANS)[day % len(FANS)],
        ]
        seconds = np.sort(self._rng.integers(8 * 3600, 23 * 3600, len(viewers)))
        return zip(viewers, (END - _DAY * (_DAYS - day) + seconds).tolist(), strict=True)

    def react(self, viewer: str, at: int, listed: Sequence[str]) -> Iterator[Event]:
        # A fan only looks, so that their own list still shows the sequel that they are waiting for.
        if viewer in FANS:
            return
        for place, film in enumerate(listed):
            stars = fmean(self._stars.get((viewer, self._genres[film]), [0]))
            if self._rng.random() < _ATTENTION**place * np.interp(
                stars, list(_OPENING), list(_OPENING.values())
            ):
                yield Event(viewer, film, "view", timestamp=(at + 10 + place) * SECOND)
                if self._rng.random() < _BUYING:
                    yield Event(viewer, film, "purchase", timestamp=(at + 100 + place) * SECOND)
