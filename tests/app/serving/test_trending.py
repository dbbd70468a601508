import pytest

from rankfill._app.serving.answers import Answers
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.replica import BehindError
from rankfill._app.serving.requests import ListRequest
from rankfill._core.codes import SECOND
from tests.core.logs import DAY, END, START
from tests.support.events import record
from tests.support.ratings import rate


def trending(answers, user=None, **options):
    return answers.recommend(ListRequest(user, ListOptions(order="trending", **options)))


def leader(answers):
    return trending(answers).items[0].item


def crowd(item, size, at, kind="view"):
    return [(f"{item} {number}", item, kind, 1, at) for number in range(size)]


@pytest.fixture
def store(shop):
    return shop.app.state.context.database


def test_a_crowd_moves_the_trend_before_the_first_fit(database):
    answers = Answers(database)
    record(database, crowd("old", 900, START))
    assert leader(answers) == "old"
    rate(database, [(f"u{number}", "new", 4, END) for number in range(400)])
    assert leader(answers) == "new"


def test_the_trend_is_the_same_for_all_but_for_what_each_has_seen(store):
    answers = Answers(store)
    record(store, crowd("i119", 60, END))
    everyones = [entry.item for entry in trending(answers).items]
    theirs = trending(answers, "i119 0", k=9, explain=True)
    assert (everyones[0], theirs.basis) == ("i119", "popular")
    assert [entry.item for entry in theirs.items] == everyones[1:]
    assert not any(entry.because or entry.because_events for entry in theirs.items)


def test_only_many_people_acting_now_make_a_trend(store):
    answers = Answers(store)
    record(store, crowd("hit", 60, END))
    record(store, [("bot", "spam", "view", 1e9, END + step * SECOND) for step in range(900)])
    record(store, crowd("stray", 1, END + 30_000 * DAY))
    record(store, crowd("backfilled", 300, START - DAY))
    record(store, crowd("dismissed", 300, END, "dismiss"))
    record(store, [(f"u{number}", "undated") for number in range(300)], imported_at=END + 1)
    record(store, [(f"u{number}", "stamped on arrival") for number in range(1500)])
    first, second = trending(answers, k=2).items
    assert (first.item, second.item[0]) == ("hit", "i")
    assert first.score > 3 * second.score


def test_a_replica_that_followed_along_and_a_fresh_one_agree(store):
    follower = Answers(store)
    writes = [
        crowd("a", 40, END),
        [("u1", "i7")],
        crowd("b", 30, START),
        # Together these would look like one backfill that was stamped on arrival.
        *(crowd(item, 600, END + 1) for item in "cd"),
        [(f"u{number}", "e") for number in range(1500)],
    ]
    for rows in writes:
        follower.recommend(ListRequest("u1"))
        record(store, rows)
    for order in ("trending", "relevance"):
        request = ListRequest("u1", ListOptions(order=order, k=200))
        assert follower.recommend(request) == Answers(store).recommend(request)


def test_a_few_events_with_known_items_are_followed_without_a_wait_and_count_once(store):
    follower = Answers(store)
    prompt, request = Answers(store, follower.replica, wait=False), ListRequest("u1", ListOptions(k=120))
    follower.recommend(request)
    for rows in (crowd("i119", 60, END), [("u1", "i7", "never seen before")]):
        record(store, rows)
        assert prompt.recommend(request) == Answers(store).recommend(request)
    for rows in ([("u1", "a new item")], crowd("i3", 600, END)):
        record(store, rows)
        with pytest.raises(BehindError):
            prompt.recommend(request)
        assert follower.recommend(request) == Answers(store).recommend(request)
