"""From an empty store to a rollback, in a browser alone, against a real server and its worker."""

import re

from playwright.sync_api import expect

from tests.app.dashboard.steps import choose, listed, shows_markup_as_text
from tests.support.api import QUICK_FIT
from tests.support.browser import MARKUP, button, card, go_to, needs_chromium, watched_tab
from tests.support.forked import Replica, Worker
from tests.support.ratings import two_camps

pytestmark = needs_chromium

# The first fit on a machine compiles the kernels.
FIT_MS = 400_000
USER = f"{MARKUP}/?#%2F"


def drop(page, name, text):
    dragged = page.evaluate_handle(
        """([name, text]) => {
            const dragged = new DataTransfer();
            dragged.items.add(new File([text], name));
            return dragged;
        }""",
        [name, text],
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dragged})


def test_from_an_empty_store_through_upload_training_and_exploring_to_a_rollback(browser, tmp_path):
    with (
        Replica(tmp_path) as server,
        Worker(tmp_path),
        watched_tab(browser, f"{server.client.base_url}/") as page,
    ):
        for step in (look_at_nothing, upload, train, read_diagnostics, explore, visit, compare, roll_back):
            step(page, server.client)
        thin_out(page, server.client)


def look_at_nothing(page, client):
    expect(page.get_by_role("heading", level=1)).to_have_text("Begin with your ratings or events")
    for name, message in [
        ("Model", "No model yet"),
        ("Explore", "No ratings or events yet"),
        ("Train", "No ratings or events yet"),
    ]:
        go_to(page, name)
        expect(page.get_by_role("heading", name=message)).to_be_visible()
    page.get_by_role("link", name="Import a file").click()


def upload(page, client):
    importing = card(page, "Import a file")
    rows = [(USER if user == "u0" else user, item, rating) for user, item, rating in two_camps()]
    lines = ["user;item;rating", *(";".join(map(str, row)) for row in rows), "u1;i1;lovely"]
    drop(page, f"{MARKUP}.csv", "\n".join(lines))
    expect(importing).to_contain_text("semicolon")
    expect(importing).to_contain_text(f"Line {len(lines)}")
    shows_markup_as_text(importing.get_by_role("table"))
    assert client.call("GET", "/v1/stats")["ratings"] == 0
    button(page, "Import 1,920 ratings without the bad rows").click()
    expect(page.locator(".totals")).to_contain_text("Ratings1,920Users120Items40")

    page.get_by_label("Catalogue", exact=True).check()
    choose(page, "films.csv", "item,title,note\n" + "".join(f"i{n},x,{MARKUP} {n}.\n" for n in range(40)))
    expect(importing.get_by_label("note", exact=True)).to_be_checked()
    page.get_by_text("Read it another way").click()
    page.get_by_label("Title column").fill("note")
    button(page, "Read again").click()
    expect(importing.locator(".roles")).to_contain_text("note → title")
    shows_markup_as_text(importing.get_by_role("table"))
    button(page, "Import 40 items").click()
    expect(importing).to_contain_text("Imported 40 items.")
    assert client.call("GET", "/v1/items/i3")["title"] == f"{MARKUP} 3."


def train(page, client):
    expect(button(page, "Fit a model now")).to_be_visible()
    go_to(page, "Train")
    page.get_by_label("Algorithm", exact=True).select_option("als")
    page.get_by_label("Regularization").fill("1.5")
    page.get_by_label("Max sweeps").fill("40")
    for version in (1, 2):
        page.get_by_label("Rank", exact=True).fill(str(version))
        button(page, "Start the fit").click()
        expect(card(page, "Jobs")).to_contain_text(f"Made version {version}", timeout=FIT_MS)
    asked = client.call("GET", "/v1/model")["request"]
    assert (asked["rank"], asked["regularization"], asked["options"]) == (2, 1.5, {"max_sweeps": 40})


def read_diagnostics(page, client):
    model = client.call("GET", "/v1/model")
    go_to(page, "Overview")
    expect(card(page, "Predictions")).to_contain_text(f"Model{model['validation']['rmse']:#.4g}")
    expect(card(page, "Predictions")).to_contain_text("less error than averages")
    client.rate([("newcomer", "i1", 5)])
    expect(card(page, "Freshness")).to_contain_text("Changed since1")

    go_to(page, "Model")
    detection = model["rank_detection"]
    spectrum = card(page, "detected")
    expect(spectrum.locator("g circle")).to_have_count(len(detection["eigenvalues"]))
    expect(spectrum.locator("g.ours circle")).to_have_count(detection["rank"])
    for title in ("Convergence", "Interval calibration", "Error by activity"):
        expect(card(page, title).locator("circle.ours").first).to_be_visible()
    shows_markup_as_text(card(page, "Factor 1"))
    assert detection["rank"] < detection["detectable_rank"]
    expect(card(page, "Density")).to_contain_text("not what limits the count")
    expect(card(page, "Density")).not_to_contain_text("more rating")


