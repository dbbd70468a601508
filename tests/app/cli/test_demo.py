import re
import shlex

import pytest

from rankfill._app.cli.demo.films import catalogue
from rankfill._app.cli.demo.viewers import FANS, simulate
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.items.catalogue import list_items
from tests.support.commands import rankfill
from tests.support.events import stored_events
from tests.support.ratings import stored_ratings
from tests.support.server import Server, environment


def check_the_visits(client):
    assert "their visits are simulated" in client.get("/").text
    report = client.call("GET", "/v1/admin/placements/simulated-home/report")
    assert len(report["days"]) == 14
    assert all(day["taken"] > 0 for day in report["days"])
    assert report["places"][0]["taken"] > 2 * report["places"][-1]["taken"]
    assert report["revenue"] > 0
    # Each film that was opened is credited once, to the list that showed it.
    credited = sum(action["count"] for action in report["actions"].values())
    assert credited == client.call("GET", "/v1/model")["events_since_fit"]
    assert report["taken"] == report["actions"]["view"]["count"]
    experiment = client.call("GET", "/v1/admin/experiments/trend-or-taste")
    assert (experiment["status"], experiment["winner"], experiment["warnings"]) == ("running", "taste", [])
    assert sum(arm["lists"] for arm in experiment["arms"]) == report["lists"]
    assert client.call("GET", "/v1/users/sci-fi-fan/lists")["lists"]


def test_the_demo_is_fitted_labelled_and_thrown_away(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with Server(tmp_path, "--demo", "--no-worker", env=environment() | {"TMPDIR": str(scratch)}) as server:
        assert "synthetic" in server.log
        url = shlex.split(re.search("curl .*", server.log)[0])[-1]
        answer = server.client.call("GET", url)
        assert answer["basis"] == "model"
        assert all("Planet" in entry["title"] for entry in answer["items"])
        films = {film.id: film for film in catalogue()}
        for fan, genre in FANS.items():
            listed = [films[item] for item in server.client.top(fan, k=5)]
            assert [film.genre for film in listed] == [genre] * 5
            assert any(film.part == 2 for film in listed[:3])
        trending = server.client.top("stranger", k=3, order="trending")
        assert all(films[item].is_premiere for item in trending)
        assert server.client.call("GET", "/v1/items/demo-1")["tags"] == ["sci-fi", "synthetic"]
        model = server.client.call("GET", "/v1/model")
        worth = {each["type"]: each["worth"] for each in model["event_types"]}
        assert worth["view"] < worth["play"] < worth["purchase"]
        assert model["lists"]["model"]["score"] > model["lists"]["trending"]["score"]
        check_the_visits(server.client)
        server.process.terminate()
        assert server.process.wait(30) == 0
    # All servers of a user share the folder for mapped models, so that stays, but empty.
    assert [path.name.rpartition("-")[0] for path in scratch.rglob("*")] == ["rankfill-models"]
    assert not (tmp_path / "rankfill.db").exists()


@pytest.mark.slow
def test_the_demos_files_import_by_the_commands_shown_and_hold_the_demos_data(tmp_path):
    url = f"sqlite:///{tmp_path / 'store.db'}"
    _, *commands = rankfill("demo-files", tmp_path / "it's new" / "films").out.splitlines()
    for command in commands:
        report = rankfill(*shlex.split(command)[1:], "--json", "--database-url", url).json
        assert (report["skipped"], report["warnings"]) == (0, [])
    films = catalogue()
    ratings, events = simulate(films)
    with open_database(url) as database:
        assert stored_ratings(database) == {(user, item): (stars, at) for user, item, stars, at, _ in ratings}
        assert stored_events(database) == {(*event[:3], event.timestamp): event.value for event in events}
        items = list_items(database, 1000, 0, "")
    assert {item.id: (item.title, tuple(item.tags), item.description, item.properties) for item in items} == {
        film.id: (film.title, film.tags, film.description, film.properties) for film in films
    }


def test_the_demos_files_replace_none_of_yours_unless_forced(tmp_path):
    mine = tmp_path / "items.csv"
    mine.write_text("mine")
    assert "items.csv exists already" in rankfill("demo-files", tmp_path).error()
    assert f"Cannot write {mine}" in rankfill("demo-files", mine).error()
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
    assert rankfill("demo-files", tmp_path, "--force").code == 0
    assert mine.read_text().startswith("item,title,")
