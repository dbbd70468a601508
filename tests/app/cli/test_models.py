"""train, compare, recommend, predict, status and rank."""

import pytest

from tests.support.commands import rankfill
from tests.support.ratings import rate, two_camps

QUICK = ["--algorithm", "als", "--rank", "2", "--regularization", "1"]
on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])


@pytest.fixture
def _with_ratings(database, database_url, monkeypatch):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", database_url)
    rate(database, two_camps())


@pytest.mark.usefixtures("_with_ratings")
def test_from_ratings_to_recommendations_with_titles():
    titles = "".join(f"i{item},Film {item},{'odd' if item % 2 else 'even'}\n" for item in range(40))
    rankfill("import-items", "-", stdin=f"id,title,tags\n{titles}".encode())
    assert "no model yet" in rankfill("status").out
    assert "popular" in rankfill("recommend", "u0").out

    model = rankfill("train", *QUICK, "--json").json
    assert (model["version"], model["rank"], model["active"]) == (1, 2, True)
    status = rankfill("status", "--json").json
    assert (status["ratings"], status["model"], status["jobs"]) == (1920, model, [])
    assert "biases alone" in rankfill("status").out

    listed = rankfill("recommend", "u0", "-k", 3, "--json").json["items"]
    assert [int(entry["item"][1:]) % 2 for entry in listed] == [0, 0, 0]
    table = rankfill("recommend", "u0", "-k", 3, "--explain").out.splitlines()
    assert all(entry["title"] in line for entry, line in zip(listed, table[1:4], strict=True))
    others = rankfill(
        "recommend", "u0", "--tag", "even", "--exclude", listed[0]["item"], "-k", 2, "--json"
    ).json
    assert others["items"] == listed[1:]

    liked, disliked, unknown = rankfill("predict", "u0", "i0", "i1", "new", "--json").json["predictions"]
    assert liked["rating"] > 3.5 > 2.5 > disliked["rating"]
    assert unknown["basis"] == "baseline"
    assert rankfill("predict", "u0", "new").out.split()[-1] == "baseline"


@on_sqlite
@pytest.mark.usefixtures("_with_ratings")
def test_train_with_no_flag_repeats_the_active_request():
    first = rankfill("train", *QUICK, "--option", "max_sweeps=3", "--seed", 5, "--json").json
    assert (first["request"]["options"]["max_sweeps"], first["request"]["seed"]) == (3, 5)
    assert "not active" in rankfill("train", *QUICK, "--no-biases", "--no-activate").out
    assert rankfill("train", "--json").json["request"] == first["request"]


@on_sqlite
@pytest.mark.usefixtures("_with_ratings")
def test_compare_ranks_algorithms_and_changes_no_model():
    comparison = rankfill("compare", "als", "--json").json
    assert comparison["standings"][0]["rmse"] < comparison["baseline_rmse"]
    assert rankfill("compare", "als").out.splitlines()[1].startswith("als")
    assert rankfill("status", "--json").json["model"] is None


@on_sqlite
def test_what_cannot_be_trained_says_why(database_url, monkeypatch):
    monkeypatch.setenv("RANKFILL_DATABASE_URL", database_url)
    assert "no ratings" in rankfill("train").error()
    assert "als" in rankfill("train", "--algorithm", "magic").error(2)
    assert "als" in rankfill("compare", "magic").error(2)
    assert "--rank" in rankfill("train", "--rank", "many").error(2)
    assert "NAME=VALUE" in rankfill("train", "--option", "fast").error(2)
    assert "fast" in rankfill("train", "--option", "fast=1").error(2)


def test_rank_finds_the_one_taste_of_two_camps_with_no_database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = "".join(f"{user};{item};{rating}\n" for user, item, rating in two_camps() * 2).encode()
    assert rankfill("rank", "-", "--json", stdin=file).json["rank"] == 1
    assert rankfill("rank", "-", stdin=file).out.split()[:2] == ["Rank", "1"]
    assert "no ratings" in rankfill("rank", "-", stdin=b"user,item,rating\n").error()
    assert list(tmp_path.iterdir()) == []
