"""Putting held-out questions to a recommender, which knows all that came before each and nothing later."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..codes import DISMISSAL, FIRST_TYPE, RATING, UNDATED
from ..data.actions import Actions
from ..recommend.list_model import ListModel
from ..recommend.live.trend import in_order_of_time
from ..recommend.query import Query
from ..recommend.recommender import Recommender
from ..recommend.users.history import History
from .questions import LogSplit, Question


class Case(NamedTuple):
    """An evaluation case: a query, and what the user went on to do."""

    query: Query
    history: History  # all of it, however little of that a request would read
    wanted: dict[int, float]  # what they went on to choose and did not rate below good, with each one's gain
    disliked: set[int]  # what they went on to dismiss or rate low
    may_repeat: bool = False  # whether to ask it with `allow_seen`, which never depends on the answer

    def allowed(self, item_count: int, *, repeats: bool = False) -> Mask:
        allowed, history = np.ones(item_count, np.bool_), self.history
        allowed[history.items[history.kinds < FIRST_TYPE] if repeats else history.items] = False
        return allowed


def replay(split: LogSplit, recommender: Recommender, questions: Iterable[Question]) -> Iterator[Case]:
    """The recommender's trend moves on as the questions are drawn, so answer each before taking the next."""
    log, lists, trend = split.log, recommender.lists, recommender.live.trend
    verdicts = _verdicts(log, lists)
    stream = in_order_of_time(
        log, np.flatnonzero(split.is_held_out & (log.times != UNDATED) & (verdicts >= 0))
    )
    users, items, times, counted = log.users[stream], log.items[stream], log.times[stream], 0
    may_repeat = split.by == "time" and has_repeats(lists)
    for number, question in enumerate(questions):
        wanted, disliked = _outcome(
            log.items[question.answers], verdicts[question.answers] * question.nearness
        )
        if wanted:
            if (until := int(times.searchsorted(question.time))) > counted:
                trend.count(users[counted:until], items[counted:until], times[counted:until])
                counted = until
            history = History.in_log(log, question.known)
            properties = split.user_properties and split.user_properties.of_user(question.user)
            query = recommender.query(history, properties=properties, at=question.time)
            yield Case(query, history, wanted, disliked, may_repeat and number % 2 == 1)


def has_repeats(lists: ListModel) -> bool:
    """Whether an answer can be a repeat. Without dates, all that a user did with an item is held out."""
    return lists.has_times and len(lists.signals.repeats.rates) > 0


def _verdicts(log: Actions, lists: ListModel) -> Floats:
    """For each action, its worth if it shows liking, -1 if it shows dislike, and otherwise 0."""
    is_rating, liking = log.kinds == RATING, lists.liking
    is_liked = np.where(is_rating, log.values >= np.float32(liking.good_rating), log.kinds >= FIRST_TYPE)
    is_disliked = np.where(is_rating, liking.is_dislike(log.values), log.kinds == DISMISSAL)
    return np.where(is_disliked, np.float32(-1), lists.event_weights.by_kind[log.kinds] * is_liked)


def _outcome(items: Integers, gains: Floats) -> tuple[dict[int, float], set[int]]:
    answers = sorted(zip(gains.tolist(), items.tolist(), strict=True))
    disliked = {item for gain, item in answers if gain < 0}
    return {item: gain for gain, item in answers if gain > 0 and item not in disliked}, disliked
