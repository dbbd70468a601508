"""The page of docs/browsers.md, as it is written, in a real browser and from another origin."""

import re
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import jwt

from tests.support.api import wait_until
from tests.support.browser import MARKUP, chromium, needs_chromium
from tests.support.forked import Replica

MANUAL = (Path(__file__).parents[2] / "docs/browsers.md").read_text()
SECRET = "s" * 32


def snippet(language):
    return re.search(f"```{language}\n(.*?)```", MANUAL, re.DOTALL)[1]


@contextmanager
def site(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@needs_chromium
def test_the_page_shows_a_list_reports_what_came_into_view_and_sends_a_click(tmp_path):
    exec(snippet("python"), names := {"jwt": jwt, "time": time})
    (pages := tmp_path / "site").mkdir()
    with (
        site(pages) as origin,
        Replica(tmp_path, admin_key="admin", token_secret=SECRET, cors_origins=origin) as replica,
        chromium() as browser,
    ):
        for number in range(8):
            replica.client.call("PUT", f"/v1/items/i{number}", {"title": MARKUP})
        replica.client.call(
            "PUT", "/v1/admin/placements/home", {"impressions": "reported", "options": {"k": 6}}
        )
        values = {"API": replica.url, "USER": "ada", "TOKEN": names["token_for"]("ada", SECRET)}
        page = re.sub('"(API|USER|TOKEN)"', lambda match: f'"{values[match[1]]}"', snippet("html"))
        (pages / "index.html").write_text(page + "<style>li { height: 300px }</style>")

        def report():
            return replica.client.call("GET", "/v1/admin/placements/home/report")

        tab = browser.new_page(viewport={"width": 600, "height": 500})
        tab.goto(origin)
        assert tab.get_by_role("link").first.inner_text() == MARKUP
        wait_until(lambda: tab.wait_for_timeout(50) or report()["shown"] == 2)
        tab.get_by_role("link").nth(1).click()
        wait_until(lambda: tab.wait_for_timeout(50) or report()["taken"])
        assert [(each["shown"], each["taken"]) for each in report()["places"]] == [(1, 0), (1, 1)]
        assert [kind for _, kind, _ in replica.client.events_of("ada")] == ["click"]
