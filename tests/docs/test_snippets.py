"""The tutorial and the recipes, run as they are written, on the one store that the tutorial fits.

With UPDATE_DOCS=1 the tutorial's page is given the output of this run.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import zipfile
from collections import Counter, defaultdict
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.forked import Replica
from tests.support.manual import DOCS, blocks_of, direct_environment, run_shell

TUTORIAL, RECIPES = blocks_of("tutorial.md"), blocks_of("recipes.md")
KEY = "the-lesser-key"

pytestmark = pytest.mark.skipif(not shutil.which("curl"), reason="there is no curl on PATH")


class Followed(NamedTuple):
    folder: Path
    server: Replica
    printed: dict  # by section, the output of each of its commands
    shown: dict  # for each block of output on the page, what was really printed


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder, server, printed, shown = tmp_path_factory.mktemp("tutorial"), None, defaultdict(list), {}
    with ExitStack() as stack:
        for block in TUTORIAL:
            if block.section == "Install":
                continue
            if block.language != "sh":
                shown[block] = printed[block.section][-1]
            elif block.text == "rankfill serve\n":
                server = stack.enter_context(Replica(folder))
            else:
                printed[block.section].append(run_shell(block.text, folder, server and server.port))
        yield Followed(folder, server, printed, shown)


def rows_of(table):
    return re.findall(r"^\d+ +(demo-\d+) +(.*)", table, re.MULTILINE)


def test_the_tutorial_shows_output_of_the_real_shape(tutorial):
    def shape(block, text):
        if block.language == "json":
            answer = json.loads(text)
            return list(answer), [list(entry) for entry in answer["items"]]
        return text.splitlines()[0].split(), len(text.splitlines())

    assert tutorial.shown
    if os.environ.get("UPDATE_DOCS"):
        page = (DOCS / "tutorial.md").read_text()
        for block, text in reversed(tutorial.shown.items()):
            page = page[: block.span[0]] + text + page[block.span[1] :]
        (DOCS / "tutorial.md").write_text(page)
        return
    for block, text in tutorial.shown.items():
        assert shape(block, block.text) == shape(block, text)


def test_what_the_tutorial_says_of_its_output_is_true(tutorial):
    printed, client = tutorial.printed, tutorial.server.client
    [report] = printed["Fit a model"]
    model, *baselines = map(float, re.findall(r"-?\d\.\d+", re.search("List score.*", report)[0]))
    assert model > max(baselines)

    table, answer = printed["Get recommendations"]
    [first] = json.loads(answer)["items"]
    assert first["title"] == "Clones of Planet Ixum (Part 2)"
    assert first["because"][0]["title"] == "Clones of Planet Ixum (Part 1)"
    assert rows_of(table)[0][0] == first["item"]

    [filtered] = printed["Filter the list"]
    kept = [client.call("GET", f"/v1/items/{item}")["properties"] for item, _ in rows_of(filtered)]
    assert [each["price"] < 4 and each["in_stock"] for each in kept] == [True] * 3

    before, _, after = printed["Add a rating"]
    assert "Two Cactus Creek" not in before
    assert re.match(r"Showdown at Two Cactus Creek \(Part 2\).*\(Part 1\): 5", rows_of(after)[0][1])

    placed, _, report = printed["See what a list earns"]
    price = client.call("GET", "/v1/items/demo-122")["properties"]["price"]
    assert rows_of(placed)[0][0] == "demo-122"
    assert re.search(r"^All .*", report, re.MULTILINE)[0].split()[1:] == [
        "1",
        "3",
        "1",
        "33.3%",
        f"{price:.2f}",
    ]
    assert client.get("/").headers["content-type"].startswith("text/html")


def test_the_command_line_s_example_reads_a_zip_that_is_laid_out_like_movielens(tmp_path):
    files = {
        "ratings": "userId,movieId,rating,timestamp\n1,1,4.0,964982703\n2,2,4.5,964982803\n",
        "movies": "movieId,title,genres\n1,Up (1995),Drama\n2,Down (1996),Comedy|Drama\n3,Out (1997),Drama\n",
        "tags": "userId,movieId,tag,timestamp\n2,2,funny,964982903\n",
        "links": "movieId,imdbId,tmdbId\n1,0000001,1\n",
    }
    with zipfile.ZipFile(tmp_path / "ml-latest-small.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(f"ml-latest-small/{name}.csv", text)
    [block] = [block for block in blocks_of("command-line.md") if block.section == "An example"]
    listed = run_shell(block.text, tmp_path).rpartition("#  Item")[2]
    assert re.findall(r"\w+ \(\d{4}\)", listed) == ["Down (1996)"]


def test_the_boost_in_the_manual_changes_a_list(tutorial):
    [block] = [block for block in blocks_of("filters.md") if block.section == "Boost"]
    boosted = json.loads(run_shell(block.text, tutorial.folder, tutorial.server.port))["items"]
    assert [entry["item"] for entry in boosted] != tutorial.server.client.top("ada", k=10)


def test_a_backfill_that_overlaps_the_store_adds_nothing(tutorial):
    [block] = [block for block in RECIPES if block.text.startswith("curl")]
    before = tutorial.server.client.call("GET", "/v1/stats")
    answers = run_shell(block.text, tutorial.folder, tutorial.server.port)
    assert [int(count) > 0 for count in re.findall(r'"accepted":(\d+)', answers)] == [True, True]
    assert tutorial.server.client.call("GET", "/v1/stats") == before


@pytest.fixture(scope="module")
def guarded_server(tutorial):
    """On the same store, to show that the recipes need no more than the API key."""
    with Replica(tutorial.folder, api_key=KEY) as server:
        yield server


@pytest.fixture(scope="module")
def mailing(tutorial):
    [block] = [block for block in RECIPES if block.language == "sh" and block.section == "Mailing"]
    run_shell(block.text, tutorial.folder)
    return str(tutorial.folder / "mailing.jsonl")


# Each calls the functions that CALLS names, and prints their results. A refusal becomes its status.
PYTHON_DRIVER = """
def outcome(name, *arguments):
    try:
        return globals()[name](*arguments)
    except requests.HTTPError as error:
        return error.response.status_code
