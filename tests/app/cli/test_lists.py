"""The options of recommend, every user's list, and the other commands on a store of events."""

import csv
import gzip
import io
import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from rankfill._app.cli import list_files
from rankfill._app.errors import UnavailableError
from rankfill._app.serving.answers import Answers
from tests.support.api import local_client
from tests.support.commands import rankfill
from tests.support.events import record
from tests.support.ratings import rate, two_camps

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])

FLAGS = [
    *("-k", 4, "--offset", 1, "--allow-seen", "buy", "--filter", "price < 35", "--cap", "brand:2"),
    *("--boost", "brand = 'b:1':3", "--diversity", 0.3, "--with-properties", "--explain"),
]
BODY = {
    **{"k": 4, "offset": 1, "allow_seen": ["buy"], "filter": "price < 35", "cap": "brand:2"},
    **{"boost": [{"filter": "brand = 'b:1'", "factor": 3}], "diversity": 0.3},
    **{"with_properties": True, "explain": True},
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(database, database_url, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setenv("RANKFILL_DATABASE_URL", database_url)


def stock(database, users):
    """Views and purchases in order of time, and a catalogue whose titles a spreadsheet would run."""
    rows = sorted(two_camps(users), key=lambda row: (int(row[0][1:]) * 7 + int(row[1][1:]) * 13) % 97)
    liked = [(user, item) for user, item, rating in rows if rating > 3]
    record(database, [(*pair, "view" if n % 4 else "buy", 1, n * 10**9) for n, pair in enumerate(liked)])
    items = "".join(f'i{n},"=Film, {n}",{n},b:{n % 3}\n' for n in range(40))
    file = f"id,title,price,brand\n{items}".encode()
    assert rankfill("import-items", "-", "--properties", "all", stdin=file).code == 0


@on_sqlite
def test_the_flags_ask_what_the_api_is_asked(database, settings):
    stock(database, 20)
    rankfill("train")
    session = [{"type": "view", "item": "i2"}, {"type": "buy", "item": "i4"}]
    with local_client(settings) as client:
        for flags, body in (
            (["u0", *FLAGS], {"user": "u0", **BODY}),
            (["u1", "--order", "trending"], {"user": "u1", "order": "trending"}),
            (["--event", "view=i2", "--event", "buy=i4"], {"events": session}),
        ):
            answer = client.call("POST", "/v1/recommendations", body)
            assert answer["items"]
            assert rankfill("recommend", *flags, "--json").json == answer
        dearer = "price > item.price"
        for flag, route in ("--similar-to", "similar"), ("--together-with", "together"):
            answer = client.call("GET", f"/v1/items/i2/{route}", user="u0", filter=dearer)
            assert rankfill("recommend", "u0", flag, "i2", "--filter", dearer, "--json").json == answer
            assert (
                answer["items"][0]["title"] in rankfill("recommend", "u0", flag, "i2", "--filter", dearer).out
            )
            everyone = rankfill("recommend", "--all", "--output", "-", flag, "i2", "--filter", dearer).out
            listed = [row["item"] for row in csv.DictReader(io.StringIO(everyone)) if row["user"] == "u0"]
            assert listed == [entry["item"] for entry in answer["items"]]
    table = rankfill("recommend", "--event", "buy=i4", "--explain", "--with-properties").out
    assert all(part in table for part in ("Because of", "=Film, 4: buy", '"price": '))
    assert "Rating" not in table
    assert "trending" in rankfill("recommend", "u0", "--order", "trending").out


def test_every_users_list_is_what_the_api_gives_in_each_format(database, settings, monkeypatch):
    monkeypatch.setattr(list_files, "_USERS_AT_ONCE", 5)
    monkeypatch.setattr(list_files, "_ROWS_AT_ONCE", 7)
    stock(database, 12)
    rate(database, [("u0", "i1", 1), ("u0", "i2", 5)])
    rankfill("train")
    rate(database, [("@late", "i3", 5)])
    expected = []
    with local_client(settings) as client:
        for user in client.call("GET", "/v1/users")["users"]:
            answer = client.call("POST", "/v1/recommendations", {"user": user["user"], **BODY})
            for position, entry in enumerate(answer.pop("items"), start=2):
                expected.append({"user": user["user"], "position": position, **entry, **answer})
    assert len(expected) == 13 * 4

    def written(name):
        summary = rankfill("recommend", "--all", "--output", name, *FLAGS, "--json").json
        assert summary["users"] == 13
        return Path(name).read_bytes()

    def with_parts(row):
        return row | {name: json.loads(row[name]) for name in ("because", "because_events", "properties")}

    assert list(map(json.loads, written("lists.jsonl").splitlines())) == expected
    assert list(map(with_parts, pq.read_table(io.BytesIO(written("lists.parquet"))).to_pylist())) == expected
    text = gzip.decompress(written("lists.csv.gz")).decode()
    assert rankfill("recommend", "--all", "--output", "-", *FLAGS).out == text
    assert list(map(with_parts, csv.DictReader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC))) == [
        row | {"user": row["user"].replace("@", "'@"), "title": f"'{row['title']}"} for row in expected
    ]


@on_sqlite
def test_the_file_of_lists_is_written_whole_or_not_at_all(database, monkeypatch):
    everyone = "recommend", "--all", "--output", "lists.csv"
    assert "colour" in rankfill("recommend", "--all", "--output", "-", "--filter", "colour = 1").error()
    assert "0 users" in rankfill(*everyone).out
    header = Path("lists.csv").read_text()
    assert header.startswith('"user","position"')
    stock(database, 12)
    assert "--force" in rankfill(*everyone).error()

    recommend = Answers.recommend

    def failing(answers, request):
        if request.user == "u9":
            raise UnavailableError("The database is away.")
        return recommend(answers, request)

    monkeypatch.setattr(list_files, "_ROWS_AT_ONCE", 7)
    monkeypatch.setattr(Answers, "recommend", failing)
    assert "away" in rankfill(*everyone, "--force").error()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"lists.csv": header}


