"""Lists through merges, erasures, stops, failures and restores."""

import shutil

import pytest

from rankfill._app.serving.loop import buffer
from rankfill._app.store.db.backup import back_up, back_up_file, lists_file
from rankfill._app.store.db.database import Database
from rankfill._app.store.lists import moving
from tests.support.api import local_client
from tests.support.loop import DAY, NOW, Shop, settle

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


def test_a_merge_moves_the_lists_and_credits_of_a_visitor_who_has_nothing_else(shop):
    list_id, items = shop.show("visitor")
    shop.act(items[0], NOW + 1, "visitor")
    shop.call("POST", "/v1/users/ada/merge", {"from": "visitor"})
    shop.act(items[0], NOW + 3 * DAY, "ada", type="purchase")
    shop.act(items[1], NOW + 2, "ada")
    assert (shop.lists_of("ada"), shop.lists_of("visitor")) == ([list_id], [])
    assert (shop.report()["taken"], shop.report()["actions"]["purchase"]["count"]) == (2, 1)


def test_an_erasure_leaves_nothing_of_the_user_but_spares_whoever_takes_up_the_id(shop):
    shop.start()
    shop.act(shop.top()[0], NOW + 1)
    settle(shop.ledger)
    shop.call("DELETE", "/v1/users/u0")
    assert (shop.lists_of("u0"), shop.report()["taken"]) == ([], 1)
    with shop.ledger.lists.database.reading() as connection:
        for table in "lists", "credits", "experiment_members":
            assert connection.exec_driver_sql(f"SELECT user_id FROM rankfill_{table}").all() == []
    shop.show()
    shop.call("DELETE", "/v1/users/u0")
    later, _ = shop.show()
    assert shop.lists_of("u0") == [later]


def test_lists_that_another_process_writes_late_follow_what_happened_meanwhile(shop, settings):
    with local_client(settings) as client:
        slow = client.app.state.context.ledger
        with slow._turn:  # Its upkeep stands still.
            ids = {
                user: client.call("GET", f"/v1/users/{user}/recommendations", placement="home")["list"]
                for user in "abc"
            }
            for source, target in ("a", "ada"), ("b", "bob"):
                shop.call("POST", f"/v1/users/{target}/merge", {"from": source})
            for user in "bob", "c":
                shop.call("DELETE", f"/v1/users/{user}")
            settle(shop.ledger)
    assert [shop.lists_of(user) for user in ("ada", "a", "bob", "b", "c")] == [[ids["a"]], [], [], [], []]


def test_a_user_with_very_many_lists_is_moved_and_erased_a_few_at_a_time(shop, monkeypatch):
    def count(table, user):
        with shop.ledger.lists.database.reading() as connection:
            rows = connection.exec_driver_sql(f"SELECT user_id FROM rankfill_{table}").all()
        return rows.count((user,))

    monkeypatch.setattr(moving, "_ROWS_AT_ONCE", 2)
    for second in range(5):
        shop.act(shop.top("crawler", NOW + second)[0], NOW + second, "crawler")
    settle(shop.ledger)
    shop.call("POST", "/v1/users/ada/merge", {"from": "crawler"})
    assert shop.ledger.credit(0)
    assert count("lists", "ada") == 2
    assert (len(shop.lists_of("ada")), count("credits", "ada"), count("credits", "crawler")) == (5, 5, 0)
    shop.call("DELETE", "/v1/users/ada")
    assert (shop.lists_of("ada"), count("credits", "ada")) == ([], 0)


@on_sqlite
def test_an_erasure_reaches_what_the_last_placement_has_left_behind(shop):
    shop.start(goal="purchase")
    shop.show(exclude=["i7"])
    shop.act("i7", NOW + 1, type="purchase")
    settle(shop.ledger)
    shop.call("POST", "/v1/admin/experiments/test/stop")
    shop.call("DELETE", "/v1/admin/placements/home")
    shop.call("DELETE", "/v1/users/u0")
    settle(shop.ledger)
    with shop.ledger.lists.database.reading() as connection:
        assert connection.exec_driver_sql("SELECT user_id FROM rankfill_credits").all() == []


def test_a_clean_stop_loses_nothing(settings):
    with local_client(settings) as client:
        shop = Shop(client)
        shop.place(impressions="reported")
        shop.call("POST", "/v1/impressions", {"list": shop.show()[0]})
    with local_client(settings) as client:
        assert client.call("GET", "/v1/admin/placements/home/report")["shown"] == 10


def test_a_list_that_is_written_again_after_a_doubtful_commit_counts_once(shop):
    with shop.ledger._turn:
        shop.show()
        [waiting] = shop.ledger.buffer.oldest("lists")
        shop.ledger.flush()
        shop.ledger.buffer.add_list(waiting.value)
    assert shop.report()["lists"] == 1


def test_recording_takes_no_write_lock_and_a_stuck_recording_delays_nothing(shop, database, monkeypatch):
    shop.place()
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE rankfill_state SET id = id")
        shop.show()
        assert shop.report()["lists"] == 1
    monkeypatch.setattr(buffer, "_ROOM", 100)
    with shop.ledger._turn, shop.ledger.lists.changing():
        for user in range(5):
            shop.act(shop.top(f"u{user}")[0], NOW + 1, f"u{user}")
        assert shop.ledger.buffer.take_dropped() == {"lists": 3}
    assert (shop.report()["lists"], shop.report()["taken"]) == (3, 2)


@on_sqlite
def test_lists_are_served_though_their_file_is_damaged(settings, database):
    with local_client(settings) as client:
        Shop(client).show()
    lists_file(database.path).write_bytes(b"not a database" * 100)
    with local_client(settings) as client:
        assert len(client.top("u0", placement="home")) == 10
        client.call("POST", "/v1/events", {"user": "u0", "item": "i1"})
        assert client.get("/metrics").status_code == 200
        assert client.get("/v1/admin/placements/home/report").status_code == 503


def restore(backup, store):
    for suffix in "-wal", "-shm":
        store.with_name(store.name + suffix).unlink(missing_ok=True)
    shutil.copyfile(backup, store)


@on_sqlite
@pytest.mark.parametrize("holds_lists", [True, False], ids=["a backup", "a copy of the store's file"])
def test_a_restore_brings_back_its_own_lists_and_sets_later_ones_aside(settings, tmp_path, holds_lists):
    store, backup = tmp_path / "rankfill.db", tmp_path / "backup.db"
    with local_client(settings) as client, Database(settings.database_url) as database:
        shop = Shop(client)
        kept, items = shop.show()
        shop.act(items[0], NOW + 1)
        settle(shop.ledger)
        shop.act(items[1], NOW + 2)  # It is not credited yet.
        back_up(database, backup) if holds_lists else back_up_file(store, backup)
        shop.act(shop.top("u1")[0], NOW + 3, "u1")
        assert shop.report()["taken"] == 3
    for _ in range(2):
        restore(backup, store)
        with local_client(settings) as shop.client:
            shop.call = shop.client.call
            report = shop.report()
            assert (report["lists"], report["taken"]) == ((1, 2) if holds_lists else (0, 0))
            assert (shop.lists_of("u0"), shop.lists_of("u1")) == ([kept] * holds_lists, [])
            shop.act(shop.top("u2")[0], NOW + 4, "u2")
            assert shop.report()["taken"] == report["taken"] + 1
    assert (tmp_path / "rankfill.db-lists.before-restore").exists()
