import time
from dataclasses import asdict

import numpy as np
import pytest

from rankfill._core.codes import SECOND, UNDATED
from rankfill._core.recommend.live import trend as trend_module
from rankfill._core.recommend.live.trend import LONG, MEDIUM, SHORT, Trend, TrendState
from tests.core.logs import DAY, END, START, joined, log_of

ITEMS, OLD_HIT, NEW_HIT, OBSCURE = 3000, 0, 1, 2999
FAR_OFF = END + 30_000 * DAY
ROWS = np.arange(6000)
TIMES = START + ROWS * ((END - START) // len(ROWS) // SECOND * SECOND)
# A hit has a fifth of the actions. The old one gives way to the new for the last tenth of the time.
CHOSEN = np.where(ROWS % 5, np.random.default_rng(0).integers(2, ITEMS - 1, 6000), ROWS >= 5400)
HISTORY = log_of(ROWS // 3, CHOSEN, TIMES, shape=(2000, ITEMS))

CROWD = 2000 + np.arange(1000)
NO_NEWS = {
    "one user, again and again": log_of(2000, OBSCURE, END + CROWD * SECOND),
    "one user, with many items": log_of(2000, CROWD, END + CROWD * SECOND),
    "one user, far in the future": log_of(2000, CROWD, FAR_OFF + CROWD * SECOND),
    "one stray date": log_of([2000], OBSCURE, FAR_OFF),
    "a backfill": log_of(CROWD, OBSCURE, START + CROWD * SECOND),
}


def trend_after(news, *, live):
    """Either the fit saw the news, or it came afterwards."""
    trend = Trend(TrendState.fit(HISTORY if live else joined(HISTORY, news)), ITEMS)
    if live:
        trend.count(news.users, news.items, news.times)
    return trend


def leader(trend, speed=MEDIUM):
    return trend.leaders(np.ones(ITEMS, bool), np.eye(3, dtype=int)[speed])[0]


def test_what_is_taken_up_now_leads_and_has_its_share():
    trend = Trend(TrendState.fit(HISTORY), ITEMS)
    assert [leader(trend, speed) for speed in (SHORT, MEDIUM, LONG)] == [NEW_HIT, NEW_HIT, OLD_HIT]
    shares = trend.shares(np.arange(ITEMS)).T
    np.testing.assert_allclose(shares.sum(axis=0), 1, rtol=0.03)
    assert shares[NEW_HIT, SHORT] == pytest.approx(0.2, rel=0.1)
    assert END - DAY < trend.now <= END


@pytest.mark.parametrize("live", [True, False])
def test_a_crowd_moves_the_trend(live):
    assert leader(trend_after(log_of(CROWD[:80], OBSCURE, END), live=live)) == OBSCURE


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize("news", NO_NEWS.values(), ids=NO_NEWS)
def test_no_single_user_stray_date_or_backfill_moves_the_trend(news, live):
    trend = trend_after(news, live=live)
    assert leader(trend, SHORT) == leader(trend) == NEW_HIT
    hit, obscure = trend.shares(np.array([NEW_HIT, OBSCURE]))[MEDIUM]
    assert hit > 0.12
    assert obscure < 0.01


@pytest.mark.parametrize("live", [True, False])
@pytest.mark.parametrize(
    "name",
    [
        "one stray date",
        "one user, far in the future",
    ],
)
def test_nor_does_a_stray_date_move_the_present(name, live):
    assert END - DAY < trend_after(NO_NEWS[name], live=live).now <= END


def test_stray_dates_that_add_up_over_time_do_not_outweigh_the_present():
    """Three in a hundred actions come from devices whose clocks are years ahead."""
    strays = log_of(CROWD[:180], OBSCURE - CROWD[:180] % 3, FAR_OFF + CROWD[:180] * SECOND)
    assert leader(trend_after(strays, live=False)) == NEW_HIT


@pytest.mark.parametrize("times", [UNDATED, END + 1], ids=["undated", "stamped on arrival"])
def test_an_import_without_dates_is_no_trend(times):
    state = TrendState.fit(joined(HISTORY, log_of(np.arange(2000), OBSCURE, times)))
    np.testing.assert_equal(asdict(state), asdict(TrendState.fit(HISTORY)))


def test_the_counts_do_not_depend_on_how_the_actions_are_cut_and_the_leaders_are_exact():
    rng = np.random.default_rng(0)
    users, items, times = rng.integers(5000, size=9000), rng.integers(9000, size=9000), np.arange(9000)
    at_once, in_parts = Trend(TrendState(), 9000), Trend(TrendState(), 0)
    at_once.count(users, items, times)
    for rows in np.split(np.arange(9000), np.sort(rng.integers(9000, size=40))):
        in_parts.grow(items[rows].max(initial=0) + 1)
        in_parts.count(users[rows], items[rows], times[rows])
    in_parts.grow(9000)
    shares = at_once.shares(np.arange(9000))
    np.testing.assert_array_equal(in_parts.shares(np.arange(9000)), shares)
    for allowed in (np.ones(9000, bool), rng.random(9000) < 0.02):
        for speed in (SHORT, MEDIUM, LONG):
            best = np.argsort(-shares[speed] * allowed, kind="stable")[:30]
            assert sorted(in_parts.leaders(allowed, np.eye(3, dtype=int)[speed], 30)) == sorted(best)


def test_a_long_log_is_counted_from_late_on_with_nearly_the_same_shares(monkeypatch):
    whole = Trend(TrendState.fit(HISTORY), ITEMS)
    monkeypatch.setattr(trend_module, "_ALWAYS_COUNTED", 0)
    late = Trend(TrendState.fit(HISTORY), ITEMS)
    assert late.clocks[-1] < 0.7 * whole.clocks[-1]
    assert [leader(late, speed) for speed in (SHORT, MEDIUM)] == [NEW_HIT, NEW_HIT]
    np.testing.assert_allclose(*(each.shares(np.arange(ITEMS)) for each in (late, whole)), atol=0.03)


@pytest.mark.parametrize("live", [True, False])
def test_a_crawl_without_cookies_neither_leads_nor_ages_the_trend(live):
    trend = trend_after(log_of(CROWD, CROWD, END + CROWD * SECOND), live=live)
    assert leader(trend, SHORT) == NEW_HIT
    assert trend.shares(np.array([NEW_HIT]))[MEDIUM] > 0.12


def test_a_fit_counts_dates_that_lie_ahead_as_now():
    now = int(time.time()) * SECOND
    trend = trend_after(log_of(CROWD[:200], CROWD[:200] % 50, now + DAY // 3), live=False)
    assert now <= trend.now < now + DAY // 24


@pytest.mark.parametrize("live", [True, False])
def test_forgotten_users_leave_the_counts_as_if_they_had_never_voted(live):
    crowd, others = log_of(CROWD[:80], OBSCURE, END), log_of(CROWD[80:120], 5, END + SECOND)
    trend, without = trend_after(joined(crowd, others), live=live), trend_after(others, live=live)
    assert leader(trend) == OBSCURE
    for some in np.split(CROWD[:80], 2):
        trend.forget(*((some, some[:0]) if live else (some[:0], some)))
    everything = np.arange(ITEMS)
    np.testing.assert_allclose(trend.shares(everything), without.shares(everything), rtol=1e-6)
    np.testing.assert_array_equal(trend.totals[:ITEMS], without.totals[:ITEMS])
    assert leader(trend) == leader(without)
