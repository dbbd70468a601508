import asyncio

import pytest

from rankfill._app.api import group_commit
from rankfill._app.errors import BusyError, InvalidInputError, UnavailableError
from rankfill._app.store.db.state import current_state
from rankfill._app.store.events.batch import Event
from rankfill._app.store.ratings.batch import Rating
from tests.support.events import stored_events
from tests.support.ratings import stored_ratings


def post_at_once(database, posts):
    async def post():
        writer = group_commit.GroupCommit(database)
        writes = (writer.write([Rating(*row) for row in rows]) for rows in posts)
        return await asyncio.gather(*writes, return_exceptions=True)

    return asyncio.run(post())


def test_posts_that_arrive_together_share_a_commit_and_get_their_own_counts(database):
    posts = [[("u", "a", 1)], [("v", "a", 1), ("v", "a", 2)], [], [("w", "a", 3)]]
    assert post_at_once(database, posts) == [0, 1, 0, 0]
    state = current_state(database)
    assert (state.revision, state.ratings) == (1, 3)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_busy_clients_fall_into_step_and_do_not_take_turns(database):
    async def post():
        writer = group_commit.GroupCommit(database)

        async def client(user, late):
            for _ in range(late):
                await asyncio.sleep(0)
            for number in range(10):
                await writer.write([Rating(user, f"i{number}", 1)])

        await asyncio.gather(client("u", late=0), client("v", late=2))

    asyncio.run(post())
    state = current_state(database)
    assert (state.revision, state.ratings) == (11, 20)


def test_posts_of_one_pair_each_win_in_their_turn(database):
    assert post_at_once(database, [[("u", "a", rating)] for rating in range(3)]) == [0, 0, 0]
    assert stored_ratings(database)["u", "a"][0] == 2


@pytest.mark.parametrize("backend", ["sqlite"])
def test_every_post_of_a_failed_commit_hears_of_it(database, monkeypatch):
    def fail(change, batch, posts):
        raise UnavailableError("gone")

    monkeypatch.setattr(group_commit, "write_ratings", fail)
    answers = post_at_once(database, [[("u", "a", 1)], [("v", "a", 1)]])
    assert [type(answer) for answer in answers] == [UnavailableError] * 2


@pytest.mark.parametrize("backend", ["sqlite"])
def test_posts_beyond_the_waiting_room_are_shed(database, monkeypatch):
    monkeypatch.setattr(group_commit, "MAX_WAITING_ROWS", 2)
    *taken, shed = post_at_once(database, [[(user, "a", 1)] for user in "uvw"])
    assert (taken, type(shed), current_state(database).ratings) == ([0, 0], BusyError, 2)


def test_events_share_a_commit_in_their_order_and_a_refused_post_fails_alone(database, monkeypatch):
    monkeypatch.setattr("rankfill._app.store.events.types.MAX_EVENT_TYPES", 1)
    posts = [[("u", "a", "view", 1, 5)], [("v", "a", "view"), ("v", "a", "cart")], [("u", "a", "view", 2, 5)]]

    async def post():
        writer = group_commit.GroupCommit(database)
        writes = [writer.write_events([Event(*row) for row in rows]) for rows in posts]
        return await asyncio.gather(*writes, writer.write([Rating("u", "a", 1)] * 3), return_exceptions=True)

    first, refused, *others = asyncio.run(post())
    assert (first, type(refused), others) == (0, InvalidInputError, [1, 2])
    assert stored_events(database) == {("u", "a", "view", 5): 2}
