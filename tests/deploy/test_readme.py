import json
import re
import subprocess
from pathlib import Path

from tests.support.api import wait_until
from tests.support.server import Server

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text()


def test_the_first_screen_leads_to_a_list_and_what_it_earned(tmp_path):
    start, calls, selling = re.findall(r"```sh\n(.*?)```", README, re.DOTALL)
    [importing] = re.findall(r"`(curl [^`\n]*)`", README)
    recipe = subprocess.run(
        [*start.split(), "--dry-run"], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert ".venv/bin/rankfill serve" in recipe.stdout

    with Server(tmp_path, auto_retrain="true") as server:

        def last_answer(lines):
            script = lines.replace("curl ", "curl --noproxy '*' -w '\\n' ").replace(
                ":8000", f":{server.port}"
            )
            output = subprocess.run(["sh", "-ec", script], cwd=tmp_path, capture_output=True, check=True)
            return json.loads(output.stdout.splitlines()[-1])

        assert last_answer(calls)["items"][0]["item"] == "brazil"
        wait_until(lambda: server.client.get("/v1/model").is_success, 300)
        assert last_answer(calls)["items"][0]["item"] == "brazil"
        purchase, asking = selling.split("sleep 5;")
        assert last_answer(purchase)["accepted"] == 1
        wait_until(lambda: last_answer(asking)["revenue"] == 9.5)
        (tmp_path / "ratings.csv").write_text("user,item,rating\nu3,dune,4\n")
        assert last_answer(importing)["accepted"] == 1


def test_every_link_between_the_pages_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    links = [
        (page, *link) for page in pages for link in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text())
    ]
    assert len(links) > 50
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), (page.name, path)
        assert not anchor or anchor in anchors(target), (page.name, path, anchor)
    assert {f"docs/{page.name}" for page in pages[1:]} <= {
        path for page, path, _ in links if page == pages[0]
    }


def test_every_source_file_that_the_manual_names_exists():
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    named = set(re.findall(r"`((?:app|core|tests|migrations)/[\w./]*)`", manual))
    assert len(named) > 30
    assert [path for path in named if not (ROOT / path).exists()] == []
