"""From held-out questions to the examples that the ranker learns from."""

from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from ...evaluation.replay import Case, has_repeats
from ...kernels.lists.sampling import sample_candidates
from ...recommend.candidates import Evidence, Shortlist
from ...recommend.ranker import FixedWeights
from ...recommend.recommender import Recommender
from ...recommend.users.history import History
from .network import Example

_FIXED = FixedWeights()
# The candidates kept of each question. More teach no more, and fewer cost lists that the trend decides.
_SAMPLE = 60
# Of those, how many may be right answers, so that most of a sample are wrong ones.
_MOST_WANTED = 20
# Listing what the user went on to rate low costs as much as this many wrong guesses.
_DISLIKE_CHARGE = 3.0
# The share of the questions that are asked in each of these ways.
_AS_A_NEWCOMER = 0.1  # with only the last few actions known
_BY_PROPERTIES_ALONE = 0.15  # with none known, where properties predict
_NEWCOMERS_ACTIONS = 4


def examples_from(
    cases: Iterable[Case], recommender: Recommender, seed: int, *, both_ways: bool = False
) -> Iterator[Example]:
    """Some questions allow repeats, or know only a short history, since callers ask those too.

    What a question allows must not depend on its answer. If seen items were admitted only when one of them is
    right, the ranker would learn that a seen item is right. `both_ways` asks each with repeats and without.
    """
    rng, count = np.random.default_rng(seed), recommender.item_count
    has_segments = recommender.lists.has_times and bool(recommender.lists.signals.segment.regression)
    both_ways = both_ways and has_repeats(recommender.lists)
    for case in cases:
        query, ways = case.query, (False, True) if both_ways else (case.may_repeat,)
        if len(query.user.items) > _NEWCOMERS_ACTIONS and rng.random() < _AS_A_NEWCOMER:
            history = _last_few(case.history, rng, has_times=recommender.lists.has_times)
            query = recommender.query(history, properties=query.properties, at=query.at)
        elif has_segments and rng.random() < _BY_PROPERTIES_ALONE:
            query = recommender.query(properties=query.properties, at=query.at)
        masks = (case.allowed(count, repeats=repeats) for repeats in ways)
        if answerable := [allowed for allowed in masks if any(allowed[item] for item in case.wanted)]:
            evidence = Evidence(recommender.lists.signals, query, recommender.live)
            yield from filter(None, (example_of(case, evidence.shortlist(each), rng) for each in answerable))


def _last_few(history: History, rng: np.random.Generator, *, has_times: bool) -> History:
    rows = np.arange(len(history.items)) if has_times else rng.permutation(len(history.items))
    return history.take(np.sort(rows[-rng.integers(1, _NEWCOMERS_ACTIONS + 1) :]))


def example_of(case: Case, shortlist: Shortlist, rng: np.random.Generator) -> Example | None:
    """None if no answer is among the candidates."""
    if case.wanted.keys().isdisjoint(listed := shortlist.items.tolist()):
        return None
    gains = np.array(list(map(case.wanted.get, listed, repeat(0.0))))
    table = shortlist.features
    log_fixed, log_dislike = _FIXED.logs(table)
    offsets = log_fixed + log_dislike
    if not case.disliked.isdisjoint(listed):
        offsets += np.log(_DISLIKE_CHARGE) * np.array([item in case.disliked for item in listed])
    kept = sample_candidates(offsets, gains, rng.random(len(listed)), _SAMPLE, _MOST_WANTED)
    # A question with many answers counts for more, but not in proportion.
    shares = gains.take(kept)
    shares *= sum(gains.tolist()) ** 0.5 / sum(shares.tolist())
    return Example(table.take(kept, axis=1), (offsets - log_fixed).take(kept), shares)
