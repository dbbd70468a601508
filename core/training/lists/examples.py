"""From held-out questions to the examples that the ranker learns from."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from ...arrays import Integers, Mask
from ...evaluation.replay import Asked
from ...recommend.candidates import Evidence
from ...recommend.ranker import FixedWeights
from ...recommend.recommender import Recommender
from ...recommend.users.profile import History
from .network import Example

_SAMPLE, _MOST_WANTED = 72, 16
# Listing what the user went on to rate low costs as much as this many wrong guesses.
_DISLIKE_CHARGE = 3.0
# Of the questions that could be asked in these ways, the shares that are.
_WITH_REPEATS, _AMONG_NEW_ITEMS, _AS_A_NEWCOMER = 0.5, 0.4, 0.1
_NEWCOMERS_ACTIONS = 4


def examples_from(
    questions: Iterable[Asked], recommender: Recommender, is_new: Mask, seed: int
) -> Iterator[Example]:
    """Some questions allow repeats, only new items or only a short history, since callers ask those too."""
    rng, count = np.random.default_rng(seed), recommender.item_count
    has_content = bool(len(recommender.live.content.vocabulary))
    for asked in questions:
        allowed, wanted = asked.allowed(count), list(asked.wanted)
        is_unseen = allowed[wanted]
        if not is_unseen.all() and (not is_unseen.any() or rng.random() < _WITH_REPEATS):
            allowed = asked.allowed(count, repeats=True)
        elif has_content and (is_new[wanted] & is_unseen).any() and rng.random() < _AMONG_NEW_ITEMS:
            allowed &= is_new
        user = asked.user
        if len(user.items) > _NEWCOMERS_ACTIONS and rng.random() < _AS_A_NEWCOMER:
            user = recommender.profile(_cut_short(asked.history, rng, dated=recommender.lists.dated))
        evidence = Evidence(recommender.lists.signals, user, recommender.live)
        if example := _example(asked, evidence.candidates(allowed), evidence, rng):
            yield example


def _cut_short(history: History, rng: np.random.Generator, *, dated: bool) -> History:
    rows = np.arange(len(history.items)) if dated else rng.permutation(len(history.items))
    return history.take(np.sort(rows[-rng.integers(1, _NEWCOMERS_ACTIONS + 1) :]))


def _example(asked: Asked, items: Integers, evidence: Evidence, rng: np.random.Generator) -> Example | None:
    if asked.wanted.keys().isdisjoint(listed := items.tolist()):
        return None
    gains = np.array(list(map(asked.wanted.get, listed, repeat(0.0))))
    table = evidence.features(items)
    log_fixed, log_dislike = FixedWeights().logs(table)
    offsets = log_fixed + log_dislike
    if len(asked.disliked):
        offsets += np.log(_DISLIKE_CHARGE) * np.isin(items, asked.disliked)
    # Priority sampling: keep the wanted items and some others, the likelier more often and with less weight.
    priority = np.empty(len(items))
    priority[np.argsort(-offsets)] = (np.arange(len(items)) + 10.0) ** -0.7
    keys = np.where(gains > 0, 0, rng.random(len(items)) / priority)
    wanted = rng.permutation(np.flatnonzero(gains))
    keys[wanted[_MOST_WANTED:]] = np.inf
    order = np.argsort(keys, kind="stable")
    kept = order[: min(_SAMPLE, len(items) - len(wanted[_MOST_WANTED:]))]
    if len(items) > _SAMPLE:
        offsets -= np.where(gains > 0, 0, np.log(np.minimum(priority * keys[order[_SAMPLE]], 1)))
    # A question with many answers counts for more, but not in proportion.
    gains = gains[kept] / gains[kept].sum() * gains.sum() ** 0.5
    return Example(table.take(kept, axis=1), (offsets - log_fixed)[kept], gains)
