"""Learning the ranker: fit the signals without the held-out part of the log, and then ask them about it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Mask
from ...data.actions import Actions
from ...data.content import ItemTerms
from ...data.hashing import hashed_uniform
from ...data.matrix import ITEMS
from ...data.ratings import RatingMatrix
from ...evaluation.lists import RankingEvaluator
from ...evaluation.questions import LogSplit, Question
from ...evaluation.replay import replay
from ...evaluation.report import ListValidation
from ...model.factor_model import FactorModel
from ...recommend.ranker import Ranker
from ...recommend.recommender import Recommender
from .examples import examples_from
from .fixed_weights import choose_fixed_weights
from .network import fit_network
from .quick_model import quick_model
from .signals import content_predicts, fit_lists, with_content_rows

FEWEST_ACTIONS = 200
_MOST_QUESTIONS = {"time": 9000, "random": 9000}
# Some users' questions are kept from the ranker, to score it: a larger share where there are few.
_SCORING_USERS, _SCORING_SHARES, _FEWEST_SCORED = 50, (0.15, 0.5), 10
# With fewer examples there is no network. With few it must beat the fixed weights, and with many not
# lose.
_FEWEST_EXAMPLES, _MANY_EXAMPLES = 100, 400
_MOST_SCORED = 1500
_CONTENT_EMPHASIS = 1.0
_ENOUGH_HITS = 15_000
_COLD_SHARE, _UNTOUCHED_SHARE = 0.04, 0.03


class LearnedRanker(NamedTuple):
    ranker: Ranker
    validation: ListValidation | None


class _Past(NamedTuple):
    """A recommender that has seen nothing of the held-out actions."""

    recommender: Callable[[], Recommender]  # each has a trend of its own
    is_new: Mask


def learn_ranker(
    log: Actions, content: ItemTerms | None, seed: int, progress: Callable[[float], None]
) -> LearnedRanker:
    if len(log) < FEWEST_ACTIONS:
        return LearnedRanker(Ranker(), None)
    split = LogSplit.of(log, seed)
    past = _fit_the_past(split, content, seed)
    questions = split.questions(_MOST_QUESTIONS[split.by], seed) if past else []
    if past is None or not questions:
        return LearnedRanker(Ranker(), None)
    scoring_share = np.clip(_SCORING_USERS / len({each.user for each in questions}), *_SCORING_SHARES)
    is_scoring = hashed_uniform(seed + 3, np.arange(log.shape[0])) < scoring_share
    teaching, scoring = (
        [each for each in questions if is_scoring[each.user] == part] for part in (False, True)
    )

    recommender = past.recommender()
    asked = replay(split, recommender, _watched(teaching, lambda done: progress(0.25 + 0.45 * done)))
    examples, hits = [], 0
    for example in examples_from(asked, recommender, past.is_new, seed):
        examples.append(example)
        # Questions in order of time are all asked, or else the latest would be left out.
        if (hits := hits + int(np.count_nonzero(example.gains))) >= _ENOUGH_HITS and split.by == "random":
            break
    leans = content_predicts(recommender.lists, split.log.select(~split.is_held_out), seed)
    fixed = Ranker(choose_fixed_weights(examples), content_emphasis=_CONTENT_EMPHASIS * leans)
    rankers = {"fixed": fixed}
    if len(examples) >= _FEWEST_EXAMPLES:
        network = fit_network(examples, fixed.fixed, seed, lambda done: progress(0.7 + 0.2 * done))
        rankers["learned"] = replace(fixed, network=network)

    recommender = past.recommender()
    asked = replay(
        split,
        recommender,
        _watched(scoring[:: len(scoring) // _MOST_SCORED + 1], lambda done: progress(0.9 + 0.1 * done)),
    )
    evaluator = RankingEvaluator(recommender, rankers, asked)
    if evaluator.questions < _FEWEST_SCORED:
        return LearnedRanker(Ranker(), None)
    chosen = "fixed"
    if "learned" in rankers and _is_trusted(
        evaluator.scores("learned") - evaluator.scores("fixed"), len(examples)
    ):
        chosen = "learned"
    validation = ListValidation(
        split=split.by,
        questions=evaluator.questions,
        ranker=chosen,
        model=evaluator.summary(chosen),
        popular=evaluator.summary("popular"),
        trending=evaluator.summary("trending") if split.by == "time" else None,
        signals=evaluator.signal_shares(chosen),
    )
    return LearnedRanker(rankers[chosen], validation)


def _fit_the_past(split: LogSplit, content: ItemTerms | None, seed: int) -> _Past | None:
    log = split.log
    past = log.select(~split.is_held_out)
    is_new = np.bincount(past.items, minlength=log.shape[1]) == 0
    draws, cold = hashed_uniform(seed + 2, np.arange(log.shape[1])), np.zeros(log.shape[1], np.bool_)
    # Where few new items came by themselves, some are made new, so that the ranker learns how to place them.
    # Given content to go by, most of those have not even been taken up yet.
    if np.count_nonzero(is_new[log.items[split.is_held_out]]) < _COLD_SHARE / 2 * np.count_nonzero(
        split.is_held_out
    ):
        cold = draws < _COLD_SHARE
        if content is not None:
            past = past.select(draws[past.items] >= _UNTOUCHED_SHARE)
    warm = past.select(~cold[past.items])
    if not len(warm):
        return None
    model, stddev = quick_model(warm, content, seed)
    lists = fit_lists(past, content, model, stddev, seed, dated=split.by == "time", cold=cold)
    since = past.select(cold[past.items])
    model, taken_up = (
        _with_new_ratings(with_content_rows(model, lists), since.ratings()),
        since.pairs().counts[1],
    )

    def recommender() -> Recommender:
        made = Recommender(model, lists)
        made.live.trend.totals[: len(taken_up)] = taken_up
        return made

    without_history = max(len(lists.signals.content.digests) - len(cold), 0)
    return _Past(recommender, np.append(is_new | cold, np.ones(without_history, np.bool_)))


def _with_new_ratings(model: FactorModel, ratings: RatingMatrix) -> FactorModel:
    """The items that were made new get the bias that a server would give them from their ratings."""
    counts, items = ratings.counts[ITEMS], model.items
    shifts = (
        model.new_items(counts, ratings.sums()[ITEMS] / np.maximum(counts, 1)).bias - model.unknown_item.bias
    )
    return replace(model, items=replace(items, bias=items.bias + shifts))


def _is_trusted(gains: Floats, examples: int) -> bool:
    error = gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > (-2 * error if examples >= _MANY_EXAMPLES else 0))


def _watched(questions: list[Question], progress: Callable[[float], None]) -> Iterator[Question]:
    for done, question in enumerate(questions):
        if done % 100 == 0:
            progress(done / len(questions))
        yield question
