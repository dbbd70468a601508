"""Measuring lists by what people went on to do."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Integers
from ..kernels.lists.neighbours import first_allowed
from ..recommend.ranker import Ranker
from ..recommend.recommender import Recommender
from ..recommend.signals.table import SIGNAL_ROWS
from ..recommend.spec import ListSpec
from .replay import Case
from .report import ListScore, SignalShare

LIST_LENGTH = 10
_DISCOUNTS = 1 / np.log2(np.arange(LIST_LENGTH) + 2)
# The signals' shares take a ranking for each signal, so they are worked out on a sample of the questions.
_ATTRIBUTED_QUESTIONS = 100
# And on the best candidates, since the order of the rest reaches no list.
_ATTRIBUTED_ITEMS = 50


class RankingEvaluator:
    """Scores some rankers, and the lists `popular` and `trending`, on the same questions."""

    def __init__(self, recommender: Recommender, rankers: dict[str, Ranker], cases: Iterable[Case]) -> None:
        self._rankers, self._item_count = rankers, recommender.item_count
        self._outcomes: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        self._with_repeats: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)
        self._listed: defaultdict[str, set[int]] = defaultdict(set)
        self._tables: list[Floats] = []
        for case in cases:
            if case.may_repeat:
                self._ask_with_repeats(recommender, case)
            allowed = case.allowed(recommender.item_count)
            if not (wanted := {item for item in case.wanted if allowed[item]}):
                continue
            shortlist = recommender.shortlist(case.query, allowed)
            if len(self._tables) < _ATTRIBUTED_QUESTIONS:
                self._tables.append(shortlist.features)
            lists = {
                name: shortlist.scored_by(each).best(LIST_LENGTH).items for name, each in rankers.items()
            }
            lists["popular"] = first_allowed(recommender.lists.signals.popularity.order, allowed, LIST_LENGTH)
            if recommender.lists.has_times:
                trending = ListSpec(LIST_LENGTH, "trending", allowed)
                lists["trending"] = recommender.recommend(case.query, trending).items
            for name, listed in lists.items():
                self._outcomes[name].append(_outcome(listed, wanted, case.disliked))
                self._listed[name].update(listed.tolist())

    @property
    def questions(self) -> int:
        return len(self._outcomes["popular"])

    def scores(self, name: str) -> Floats:
        """For each question, its nDCG less the penalty. Unlike the summary, it has those with repeats too."""
        ndcg, penalty = np.reshape(self._outcomes[name] + self._with_repeats[name], (-1, 2)).T
        scores: Floats = ndcg - penalty
        return scores

    def summary(self, name: str) -> ListScore:
        ndcg, penalty = np.mean(self._outcomes[name], axis=0).tolist()
        coverage = len(self._listed[name]) / self._item_count
        return ListScore(score=ndcg - penalty, ndcg=ndcg, penalty=penalty, coverage=coverage)

    def signal_shares(self, name: str) -> list[SignalShare]:
        """How far the best candidates' log scores move when a signal is made the same for all of them."""
        ranker, moves = self._rankers[name], dict.fromkeys(SIGNAL_ROWS, 0.0)
        for table in self._tables:
            scores = ranker.score(table)
            best = np.argsort(-scores, kind="stable")[:_ATTRIBUTED_ITEMS]
            for signal, rows in SIGNAL_ROWS.items():
                if np.ptp(table[rows], axis=1).any():
                    muted = table.take(best, axis=1)
                    muted[rows] = muted[rows].mean(axis=1, keepdims=True)
                    moves[signal] += float(np.std(np.log(ranker.score(muted) / scores[best])))
        whole = sum(moves.values())
        shares = (
            SignalShare(signal=signal, share=move / whole) for signal, move in moves.items() if move > 0
        )
        return sorted(shares, key=lambda each: -each.share)

    def _ask_with_repeats(self, recommender: Recommender, case: Case) -> None:
        allowed = case.allowed(recommender.item_count, repeats=True)
        if wanted := {item for item in case.wanted if allowed[item]}:
            shortlist = recommender.shortlist(case.query, allowed)
            for name, ranker in self._rankers.items():
                listed = shortlist.scored_by(ranker).best(LIST_LENGTH).items
                self._with_repeats[name].append(_outcome(listed, wanted, case.disliked))


def _outcome(listed: Integers, wanted: set[int], disliked: set[int]) -> tuple[float, float]:
    """The nDCG and the penalty. An item that they went on to dislike costs what a hit there would gain."""
    items, ideal = listed.tolist(), _DISCOUNTS[: len(wanted)].sum()
    gain, penalty = (
        sum(_DISCOUNTS[place] for place, item in enumerate(items) if item in among) / ideal
        for among in (wanted, disliked)
    )
    return gain, penalty
