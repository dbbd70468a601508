"""Rankfill's default fit, asked through the core and told of each new row as a server would be."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from benchmarks.ranking.logs import Log
from benchmarks.ranking.protocols import Task
from benchmarks.results import timed
from rankfill._core.codes import DISMISS, DISMISSAL, RATING, SECOND, UNDATED
from rankfill._core.data.actions import Actions, kinds_of
from rankfill._core.data.content import ItemContent, ItemTerms
from rankfill._core.data.dataset import Dataset
from rankfill._core.recommend.live.state import NewItems
from rankfill._core.recommend.spec import ListSpec
from rankfill._core.recommend.users.history import History
from rankfill._core.training.full_fit import fit
from rankfill._core.training.request import FitRequest
from rankfill._core.training.trained import TrainedModel


class Fitted:
    def __init__(self, model: TrainedModel, actions: History) -> None:
        self._model, self._actions = model, actions

    @classmethod
    def on(cls, log: Log) -> tuple[float, Self]:
        """Also the seconds that the fit took, from columns in memory."""
        actions, types = _actions(log)

        def work() -> TrainedModel:
            past = Actions.of(*(column[: log.past] for column in (log.users, *actions)), log.shape, types)
            return fit(Dataset(past.ratings(), past, _content(log)), FitRequest()).model

        seconds, model = timed(work)
        return seconds, cls(model, actions)

    def lists(self, task: Task) -> Iterator[np.ndarray]:
        log, actions, told = task.log, self._actions, task.log.past
        recommender = self._model.recommender(self._new_items(log, told))
        trend, content = recommender.live.trend, recommender.live.content
        for question in task.questions:
            if question.now > told:
                recommender = self._model.recommender(self._new_items(log, question.now), trend, content)
                news, told = np.arange(told, question.now), question.now
                kinds, is_low = actions.kinds[news], recommender.live.liking.is_dislike(actions.values[news])
                news = news[np.where(kinds == RATING, ~is_low, kinds != DISMISSAL)]
                trend.count(log.users[news], log.items[news], actions.times[news])
            rows = log.rows_of(question.user, question.now)
            has_rated_since = np.any(actions.kinds[rows[rows >= log.past]] == RATING)
            row = -1 if has_rated_since or question.user >= log.shape[0] else question.user
            query = recommender.query(actions.take(rows).in_order(), row=row)
            # The task has already barred what they have seen.
            yield recommender.recommend(
                query, ListSpec(task.k, eligible=task.allowed(question), allow_seen=["*"])
            ).items

    def _new_items(self, log: Log, now: int) -> NewItems:
        items, kinds, values, _ = (column[log.past : now] for column in self._actions)
        rated, known = kinds == RATING, log.items_known(now)
        counts, sums = (
            np.bincount(items[rated], weights, known)[log.shape[1] :] for weights in (None, values[rated])
        )
        usual = self._model.factor_model.scale.mean
        return NewItems(counts, np.where(counts, sums / np.maximum(counts, 1), usual))


def _actions(log: Log) -> tuple[History, tuple[str, ...]]:
    """Everyone's rows as the core holds them, and the names of the event types."""
    rows = log.rows
    times = log.times * SECOND if "timestamp" in rows else np.full(len(rows), UNDATED)
    if "rating" in rows:
        return History(log.items, np.full(len(rows), RATING, np.int16), rows["rating"].to_numpy(), times), ()
    names = rows["type"].tolist() if "type" in rows else ["view"] * len(rows)
    types = tuple(sorted(set(names) - {DISMISS}))
    return History(log.items, kinds_of(names, types), log.amounts, times), types


def _content(log: Log) -> ItemTerms | None:
    if log.catalogue is None:
        return None
    return ItemTerms.of(
        ItemContent(title or None, description or None, tags.split("|") if tags else ())
        for title, description, tags in log.catalogue.itertuples(index=False)
    )