print(json.dumps([outcome(*each) for each in json.loads(os.environ["CALLS"])]))
"""
JS_DRIVER = """
const outcomes = [];
for (const [name, ...parameters] of JSON.parse(process.env.CALLS)) {
  const recipe = eval(name.replace(/_(.)/g, (_, letter) => letter.toUpperCase()));
  const outcome = await recipe(...parameters).catch((error) => error.status ?? Promise.reject(error));
  outcomes.push(outcome instanceof Map ? Object.fromEntries(outcome) : outcome);
}
console.log(JSON.stringify(outcomes));
"""
RUNNERS = {
    "python": ([sys.executable, "-c"], PYTHON_DRIVER),
    "js": (["node", "--input-type=module", "--eval"], JS_DRIVER),
}


@pytest.fixture(params=RUNNERS)
def recipes(request, guarded_server, tmp_path):
    """`recipes(["more_like", "demo-1"], ...)` gives each call's result, in one language."""
    command, driver = RUNNERS[request.param]
    if not shutil.which(command[0]):
        pytest.skip(f"there is no {command[0]} on PATH")
    source = "\n".join(block.text for block in RECIPES if block.language == request.param)

    def run(*calls, port=guarded_server.port):
        script = source.replace("localhost:8000", f"127.0.0.1:{port}").replace("TIMEOUT = 1", "TIMEOUT = 120")
        env = direct_environment() | {"RANKFILL_API_KEY": KEY, "CALLS": json.dumps(calls)}
        done = subprocess.run(
            [*command, script + driver], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


def items_of(entries):
    return [entry["item"] for entry in entries]


def test_the_placements_give_lists_that_make_sense(recipes, mailing):
    home, similar, for_guest, for_user, titles = recipes(
        ["home_page", "sci-fi-fan"],
        ["more_like", "demo-121"],
        ["goes_with", ["demo-1", "demo-41"]],
        ["goes_with", ["demo-41"], "sci-fi-fan"],
        ["titles_by_user", mailing],
    )
    shown = home["personal"] + home["trending"]
    assert len(set(items_of(shown))) == 20
    assert all(entry["properties"]["in_stock"] for entry in shown)
    assert max(Counter(entry["properties"]["studio"] for entry in home["personal"]).values()) <= 3
    assert "Planet" in home["personal"][0]["title"]
    assert "Two Cactus Creek" in similar[0]["title"]
    assert {"demo-2", "demo-42"} & set(items_of(for_guest))
    assert not {"demo-1", "demo-41"} & set(items_of(for_guest + for_user))
    assert "demo-42" in items_of(for_user)  # The cart leads, whatever the user's usual taste.
    assert len(titles) > 700
    assert {len(each) for each in titles.values()} == {3}
    assert "Planet" in titles["sci-fi-fan"][0]


def test_the_recipes_for_ratings_ask_pick_and_chart(recipes, tutorial):
    client, group = tutorial.server.client, ["sci-fi-fan", "ada"]
    questions, pick, chart = recipes(["first_questions"], ["pick_for", group], ["all_time_chart"])
    assert 4 <= len(set(items_of(questions))) == len(questions) <= 8
    assert all(pick not in client.ratings_of(user) for user in group)
    pairs = [{"user": user, "item": pick} for user in group]
    mean = client.call("GET", "/v1/model")["data"]["mean"]
    assert all(
        each["rating"] > mean
        for each in client.call("POST", "/v1/predictions", {"pairs": pairs})["predictions"]
    )
    assert len(chart) == 10
    assert all(entry["mean_rating"] > mean and entry["ratings"] >= 5 for entry in chart)


def test_the_occasions_give_lists_that_fit_them(recipes, tutorial):
    client = tutorial.server.client
    studio = client.call("GET", "/v1/items/demo-1")["properties"]["studio"]
    [genre, *_] = client.call("GET", "/v1/items/demo-1")["tags"]
    complements, _, section, _, _, alike, *_ = recipes(
        ["bought_with", "demo-1"],
        ["on_sign_up", "newcomer", "NZ", [studio]],
        ["section_page", "newcomer", genre],
        *(["on_new_variant", item, "cactus"] for item in ("demo-121", "demo-122")),
        ["more_like", "demo-121"],
        *(["on_new_variant", item, None] for item in ("demo-121", "demo-122")),
        ["on_account_deleted", "newcomer"],
    )
    assert [entry["properties"]["studio"] == studio for entry in complements] == [False] * 4
    assert {entry["properties"]["studio"] for entry in section} == {studio}
    assert "demo-122" in set(items_of(recipes(["more_like", "demo-121"])[0])) - set(items_of(alike))


def test_an_item_is_announced_to_its_audience(tutorial):
    [block] = [block for block in RECIPES if block.section == "Announcing an item"]
    assert run_shell(block.text, tutorial.folder).count('"user"') == 200


def test_a_shop_stays_in_sync_and_offers_a_purchase_again(recipes, tutorial):
    user, visitor = "shop/a b?", "cookie#1"
    events = [
        {"user": visitor, "item": item, "type": kind, "timestamp": f"2025-06-29T12:0{minute}:00Z"}
        for minute, (item, kind) in enumerate(
            [("demo-3", "view"), ("demo-1", "view"), ("demo-1", "purchase")]
        )
    ]
    assert recipes(["deliver", events], ["deliver", events], ["deliver", [{}]]) == [True, True, 422]
    assert len(tutorial.server.client.events_of(visitor)) == len(events)
    _, bought, _, sold_out, _, _, erased = recipes(
        ["on_sign_in", user, visitor],
        ["buy_again", user],
        ["on_stock_change", "demo-1", False],
        ["buy_again", user],
        ["on_stock_change", "demo-1", True],
        ["on_account_deleted", user],
        ["buy_again", user],
    )
    assert (items_of(bought), sold_out, erased) == (["demo-1"], [], [])


def test_a_page_gets_the_saved_list_while_the_server_is_down(recipes, tutorial):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        down = deaf.getsockname()[1]
        assert recipes(["list_for", "ada"], ["deliver", []], port=down) == [[], False]
        _, personal = recipes(["save_fallback"], ["list_for", "ada"])
        [saved] = recipes(["list_for", "ada"], port=down)
    trending = tutorial.server.client.top("stranger", k=10, order="trending", filter="in_stock = true")
    assert items_of(saved) == trending != items_of(personal)
