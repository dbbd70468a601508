"""Crawlers, test accounts, crowds and players, none of which may decide what a fit learns."""

import time

import numpy as np
import pytest

from rankfill._core.codes import FIRST_TYPE, RATING, SECOND
from rankfill._core.data.influence import crowd_ratings, screen_log
from rankfill._core.evaluation.odd_traffic import about_the_traffic, suspects_in
from rankfill._core.evaluation.questions import LogSplit
from rankfill._core.recommend.users.event_weights import EventWeights
from tests.core.logs import END, HOUR, START, joined, log_of, shop

STEPS = np.arange(3000)
CRAWLS = {
    "one crawler": log_of(400, STEPS % 120, END + STEPS * SECOND),
    "no cookie": log_of(400 + STEPS, 120 + STEPS, END + STEPS * SECOND),
}


def rated(crowd=0, rating=5.0):
    """The shop's views as ratings of 2 to 4, and some accounts that rate item 7 alone."""
    log = shop()
    members = log_of(log.users, log.items, log.times, RATING, 2 + log.users % 3)
    return joined(members, log_of(400 + np.arange(crowd), 7, END, RATING, rating, (500, 120)), types=())


@pytest.mark.parametrize("crawl", CRAWLS.values(), ids=CRAWLS)
def test_most_questions_are_peoples_though_a_crawl_came_last(crawl):
    users = np.array([each.user for each in LogSplit.of(joined(shop(), crawl), 0).questions(9000, 0)])
    assert np.count_nonzero(users < 400) > max(400, 0.6 * len(users))


def test_a_crawler_is_named_and_a_crawl_without_cookies_is_told_of():
    [suspect] = suspects_in(joined(shop(), CRAWLS["one crawler"]))
    assert (suspect.role, suspect.number) == ("user", 400)
    assert "3,000 of the 7,000 actions" in suspect.finding
    [warning] = about_the_traffic(joined(shop(), CRAWLS["no cookie"]))
    assert warning.startswith("3,000 users each have one action")


@pytest.mark.parametrize("log", [shop(), rated()], ids=["events", "ratings"])
def test_ordinary_traffic_is_learned_whole_with_no_warning(log):
    assert screen_log(log) is log
    assert not [*suspects_in(log), *about_the_traffic(log)]


def test_dates_that_lie_ahead_and_a_type_that_means_dislike_are_told_of():
    ahead = (int(time.time()) + 8 * 3600) * SECOND
    zone, dislike = about_the_traffic(log_of(np.arange(20), 0, ahead, types=("Thumbs_Down",)))
    assert "20 actions are dated up to 8.0 hours in the future" in zone
    assert "'Thumbs_Down'" in dislike
    assert "`dismiss`" in dislike


@pytest.mark.parametrize("rating", [1.0, 5.0])
def test_a_crowd_of_throwaway_accounts_is_named_and_left_out(rating):
    log = rated(30, rating)
    assert set(log.users[crowd_ratings(log)]) == set(range(400, 430))
    assert screen_log(log).users.max() == 399
    assert [(each.role, each.number) for each in suspects_in(log)] == [("item", 7)]


def test_newcomers_are_no_crowd_where_every_item_has_them():
    everywhere = log_of(400 + STEPS, STEPS % 120, END, RATING, 5.0)
    assert not crowd_ratings(joined(rated(), everywhere, types=())).any()


@pytest.mark.parametrize("tester", [400, 401, 402, 403])
def test_one_account_does_not_decide_what_a_type_is_worth(tester):
    log, types = shop(), ("purchase", "view")
    kinds = FIRST_TYPE + (np.arange(len(log)) % 7 > 0)
    noise = log_of(tester, STEPS * 7 % 120, START + STEPS * HOUR // 2)
    both = joined(log_of(log.users, log.items, log.times, kinds), noise, types=types)
    purchase, view = EventWeights.fit(both, 0).by_kind[FIRST_TYPE : FIRST_TYPE + 2]
    assert purchase > 0.8 * view


def test_a_run_of_pings_counts_once_for_each_type_and_a_song_on_repeat_in_full():
    steps = STEPS[:100]
    pings = log_of(0, 0, START + steps * 10 * SECOND, FIRST_TYPE + (steps == 0), steps)
    plays = log_of(1, 0, START + steps * 200 * SECOND)
    shown = log_of(2, steps, START, FIRST_TYPE + 2)
    log = screen_log(joined(pings, plays, shown, types=("progress", "start", "impression")))
    assert log.values[log.users == 0].tolist() == [0, 99]
    assert np.bincount(log.users).tolist() == [2, 100]
