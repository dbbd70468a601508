import numpy as np
import pytest

from rankfill._app.timestamps import arrival_stamps
from rankfill._core.codes import UNDATED
from rankfill._core.evaluation.questions import LogSplit
from rankfill._core.evaluation.replay import replay
from rankfill._core.recommend.signals.table import FEATURES
from rankfill._core.training.lists.examples import examples_from
from tests.core.logs import DAY, HOUR, START, fitted_shop, log_of, shop

LOG = shop()
ROWS = np.arange(len(LOG))
STAMPS = np.array(arrival_stamps(len(LOG)))
SPREAD = LOG.times + ROWS % 10 * 9 * HOUR

DATES = {
    "real": (LOG.times, "time"),
    "real, to the microsecond": (LOG.times + ROWS, "time"),
    "real, to the day": (SPREAD // DAY * DAY, "time"),
    "real, with strays": (np.select([ROWS == 5, ROWS == 99], [0, 80_000 * DAY], LOG.times), "time"),
    "none": (UNDATED, "random"),
    "all the same": (START, "random"),
    "one for each user": (START + LOG.users.astype(int) * DAY, "random"),
    "one backfill": (STAMPS, "random"),
    "a backfill in small batches": (STAMPS + ROWS // 500 * 10**6, "random"),
    "half are real": (np.where(LOG.users % 2, LOG.times, UNDATED), "time"),
    "a few are real": (np.where(LOG.users < 4, LOG.times, UNDATED), "random"),
    "real, and a later backfill": (np.where(LOG.users < 200, STAMPS, LOG.times), "time"),
}


def dated(times):
    return log_of(LOG.users, LOG.items, times)


@pytest.mark.parametrize(("times", "by"), DATES.values(), ids=DATES)
def test_the_split_is_by_time_just_where_the_dates_are_real(times, by):
    split = LogSplit.of(dated(times), seed=0)
    held, kept = split.log.select(split.is_held_out), split.log.select(~split.is_held_out)
    assert split.by == by
    assert 0.05 < len(held) / len(LOG) < 0.25
    if by == "time":
        assert kept.times.max() < held.times.min()
        assert not np.isin(held.times, STAMPS).any()
    else:
        assert not np.isin(held.users * 1000 + held.items, kept.users * 1000 + kept.items).any()
        assert (split.log.times == UNDATED).all()


@pytest.mark.parametrize("name", ["real", "real, to the day", "half are real"])
def test_a_question_knows_all_of_its_users_past_and_nothing_of_its_own_moment(name):
    split = LogSplit.of(dated(DATES[name][0]), seed=0)
    log, questions = split.log, split.questions(100, seed=0)
    assert len(questions) == 100
    assert np.all(np.diff([question.time for question in questions]) >= 0)
    for question in questions:
        is_theirs = log.users == question.user
        assert ROWS[question.known].tolist() == ROWS[is_theirs & (log.times < question.time)].tolist()
        assert is_theirs[question.answers].all()
        assert split.is_held_out[question.answers].all()
        assert ((question.nearness == 1) == (log.times[question.answers] == question.time)).all()


def test_one_very_active_user_does_not_ask_most_of_the_questions():
    is_late = LOG.times > np.quantile(LOG.times, 0.88)
    users = np.where(is_late & (LOG.users % 4 > 0), 0, LOG.users)
    questions = LogSplit.of(log_of(users, LOG.items, LOG.times), seed=0).questions(100, seed=0)
    assert np.mean([question.user == 0 for question in questions]) < 0.25


def test_whether_a_question_allows_repeats_does_not_depend_on_its_answer():
    split, recommender = LogSplit.of(LOG, 0), fitted_shop().model.recommender()
    cases = list(replay(split, recommender, split.questions(9000, 0)))
    has_repeat = np.array([not case.wanted.keys().isdisjoint(case.history.items) for case in cases])
    may_repeat = np.array([case.may_repeat for case in cases])
    assert [may_repeat[has_repeat].mean(), may_repeat[~has_repeat].mean()] == pytest.approx(
        [0.5] * 2, abs=0.1
    )

    examples = examples_from(cases, recommender, 0)
    is_seen = [(each.table[FEATURES.index("repeats.count")] > 0, each.gains > 0) for each in examples]
    assert sum(seen.any() and not (seen & right).any() for seen, right in is_seen) > 0.1 * len(is_seen)
