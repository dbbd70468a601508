"""Rows that a question may not know are spoiled, and its features must stay as they were."""

import numpy as np
import pytest

from rankfill._core.codes import FIRST_TYPE, RATING, UNDATED
from rankfill._core.data.content import ItemTerms
from rankfill._core.evaluation.questions import LogSplit
from rankfill._core.evaluation.replay import replay
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.recommend.candidates import Evidence
from rankfill._core.recommend.signals.fit_input import FitInput
from rankfill._core.training.lists import ranker
from tests.core.logs import by_genre, joined, log_of, shop

TYPES = ("cart", "view")


def actions(users, items, times, seed):
    """Ratings and two types of event, with any values."""
    rng = np.random.default_rng(seed)
    kinds, values = (
        rng.choice([RATING, FIRST_TYPE, FIRST_TYPE + 1], len(users)),
        rng.integers(1, 6, len(users)),
    )
    return log_of(users, items, times, kinds, values, shop().shape, TYPES)


@pytest.fixture
def features_of(monkeypatch):
    """Every item's features, for each (user, time) that the ranker learns from or is scored on."""

    def learn(log):
        tables, drawn = {}, []

        def watch(split, recommender, questions):
            for asked in replay(split, recommender, (drawn.append(each) or each for each in questions)):
                evidence = Evidence(recommender.lists.signals, asked.query, recommender.live)
                tables[drawn[-1].user, drawn[-1].time] = evidence.features(np.arange(120, dtype=np.int32))
            return []

        monkeypatch.setattr(ranker, "replay", watch)
        with serial_blas():
            ranker.learn_ranker(FitInput(log, ItemTerms.of(by_genre(120))), lambda _: None)
        return tables

    return learn


def test_no_row_of_its_own_moment_or_later_reaches_a_questions_features(features_of):
    log = actions(shop().users, shop().items, shop().times, seed=0)
    before = features_of(log)
    moment = sorted(time for _, time in before)[len(before) // 2]
    late = log.select(log.times >= moment)
    spoiled = actions(late.users, (late.items + 1) % 120, late.times, seed=1)
    after = features_of(joined(log.select(log.times < moment), spoiled, types=TYPES))
    is_same = {key: np.array_equal(before[key], after[key]) for key in before.keys() & after.keys()}
    earlier, later = (
        [same for (_, time), same in is_same.items() if (time > moment) == part] for part in (0, 1)
    )
    assert len(earlier) > 100
    assert all(earlier)
    assert np.mean(later) < 0.1


def test_no_row_that_was_held_out_at_random_reaches_a_feature(features_of):
    log = actions(shop().users, shop().items, UNDATED, seed=0)
    split = LogSplit.of(log_of(*np.divmod(np.arange(400 * 120), 120), UNDATED), seed=0)
    others = split.log.select(split.is_held_out & (np.random.default_rng(0).random(400 * 120) < 0.1))
    kept = log.select(~LogSplit.of(log, seed=0).is_held_out)
    spoiled = joined(kept, actions(others.users, others.items, UNDATED, seed=1), types=TYPES)
    before, after = features_of(log), features_of(spoiled)
    shared = before.keys() & after.keys()
    assert len(shared) > 100
    for key in shared:
        np.testing.assert_array_equal(before[key], after[key])
