"""Wrong clocks, toggles, crowds and players, through the API. None may spoil what the others get."""

import asyncio
import time

import pytest

from rankfill._app.api.group_commit import GroupCommit
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.store.events.batch import Event
from rankfill._app.store.events.recent import read_recent_events
from rankfill._app.store.events.types import type_names
from rankfill._app.store.merging import merge_users
from rankfill._app.store.ratings.batch import Rating
from rankfill._app.store.ratings.records import erase_user
from rankfill._core.codes import SECOND
from tests.core.logs import DAY, END, GENRES
from tests.support.events import record
from tests.support.ratings import rate


def crowd(item, size, kind="view", at=END):
    return [(f"{item} {number}", item, kind, 1, at) for number in range(size)]


def trending(answers, k=3):
    listed = answers.recommend(ListRequest(None, ListOptions(order="trending", k=k)))
    return [entry.item for entry in listed.items]


@pytest.fixture
def store(shop):
    return shop.app.state.context.database


@pytest.mark.parametrize("ahead", [DAY // 3, 30_000 * DAY], ids=["hours", "decades"])
def test_fast_clocks_neither_move_the_present_nor_freeze_the_trend(store, ahead):
    answers, now = Answers(store), int(time.time()) * SECOND
    for first in range(0, 300, 50):
        record(store, crowd("early", 300, at=now + ahead)[first : first + 50])
    record(store, [row[:2] for row in crowd("breaking", 300)])
    assert trending(answers)[0] == "breaking"
    assert answers.replica.latest.view.recommender.live.now <= time.time() * SECOND + SECOND


def test_impressions_and_dislikes_are_no_votes(store):
    rate(store, [(f"u{number}", "i3", 4 + number % 2, END) for number in range(100)])
    rate(store, [(f"hater {number}", "bombed", 1, END) for number in range(30)])
    record(store, crowd("banner", 200, "impression"))
    assert not {"bombed", "banner"} & set(trending(Answers(store), 20))


def test_erased_users_lose_their_votes_and_merged_ones_keep_them(database):
    answers = Answers(database)
    record(database, [*crowd("pushed", 6), *crowd("liked", 3), *crowd("other", 2)])
    assert trending(answers) == ["pushed", "liked", "other"]
    for number in range(6):
        erase_user(database, f"pushed {number}")
    for number in range(3):
        merge_users(database, f"liked {number}", f"member {number}")
    assert trending(answers) == trending(Answers(database)) == ["liked", "other", "pushed"]


def test_a_like_that_is_toggled_is_one_vote(shop):
    for _ in range(30):
        shop.call("DELETE", "/v1/users/fan/events/mine")
        shop.call("POST", "/v1/events", [{"user": "fan", "item": "mine", "type": "like"}])
    assert "mine" not in shop.top("nobody", order="trending", k=20)


@pytest.mark.parametrize("kind", ["events", "ratings"])
def test_posts_that_share_a_commit_are_no_backfill(store, kind):
    async def post_together(commits):
        rows = [[row[:2] for row in crowd(f"new {number}", 100)] for number in range(12)]
        await asyncio.gather(
            *(
                commits.write_events([Event(*row) for row in post])
                if kind == "events"
                else commits.write([Rating(*row, 5) for row in post])
                for post in rows
            )
        )
        commits.close()

    asyncio.run(post_together(GroupCommit(store)))
    assert sum(item.startswith("new") for item in trending(Answers(store), 12)) >= 10


@pytest.mark.parametrize("kind", ["progress", "impression"])
def test_pings_and_impressions_do_not_crowd_out_a_taste(shop, store, kind):
    taste = [("ada", f"i{1 + GENRES * step}", "view", 1, END + step * SECOND) for step in range(5)]
    items = ["film"] * 700 if kind == "progress" else [f"i{GENRES * (step % 30)}" for step in range(700)]
    record(
        store, taste + [("ada", item, kind, 1, END + 10 * (1 + n) * SECOND) for n, item in enumerate(items)]
    )
    assert sum(int(item[1:]) % GENRES == 1 for item in shop.top("ada", k=10)) >= 8


def test_an_impression_keeps_its_item_out_unless_it_is_allowed(shop, store):
    usual = shop.top("u1")
    record(store, [("u1", usual[0], "impression", 1, END)])
    assert shop.top("u1")[0] == usual[1]
    assert shop.top("u1", allow_seen="impression")[0] == usual[0]


def test_older_events_are_read_once_for_each_item_and_type(database):
    older = [("ada", "book", "view", 1, 1), ("ada", "book", "view", 3, 2), ("ada", "ad", "impression", 1, 3)]
    record(database, older + [("ada", "film", "progress", 1, 10 + step) for step in range(20)])
    events = read_recent_events(database, 1, 20)
    assert [events.type_names[each] for each in events.types] == ["view"] + ["progress"] * 20
    assert (events.timestamps[0], events.values[0]) == (2, 3)


def test_types_that_came_and_went_leave_no_trace(database):
    record(database, [("ada", "book", "view")])
    for turn in range(4):
        erase_user(database, "odd")
        record(database, [("odd", "book", name) for name in ("a", f"b{turn}", f"c{turn}")])
    with database.reading() as connection:
        assert type_names(connection) == ["view", "a", "b3", "c3"]


def test_a_warning_names_its_user_until_they_are_erased(client):
    people = [{"user": f"u{number}", "item": f"i{number % 7}"} for number in range(60)]
    client.call("POST", "/v1/events", people + [{"user": "guest", "item": f"i{n % 7}"} for n in range(200)])
    client.retrain()
    assert any('The user "guest" has 200' in each for each in client.call("GET", "/v1/model")["warnings"])
    client.call("DELETE", "/v1/users/guest")
    assert not any("has 200" in each for each in client.call("GET", "/v1/model")["warnings"])


def test_a_catalogue_alone_gives_similar_items_and_none_that_scores_zero(client):
    for number, title in enumerate(["wool hat", "tea cup", "warm wool hat", "blue tea cup"]):
        client.call("PUT", f"/v1/items/i{number}", {"title": title})
    client.retrain()
    assert [each["item"] for each in client.call("GET", "/v1/items/i0/similar")["items"]] == ["i2"]
    events = [{"item": "i1"}]
    assert client.call("POST", "/v1/recommendations", {"events": events})["items"][0]["item"] == "i3"
