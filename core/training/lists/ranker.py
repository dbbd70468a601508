"""Learning the ranker: fit the signals without the held-out part of the log, and then ask them about it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...data.hashing import hashed_uniform
from ...evaluation.lists import RankingEvaluator
from ...evaluation.questions import LogSplit, Question
from ...evaluation.replay import replay
from ...evaluation.report import ListValidation
from ...recommend.ranker import Ranker
from ...recommend.signals.fit_input import FitInput
from .examples import examples_from
from .fixed_weights import choose_fixed_weights
from .incumbent import can_stand_for, is_displaced
from .network import fit_network
from .new_items import new_item_examples
from .past import Past, fit_the_past

FEWEST_ACTIONS = 200
"""A shorter log has too little to hold out."""
ASKING_STARTS = 0.25
"""From this share of its progress on, the learning mostly takes one core."""
_MOST_QUESTIONS = 9000  # each costs about one list, so this bounds the time
_FEW_QUESTIONS = 2500  # fewer are each asked both with repeats and without, as half would teach too little
_ENOUGH_HITS = 15_000  # wanted items among the examples, after which a random split asks no more
_SCORING_USERS = 50  # whose questions are kept from the ranker, to score it
_SCORING_SHARES = (0.15, 0.5)  # the bounds of their share: a surer score leaves less to learn from
_FEWEST_SCORED = 10  # with fewer questions there is no validation
_MOST_SCORED = 1000  # enough for a steady score
_FEWEST_EXAMPLES = 100  # with fewer there is no network
_MANY_EXAMPLES = 400  # with fewer the network must beat the fixed weights, and with more only not lose


class LearnedRanker(NamedTuple):
    ranker: Ranker
    validation: ListValidation | None


def learn_ranker(
    data: FitInput, progress: Callable[[float], None], incumbent: Ranker | None = None
) -> LearnedRanker:
    log, seed = data.log, data.seed
    unlearned = LearnedRanker(Ranker(), None)
    if len(log) < FEWEST_ACTIONS:
        return unlearned
    split = replace(LogSplit.of(log, seed), user_properties=data.user_properties)
    past, questions = fit_the_past(split, data), split.questions(_MOST_QUESTIONS, seed)
    if past is None or not questions:
        return unlearned
    training, scoring = _divide_by_user(questions, log.shape[0], seed)
    rankers, examples = _train_rankers(
        split, past, training, seed, lambda done: progress(ASKING_STARTS + 0.65 * done)
    )
    if incumbent is not None and can_stand_for(incumbent, rankers.get("learned")):
        rankers["incumbent"] = incumbent

    recommender = past.recommender()
    asked = replay(split, recommender, _with_progress(scoring, lambda done: progress(0.9 + 0.1 * done)))
    evaluator = RankingEvaluator(recommender, rankers, asked)
    if evaluator.questions < _FEWEST_SCORED:
        return unlearned
    gains = evaluator.scores("learned") - evaluator.scores("fixed") if "learned" in rankers else None
    chosen = "learned" if gains is not None and _is_trusted(gains, examples) else "fixed"
    scored = chosen
    if "incumbent" in rankers and not is_displaced(evaluator.scores("incumbent"), evaluator.scores(chosen)):
        # It may have learned from these very questions, so it is given no higher score than the new one.
        chosen, scored = "incumbent", min("incumbent", chosen, key=lambda name: evaluator.scores(name).mean())
    validation = ListValidation(
        split=split.by,
        questions=evaluator.questions,
        ranker="learned" if rankers[chosen].is_learned else "fixed",
        model=evaluator.summary(scored),
        popular=evaluator.summary("popular"),
        trending=evaluator.summary("trending") if split.by == "time" else None,
        signals=evaluator.signal_shares(chosen),
    )
    return LearnedRanker(rankers[chosen], validation)


def _divide_by_user(
    questions: list[Question], users: int, seed: int
) -> tuple[list[Question], list[Question]]:
    """Those to learn from, and those of other users to be scored on."""
    share = np.clip(_SCORING_USERS / len({each.user for each in questions}), *_SCORING_SHARES)
    is_scoring = hashed_uniform(seed + 3, np.arange(users)) < share
    scoring = [each for each in questions if is_scoring[each.user]]
    training = [each for each in questions if not is_scoring[each.user]]
    return training, scoring[:: len(scoring) // _MOST_SCORED + 1]


def _train_rankers(
    split: LogSplit, past: Past, questions: list[Question], seed: int, progress: Callable[[float], None]
) -> tuple[dict[str, Ranker], int]:
    """The `fixed` ranker, the `learned` one if there is enough for it, and the number of examples."""
    recommender, examples, hits = past.recommender(), [], 0
    asked = replay(split, recommender, _with_progress(questions, lambda done: progress(0.7 * done)))
    for example in examples_from(asked, recommender, seed, both_ways=len(questions) < _FEW_QUESTIONS):
        examples.append(example)
        hits += int(np.count_nonzero(example.gains))
        # Questions in order of time are all asked, or else the latest would be left out.
        if hits >= _ENOUGH_HITS and split.by == "random":
            break
    fixed = replace(past.lists.ranker, fixed=choose_fixed_weights(examples))
    if len(examples) < _FEWEST_EXAMPLES:
        return {"fixed": fixed}, len(examples)
    lessons = [*examples, *new_item_examples(split, past, len(examples), seed)]
    network = fit_network(lessons, fixed.fixed, seed, lambda done: progress(0.7 + 0.3 * done))
    return {"fixed": fixed, "learned": replace(fixed, network=network)}, len(examples)


def _is_trusted(gains: Floats, examples: int) -> bool:
    error = gains.std() / np.sqrt(len(gains))
    return bool(gains.mean() > (-2 * error if examples >= _MANY_EXAMPLES else 0))


def _with_progress(questions: list[Question], progress: Callable[[float], None]) -> Iterator[Question]:
    for done, question in enumerate(questions):
        if done % 100 == 0:
            progress(done / len(questions))
        yield question
