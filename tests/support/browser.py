"""Chromium, driven by Playwright, in tabs that fail a test on any error and any request to another host."""

import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
# Neither Chromium itself nor a page gets to call another host.
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-first-run",
]
# For each window it would draw an address bar that nobody sees, which takes longer than our pages do.
_BARE = (
    "--disable-features=InitialWebUI,PreloadTopChromeWebUI,SpareRendererForSitePerProcess,"
    "WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,WebUIOmniboxPopup,WebUIReloadButton"
)
_PATIENCE_MS = 60_000

MARKUP = "<img src=x onerror=alert(1)>"
CHROMIUM = next(filter(None, map(shutil.which, _NAMES)), None)

needs_chromium = pytest.mark.skipif(
    CHROMIUM is None, reason="there is no chromium on PATH; install it to run the browser tests"
)


@contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*_OFFLINE, _BARE])


@contextmanager
def watched_tab(browser, home, *, tolerated=(), **options):
    """A tab on `home`. `tolerated` are parts of the console errors that the test provokes."""
    faults = []

    def on_message(message):
        if message.type == "error" and not any(part in message.text for part in tolerated):
            faults.append(f"console: {message.text} {message.location}")

    def on_request(request):
        if not request.url.startswith((home, "data:", "blob:")):
            faults.append(f"outside request: {request.url}")

    with browser.new_context(base_url=home, reduced_motion="reduce", **options) as context:
        context.set_default_timeout(_PATIENCE_MS)
        context.on("request", on_request)
        page = context.new_page()
        page.on("console", on_message)
        page.on("pageerror", lambda error: faults.append(f"exception: {error.stack}"))
        page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        page.goto(home)
        yield page
    assert faults == []


def card(page, title):
    return page.get_by_role("region", name=title)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def go_to(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
    page.get_by_role("heading", level=1, name=name).wait_for()
