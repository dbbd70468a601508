"""Simulated viewers, who browse, play, buy and rate the invented films over half a year."""

from collections.abc import Sequence
from datetime import UTC, datetime
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from rankfill._core.arrays import Floats

from ...store.events.batch import Event
from ...store.ratings.batch import Rating
from .films import GENRES, PARTS, YEAR, Film

FANS = {f"{genre}-fan": genre for genre in GENRES}
"""Viewers who love one genre and no other. Each has just watched the first part of a series."""

# More give the model more to learn from, and make the demo slower to start.
_VIEWERS = 750
# About as many as the usual viewer has.
_FAN_EVENINGS = 20
_START = int(datetime(YEAR, 1, 1, tzinfo=UTC).timestamp())
# Half a year, so that the premieres' last few days stand out as a trend.
_DAYS = 180
END = _START + 86_400 * _DAYS
"""The midnight after their last evening, which begins a Monday."""
# The premieres come out this many days before the end.
_PREMIERE_DAYS = 6
RELEASE = END - 86_400 * _PREMIERE_DAYS
# They draw this many times the usual audience.
_PREMIERE_DRAW = 12
# With this many stars a film is watched to its end, and may lead on to its next part.
_LIKED = 4
_SECOND = 1_000_000


class Activity(NamedTuple):
    ratings: list[Rating]
    events: list[Event]


def simulate(films: list[Film]) -> Activity:
    """The same ratings of 1 to 5 and the same events every time, oldest first."""
    rng = np.random.default_rng(0)
    audience = _Audience(films, rng)
    for fan, taste in zip(FANS, 2.4 * np.eye(len(FANS)) - 0.9, strict=True):
        audience.add(fan, taste, range(_DAYS - 1 - 3 * _FAN_EVENINGS, _DAYS - 1, 3))
    for number in range(1, _VIEWERS + 1):
        # People join all the time, so that the ranker also learns what to show a newcomer.
        evenings = int(np.clip(rng.lognormal(2.9, 0.5), 4, 80))
        days = rng.integers(_DAYS) + np.cumsum([0, *rng.geometric(0.5, evenings - 1)])
        audience.add(f"viewer-{number}", rng.normal(0, 0.9, len(GENRES)), days[days < _DAYS].tolist())
    by_time = attrgetter("timestamp")
    return Activity(sorted(audience.ratings, key=by_time), sorted(audience.events, key=by_time))


class _Audience:
    def __init__(self, films: list[Film], rng: np.random.Generator) -> None:
        self._rng = rng
        self.ratings: list[Rating] = []
        self.events: list[Event] = []
        self._films = films
        self._genres = np.array([list(GENRES).index(film.genre) for film in films])
        self._parts = np.array([film.part for film in films])
        self._is_premiere = np.array([film.is_premiere for film in films])
        self._quality = np.where(self._is_premiere, 0.4, self._rng.normal(0, 0.35, len(films)))
        self._fame = np.where(self._is_premiere, _PREMIERE_DRAW, self._rng.lognormal(0, 0.5, len(films)))
        # A series is well known, and few begin it in the middle.
        self._fame[self._parts == 1], self._fame[self._parts > 1] = 2, 0.1
        self._clock = 0

    def add(self, viewer: str, taste: Floats, days: Sequence[int]) -> None:
        """Each day they watch a film: mostly one that is well known, and of a genre that they like."""
        liking = taste[self._genres]
        appeal = self._fame * np.exp(0.9 * liking)
        planned: dict[int, int] = {}
        if viewer in FANS:
            # Its sequel is to be the only one that they are waiting for.
            planned[len(days) - 1] = int(np.argmax(liking * (self._parts == 1)))
            appeal[self._parts > 0] = 0
        for evening, day in enumerate(days):
            self._clock = _START + 86_400 * day + int(self._rng.integers(17 * 3600, 20 * 3600))
            showing = appeal * (~self._is_premiere | (day >= _DAYS - _PREMIERE_DAYS))
            self._browse(viewer, showing, liking)
            film = planned[evening] if evening in planned else self._pick(showing)
            stars = self._watch(viewer, film, liking[film])
            appeal[film] = 0
            if stars >= _LIKED and 0 < self._parts[film] < PARTS and appeal[film + 1] > 0:
                planned.setdefault(evening + 1, film + 1)

    def _browse(self, viewer: str, appeal: Floats, liking: Floats) -> None:
        """A view is half idle curiosity, so it says less about their taste than the other events do."""
        for _ in range(self._rng.poisson(0.4)):
            film = self._pick(appeal * np.exp(-0.4 * liking))
            self._clock += int(self._rng.integers(10, 180))
            self._record(viewer, film, "view")
            if abs(liking[film]) > 0.8 and self._rng.random() < 0.25:
                self._record(viewer, film, "watchlist" if liking[film] > 0 else "dismiss")

    def _watch(self, viewer: str, film: int, liking: float) -> float:
        stars = float(min(max(round(3 + liking + self._quality[film] + self._rng.normal(0, 0.5)), 1), 5))
        minutes = round(self._films[film].minutes * min(stars / _LIKED, 1) ** 2)
        # A play is logged when it ends, with the minutes that they lasted.
        self._clock += 60 * minutes
        self._record(viewer, film, "play", minutes)
        if self._rng.random() < 0.85:
            self.ratings.append(Rating(viewer, self._films[film].id, stars, self._clock * _SECOND))
        if stars == 5 and self._rng.random() < 0.4:
            self._record(viewer, film, "purchase")
        return stars

    def _pick(self, appeal: Floats) -> int:
        bounds = np.cumsum(appeal)
        return int(bounds.searchsorted(self._rng.random() * bounds[-1], side="right"))

    def _record(self, viewer: str, film: int, kind: str, value: int = 1) -> None:
        self.events.append(Event(viewer, self._films[film].id, kind, value, self._clock * _SECOND))
