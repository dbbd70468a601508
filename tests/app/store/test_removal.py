from contextlib import contextmanager

from rankfill._app.store.db.state import current_state
from rankfill._app.store.items.catalogue import get_item, list_items
from rankfill._app.store.live import read_head
from rankfill._app.store.ratings import records
from tests.support.ratings import rate, stored_ratings

ROWS = [("u", "a", 1), ("u", "b", 2), ("v", "a", 4), ("w", "b", 5)]


def counts(database):
    state = current_state(database)
    return state.ratings, state.users, state.items, state.rating_sum


def test_deleting_a_rating_keeps_every_count_in_step(database):
    rate(database, ROWS)
    records.delete_rating(database, "u", "a")
    assert set(stored_ratings(database)) == {("u", "b"), ("v", "a"), ("w", "b")}
    assert counts(database) == (3, 3, 2, 11)
    assert get_item(database, "a").rating_count == 1


def test_a_user_goes_with_their_last_rating(database):
    rate(database, ROWS)
    records.delete_rating(database, "v", "a")
    assert read_head(database, "v").user is None
    assert counts(database) == (3, 2, 2, 8)


def test_removing_what_is_not_there_changes_nothing(database):
    rate(database, ROWS)
    before = current_state(database)
    records.delete_rating(database, "w", "a")
    records.erase_user(database, "nobody")
    records.delete_item(database, "nothing")
    assert current_state(database) == before


def test_keys_are_never_used_again(database):
    rate(database, ROWS)
    user_key, item_key = read_head(database, "w").user.key, get_item(database, "b").key
    records.erase_user(database, "w")
    records.delete_item(database, "b")
    rate(database, [("w", "b", 3)])
    assert read_head(database, "w").user.key > user_key
    assert get_item(database, "b").key > item_key


def test_deleting_an_item_takes_its_ratings_and_marks_their_users_as_changed(database):
    rate(database, ROWS)
    before = read_head(database, "u").user.revision
    records.delete_item(database, "a")
    assert set(stored_ratings(database)) == {("u", "b"), ("w", "b")}
    assert [item.id for item in list_items(database, 10)] == ["b"]
    assert counts(database) == (2, 2, 1, 7)
    assert read_head(database, "u").user.revision > before


def test_a_rating_that_arrives_while_its_item_is_being_deleted_goes_too(database, monkeypatch):
    rate(database, ROWS)
    changing = records.changing

    @contextmanager
    def after_another_write(database):
        rate(database, [("w", "a", 3), ("late", "a", 3)])
        with changing(database) as change:
            yield change

    monkeypatch.setattr(records, "changing", after_another_write)
    records.delete_item(database, "a")
    assert set(stored_ratings(database)) == {("u", "b"), ("w", "b")}


def test_an_emptied_store_forgets_its_scale(database):
    rate(database, [("u", "a", 1e9), ("u", "b", 0.1)])
    records.erase_user(database, "u")
    rate(database, [("v", "a", 2)])
    state = current_state(database)
    assert (state.rating_low, state.rating_high, state.rating_squares) == (2, 2, 4)