def explore(page, client):
    go_to(page, "Explore")
    for user in ("u7", USER):
        page.get_by_role("combobox").fill(user[:10])
        page.get_by_role("option").filter(has_text=user).first.click()
        expect(listed(page)).to_have_text([f"{MARKUP} {item[1:]}." for item in client.top(user)])
    page.reload()
    expect(page.locator(".subject")).to_contain_text(USER)
    first = card(page, "Recommendations").get_by_role("listitem").first
    expect(first).to_contain_text(f"Because of {MARKUP}")
    expect(first.get_by_role("img", name="90% interval")).to_be_visible()
    button(page, "Show more").click()
    expect(card(page, "Their ratings").get_by_role("listitem")).to_have_count(16)
    shows_markup_as_text(card(page, "Their ratings"))

    listed(page).nth(3).click()
    similar = client.call("GET", f"/v1/items/{client.top(USER)[3]}/similar", k=6)["items"]
    expect(card(page, "Similar items").locator(".item")).to_have_text([item["title"] for item in similar])


def visit(page, client):
    stored = client.call("GET", "/v1/stats")
    page.get_by_label("You, as a visitor").check()
    page.get_by_role("combobox").fill("onerror 11.")
    page.keyboard.press("Enter")
    shows_markup_as_text(card(page, "Your ratings").get_by_role("listitem"))
    for rating in (5, 1):
        button(card(page, "Your ratings"), str(rating)).click()
        answer = client.call("POST", "/v1/recommendations", {"ratings": [{"item": "i11", "rating": rating}]})
        expect(listed(page)).to_have_text([item["title"] for item in answer["items"]])
    assert client.call("GET", "/v1/stats") == stored


def compare(page, client):
    go_to(page, "Train")
    comparing = card(page, "Compare algorithms")
    comparing.get_by_label("All of them").uncheck()
    comparing.get_by_label("als", exact=True).check()
    button(page, "Compare").click()
    expect(comparing.get_by_role("row")).to_contain_text(["Algorithm", "als"], timeout=FIT_MS)


def roll_back(page, client):
    button(page, "Roll back to version 1").click()
    expect(card(page, "Versions")).to_contain_text("Version 1 is pinned")
    assert client.call("GET", "/v1/status")["model"] == 1
    go_to(page, "Overview")
    expect(card(page, "Active model")).to_contain_text("Version 1")
    expect(card(page, "Freshness")).to_contain_text("refits paused")


def thin_out(page, client):
    """So few ratings are left that most figures are null, and one of them is on quite another scale."""
    for number in range(1, 40):
        client.call("DELETE", f"/v1/items/i{number}")
    client.rate([("u1", "i0", 123_456_789.5)])
    client.retrain()
    expect(card(page, "Predictions")).to_contain_text("too few ratings")
    for address, last_to_load in [("#/model", "No taste detected"), ("#/explore?visitor", "Recommendations")]:
        page.goto(address)
        expect(card(page, last_to_load)).to_be_visible()
        expect(page.locator("main")).not_to_contain_text(re.compile("NaN|null|undefined|∞"))
    expect(card(page, "Your ratings").locator(".rate button").last).to_have_text("120,000,000")


def test_train_follows_what_is_done_elsewhere_from_an_empty_store_on(browser, tmp_path):
    with Replica(tmp_path) as server, watched_tab(browser, f"{server.client.base_url}/") as page:
        go_to(page, "Train")
        expect(page.get_by_role("heading", name="No ratings or events yet")).to_be_visible()
        server.client.rate(two_camps())
        server.client.call("POST", "/v1/admin/retrain", QUICK_FIT)
        expect(card(page, "Jobs").get_by_text("queued")).to_be_visible()
        with Worker(tmp_path):
            expect(card(page, "Jobs")).to_contain_text("Made version 1", timeout=FIT_MS)
        expect(card(page, "Versions")).to_contain_text("active")
        expect(page.get_by_label("Algorithm", exact=True)).to_have_value("als")
