"""The commands that import, export and back up."""

import gzip
import threading
from pathlib import Path

import pytest

from rankfill._app.store.db import backup
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.state import current_state
from rankfill._app.store.imports import staging
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from tests.support.commands import rankfill
from tests.support.ratings import rate, stored_ratings

FILE = b"user,item,rating\nu,a,4\nu,=b,2\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")


def files_here():
    return sorted(path.name for path in Path().iterdir())


def test_import_shows_what_it_read_and_stores_it(database, database_url):
    Path("r.csv").write_bytes(FILE)
    outcome = rankfill("import", "r.csv", "--database-url", database_url)
    assert (outcome.code, outcome.err) == (0, "")
    assert "delimiter ','" in outcome.out
    assert outcome.out.endswith("Imported 2 ratings.\n")
    assert set(stored_ratings(database)) == {("u", "a"), ("u", "=b")}


def test_a_dry_run_of_standard_input_makes_no_store():
    report = rankfill("import", "-", "--dry-run", "--json", stdin=gzip.compress(FILE)).json
    assert (report["accepted"], report["dry_run"], files_here()) == (2, True, [])


def test_the_readers_advice_names_flags_that_work():
    bad = FILE + b"u,c,oops\n"
    assert "--on-error skip" in rankfill("import", "-", stdin=bad).error()
    outcome = rankfill("import", "-", "--on-error", "skip", stdin=bad)
    assert outcome.code == 0
    assert "line 4" in outcome.err
    assert "Skipped 1 row." in outcome.out


def test_users_text_is_neither_markup_nor_a_terminal_escape(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    text = "id,title\n[red]a[/red],[/oops] :smile: \x1b]0;x\x07\u202e\n"
    shown = rankfill("import-items", "-", stdin=text.encode()).out
    assert "[red]a[/red]" in shown
    assert r"[/oops] :smile: \x1b]0;x\x07\u202e" in shown
    assert "\x1b" not in rankfill("import", "no\x1b[2Jfile").error()


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["import", "missing.csv"], 1, "No such file"),
        (["import", "."], 1, "directory"),
        (["import", "-", "--encoding", "klingon"], 2, "--encoding"),
        (["import"], 2, "FILE"),
        (["imprt"], 2, "import"),
        (["export", "r.xlsx"], 2, "--format"),
        (["export", "r.csv"], 1, "no store"),
        (["backup", "copy.db"], 1, "no store"),
        (["status"], 1, "no store"),
        (["recommend", ".."], 2, "an id"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_no_file(arguments, code, message):
    assert message in rankfill(*arguments).error(code)
    assert files_here() == []


@pytest.mark.parametrize("name", ["r.csv", "r.jsonl", "r.parquet", "r.csv.gz"])
def test_an_export_imports_back(name):
    rankfill("import", "-", stdin=FILE)
    assert rankfill("export", name, "--json").json["ratings"] == 2
    detected = rankfill("import", name, "--json", "--database-url", "sqlite:///other.db").json["detected"]
    assert (detected["compression"] == "gzip") == name.endswith(".gz")
    assert rankfill("export", "-", "--database-url", "sqlite:///other.db").out == rankfill("export", "-").out


@pytest.mark.parametrize("command", [["export", "--format", "csv"], ["backup"]])
def test_a_file_is_replaced_only_by_force_and_the_store_never(command):
    rankfill("import", "-", stdin=FILE)
    Path("taken").write_text("precious")
    assert "--force" in rankfill(*command, "taken").error()
    assert Path("taken").read_text() == "precious"
    assert "store itself" in rankfill(*command, "rankfill.db", "--force").error()
    assert "Cannot write" in rankfill(*command, "nowhere/file").error()
    assert rankfill(*command, "taken", "--force").code == 0
    assert Path("taken").read_bytes() != b"precious"
    assert files_here() == ["rankfill.db", "taken"]


def test_status_reports_an_interrupted_import_and_the_next_command_finishes_it(database, database_url):
    staging.stage(database, [RatingBatch.of([Rating(user, "a", 1)]) for user in "uv"])
    assert rankfill("status", "--json", "--database-url", database_url).json["unfinished_imports"] == 1
    assert rankfill("export", "r.csv", "--json", "--database-url", database_url).json["ratings"] == 2


@pytest.mark.parametrize("backend", ["sqlite"])
def test_a_backup_under_writes_is_a_whole_store_of_one_moment(database, database_url, monkeypatch):
    monkeypatch.setattr(backup, "_PAGES_PER_STEP", 1)
    rate(database, [("u", str(item), 1) for item in range(5000)])
    stop = threading.Event()

    def write():
        while not stop.is_set():
            rate(database, [(f"w{current_state(database).revision}", item, 1) for item in "ab"])

    writer = threading.Thread(target=write)
    writer.start()
    try:
        outcome = rankfill("backup", "copy.db", "--database-url", database_url)
    finally:
        stop.set()
        writer.join()
    assert (outcome.code, files_here()) == (0, ["copy.db"])
    with Database("sqlite:///copy.db") as copy:
        assert len(stored_ratings(copy)) == current_state(copy).ratings >= 5000
        assert stored_ratings(copy).items() <= stored_ratings(database).items()


def test_backup_points_postgresql_to_its_own_tool():
    assert "pg_dump" in rankfill("backup", "copy.db", "--database-url", "postgresql://localhost/x").error()


def test_a_whole_store_moves_by_its_three_exports(database, database_url):
    here, there = ("--database-url", "sqlite:///old.db"), ("--database-url", database_url)
    rankfill("import", "-", *here, stdin=FILE)
    log = b"user,item,qty\nu,a,2\nv,c,1\n"
    assert "Imported 2 events." in rankfill("import-events", "-", "--type", "buy", *here, stdin=log).out
    feed = b"id,description,hidden,zip,price\nd,Tin.,yes,01234,2.5\n"
    assert '"price": 2.5' in rankfill("import-items", "-", "--properties", "all", *here, stdin=feed).out
    for kind, count in (("-items", {"items": 4}), ("", {"ratings": 2}), ("-events", {"events": 2})):
        assert count.items() <= rankfill(f"export{kind}", f"a{kind}.csv", "--json", *here).json.items()
        rankfill(f"import{kind}", f"a{kind}.csv", *there)
        moved = rankfill(f"export{kind}", "-", *there).out
        assert sorted(moved.splitlines()) == sorted(Path(f"a{kind}.csv").read_text().splitlines())
    assert "use rankfill import-events" in rankfill("import", "-", *here, stdin=log).err
