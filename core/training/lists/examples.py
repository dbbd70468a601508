"""From held-out questions to the examples that the ranker learns from."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from ...arrays import Integers, Mask
from ...evaluation.replay import Asked
from ...kernels.lists.sampling import sample_candidates
from ...recommend.candidates import Evidence
from ...recommend.ranker import FixedWeights
from ...recommend.recommender import Recommender
from ...recommend.users.profile import History
from .network import Example

_FIXED = FixedWeights()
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
        allowed = asked.allowed(count)
        unseen = [item for item in asked.wanted if allowed[item]]
        if len(unseen) < len(asked.wanted) and (not unseen or rng.random() < _WITH_REPEATS):
            allowed = asked.allowed(count, repeats=True)
        elif has_content and any(is_new[item] for item in unseen) and rng.random() < _AMONG_NEW_ITEMS:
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
    log_fixed, log_dislike = _FIXED.logs(table)
    offsets = log_fixed + log_dislike
    if not asked.disliked.isdisjoint(listed):
        offsets += np.log(_DISLIKE_CHARGE) * np.array([item in asked.disliked for item in listed])
    kept = sample_candidates(offsets, gains, rng.random(len(items)), _SAMPLE, _MOST_WANTED)
    # A question with many answers counts for more, but not in proportion.
    shares = gains.take(kept)
    shares *= sum(gains.tolist()) ** 0.5 / sum(shares.tolist())
    return Example(table.take(kept, axis=1), (offsets - log_fixed).take(kept), shares)