@on_sqlite
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give a USER"),
        ("--all", "needs --output"),
        ("u0 --all --output -", "cannot go with a USER"),
        ("u0 --output lists.csv", "need --all"),
        ("--all --output lists.xls", "--format"),
        ("--event i1", "view=i1"),
        ("--similar-to i1 --together-with i2", "not both"),
        ("--similar-to i1 --order trending", "--order cannot"),
        ("--all --output - --order together", "--together-with"),
        ("u0 --boost price<3", "CONDITION:FACTOR"),
        ("u0 --boost price<3:0", "CONDITION:FACTOR"),
        ("u0 --boost price<3:2 --order rating", "--order rating"),
        ("u0 --diversity nan", "from 0 to 1"),
    ],
)
def test_a_wrong_flag_of_recommend_is_named(arguments, cause):
    assert cause in rankfill("recommend", *arguments.split()).error(2)


@pytest.mark.slow
@on_sqlite
def test_the_commands_make_sense_with_only_events(database):
    stock(database, 300)
    trained, status = rankfill("train", "--rank", 3), rankfill("status", "--json").json
    lists = status["model"]["lists"]
    assert "had no effect" in trained.err
    assert trained.out in rankfill("status").out
    rows = dict(map(str.strip, line.split("  ", 1)) for line in trained.out.splitlines())
    assert rows["Events"] == f"{status['events']:,} fitted"
    scores = (lists[name]["score"] for name in ("model", "popular", "trending"))
    assert rows["List score"] == "{:.4g} (popular: {:.4g}, trending: {:.4g})".format(*scores)
    assert rows["Held out"].startswith("the latest")
    assert rows["Signals"].startswith(lists["signals"][0]["signal"])
    assert "buy" in rows["Their worth"]
    assert not rows.keys() & {"Rank", "Ratings", "RMSE"}

    assert "only events" in rankfill("compare").error()
    assert "no ratings" in rankfill("predict", "u0", "i0").err
    assert "ratings only" in rankfill("rank", "-", stdin=b"user,item,event\nu,a,view\n").error()
