"""Mailings, reports and experiments from the command line, with no server."""

import csv
import io
import json
from collections import Counter

import pytest

from rankfill._app.cli import list_files
from rankfill._app.cli.local_service import local_service
from rankfill._app.serving.loop import ledger
from rankfill._app.serving.options import ListOptions
from rankfill._app.serving.requests import ListRequest
from rankfill._app.store.db.state import current_state
from rankfill._app.store.lists import sweeping
from rankfill._app.store.lists.reading import page_of_lists
from rankfill._app.store.lists.store import ListStore
from tests.support.commands import rankfill
from tests.support.loop import DAY, NOW


@pytest.fixture(autouse=True)
def _store(database_url, tmp_path, monkeypatch):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", database_url)
    monkeypatch.setattr(ledger, "TRAIL_SECONDS", 0)
    import_events(
        tmp_path,
        [
            (f"u{user}", f"i{(user * item) % 30}", NOW - DAY - user)
            for user in range(12)
            for item in range(1, 6)
        ],
    )


def import_events(folder, rows):
    (folder / "log.csv").write_text(
        "user,item,timestamp\n" + "".join(f"{user},{item},{at}\n" for user, item, at in rows)
    )
    as_json("import-events", str(folder / "log.csv"))


def mailing(*flags, at=NOW):
    outcome = rankfill("recommend", "--all", "--output", "-", "--placement", "mail", "--at", str(at), *flags)
    assert outcome.code == 0, outcome.err
    return list(csv.DictReader(io.StringIO(outcome.out)))


def as_json(*arguments):
    outcome = rankfill(*arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def test_a_mailing_takes_the_stored_options_is_credited_and_differs_next_week(tmp_path):
    assert as_json("placement", "mail", "--set", '{"options": {"k": 3}}')["options"] == {"k": 3}
    assert not any(row["list"] for row in mailing("--no-record"))
    first = mailing()
    assert (len(first), len({row["list"] for row in first})) == (36, 12)
    import_events(tmp_path, [(first[0]["user"], first[0]["item"], NOW + 60)])
    report = as_json("report", "mail", "--from", "2023-11-14")
    assert (report["lists"], report["shown"], report["taken"]) == (12, 36, 1)
    assert "2.8%" in rankfill("report", "mail").out
    leaders = [
        {(row["user"], row["item"]) for row in rows if row["position"] == "1"}
        for rows in (first, mailing(at=NOW + 7 * DAY))
    ]
    assert not leaders[0] & leaders[1]
    assert as_json("placement", "mail", "--delete") == {"placements": []}


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_report_says_why_it_has_no_credit_or_no_revenue(tmp_path):
    as_json("recommend", "--event", "view=i1", "--placement", "mail")
    assert "Send `user`" in rankfill("report", "mail").err
    first, *_ = mailing()
    assert not rankfill("report", "mail").err
    (tmp_path / "bought.csv").write_text(f"user,item,timestamp\n{first['user']},{first['item']},{NOW}\n")
    as_json("import-events", str(tmp_path / "bought.csv"), "--type", "purchase")
    assert "numeric `price`" in rankfill("report", "mail").err


@pytest.mark.parametrize("backend", ["sqlite"])
def test_commands_alone_drop_old_lists_and_empty_the_log(tmp_path, database, monkeypatch):
    first, *_ = mailing()
    import_events(tmp_path, [(first["user"], first["item"], NOW + 60)])
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE rankfill_credit_log SET arrived_at = arrived_at - 60")
    monkeypatch.setattr(sweeping, "first_id_at", lambda _: 2**62)
    for kept in 1, 0:  # Not until it is told how long lists are kept.
        assert as_json("report", "mail")["taken"] == 1
        with ListStore(database) as lists:
            assert len(page_of_lists(lists, first["user"], [1], 1, None)) == kept
        monkeypatch.setenv("RANKFILL_LIST_DAYS", "30")
    state = current_state(database)
    assert state.credit_settled == state.credit_position


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_mailings_list_is_recorded_before_anyone_can_read_its_rows(database_url, monkeypatch):
    monkeypatch.setattr(list_files, "_ROWS_AT_ONCE", 25)
    request = ListRequest(options=ListOptions(placement="mail"))
    with local_service(database_url, credits=False) as (answers, book):
        rows = list_files.rows_of_all(answers, book, request, None, lambda: None)
        assert {book.buffer.count("lists") for _ in rows} == {0}
    assert as_json("report", "mail")["lists"] == 12


@pytest.mark.parametrize("backend", ["sqlite"])
def test_no_item_goes_to_more_users_than_the_limit():
    assert max(Counter(row["item"] for row in mailing("-k", "3", "--no-record")).values()) > 2
    limited = mailing("-k", "3", "--max-users-per-item", "2")
    assert (len(limited), max(Counter(row["item"] for row in limited).values())) == (36, 2)


@pytest.mark.parametrize("backend", ["sqlite"])
def test_an_experiment_is_started_read_and_stopped():
    design = '{"placement": "mail", "arms": [{"name": "a"}, {"name": "b", "options": {"k": 2}}]}'
    assert as_json("experiment", "short", "--start", design)["status"] == "running"
    sizes = Counter(row["arm"] for row in mailing() if row["position"] == "1")
    assert {arm["name"]: arm["users"] for arm in as_json("experiment")["experiments"][0]["arms"]} == sizes
    stopped = rankfill("experiment", "short", "--stop", "--adopt", "b").out
    assert ("too early" in stopped, "adopted b" in stopped) == (True, True)
    assert '"k": 2' in rankfill("placement").out


@pytest.mark.parametrize("backend", ["sqlite"])
@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("placement --delete", 2, "give a NAME"),
        ("placement a --set {", 2, "not JSON"),
        ('placement a --set {"learn":3}', 2, "learn: "),
        ("report unknown", 1, "no placement 'unknown'"),
        ("experiment a --adopt b", 2, "needs --stop"),
        ("recommend u0 --max-users-per-item 3", 2, "needs --all"),
        ("recommend u0 --at soon", 2, "--at"),
    ],
)
def test_a_mistake_is_named(arguments, code, cause):
    assert cause in rankfill(*arguments.split()).error(code)
