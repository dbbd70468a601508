"""A shop's owner reads what a placement earned, changes its settings and runs an experiment."""

import re
import time

import pytest
from playwright.sync_api import expect

from rankfill._app.settings import Settings
from rankfill._app.store.db.schema import open_database
from tests.app.dashboard.steps import listed, shows_markup_as_text
from tests.support.api import wait_until
from tests.support.browser import MARKUP, button, card, go_to, needs_chromium, watched_tab
from tests.support.forked import Replica
from tests.support.ratings import rate, two_camps
from tests.support.training import refit

pytestmark = needs_chromium

DAY = 86_400
# With one process, credit need not wait for another's lists.
PROMPT = {"serving.loop.ledger.TRAIL_SECONDS": 0.0}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("placements")
    with open_database(f"sqlite:///{folder / 'rankfill.db'}") as database:
        rate(database, two_camps())
        refit(database, Settings())
    with Replica(folder, PROMPT) as server:
        for n in range(40):
            item = {"title": f"{MARKUP} {n}.", "tags": ["thing"], "properties": {"price": n}}
            server.client.call("PUT", f"/v1/items/i{n}", item)
        yield server.client


@pytest.fixture
def page(browser, client):
    phone = {"width": 340, "height": 700}
    with watched_tab(browser, f"{client.base_url}/", tolerated=["422"], viewport=phone) as page:
        yield page
        expect(page.locator("main")).not_to_contain_text(re.compile("NaN|null|undefined|∞"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def serve(client, user, **options):
    return client.call("GET", f"/v1/users/{user}/recommendations", **options)


def titles(answer):
    return [item["title"] for item in answer["items"]]


def test_the_report_appears_with_the_first_lists_and_reads_by_day_and_by_place(page, client):
    go_to(page, "Placements")
    expect(page.get_by_role("heading", name="No placements yet")).to_be_visible()
    for user, days_ago in [("u1", 20), ("u2", 2), ("u3", 2), ("u4", 0)]:
        at = int(time.time()) - DAY * days_ago
        second = serve(client, user, placement="home", k=5, at=at)["items"][1]["item"]
        if days_ago:
            bought = {"user": user, "item": second, "type": "purchase", "revenue": 12.5, "timestamp": at}
            client.call("POST", "/v1/events", bought)
    totals = page.locator(".totals")
    expect(totals).to_contain_text(re.compile("Lists4.*Users4.*Rate of takes15%.*Credited revenue37.50"))
    expect(page.locator("main")).to_contain_text(re.compile("Credit is not cause.*Only an experiment"))
    expect(card(page, "Lists by day").locator("rect")).to_have_count(21)

    page.get_by_label("7 days").check()
    expect(totals).to_contain_text(re.compile("Lists3.*Credited revenue25.00"))
    for title, presses, reading in [
        ("Rate of takes by day", 1, "20%, 2 of 10 shown"),
        ("Revenue by day", 2, ": 0.00"),
        ("Revenue by place", 2, "Place 2: 25.00"),
    ]:
        for _ in range(presses):
            card(page, title).get_by_role("group").press("ArrowRight")
        expect(card(page, title).get_by_role("status")).to_contain_text(reading)


def test_the_report_says_why_it_has_no_credit_or_no_revenue(page, client):
    client.call("GET", "/v1/items/i1/similar", placement="bare")
    page.goto("#/placements?name=bare")
    expect(page.locator("main")).to_contain_text("No list named its user")
    item = serve(client, "u5", placement="bare")["items"][0]["item"]
    client.call("POST", "/v1/events", {"user": "u5", "item": item, "type": "purchase", "revenue": 0})
    expect(page.locator("main")).to_contain_text("The purchases have no revenue")
    expect(page.locator("main")).not_to_contain_text("No list named its user")


def test_settings_are_previewed_before_they_are_saved_and_keep_what_has_no_field(page, client):
    boosts = [{"filter": "price = 1", "factor": 2}, {"filter": "price = 2", "factor": 3}]
    options = {"filter": "price < 10", "tag": ["thing"], "boost": boosts, "diversity": 0.33}
    route = "/v1/admin/placements/edited"
    stored = client.call("PUT", route, {"options": options, "learn": False})
    page.goto("#/placements?name=edited")
    preview = card(page, "Preview")
    preview.get_by_role("combobox").first.fill("u7")
    page.keyboard.press("Enter")
    expect(preview.locator("li strong")).to_have_text(
        titles(serve(client, "u7", placement="edited", record=False))
    )
    shows_markup_as_text(preview)

    page.get_by_label("Filter").fill("prise > 30")
    page.keyboard.press("Enter")
    expect(page.locator("mark")).to_have_text("prise")
    button(page, "Save").click()
    expect(card(page, "Settings").locator(".notice.bad")).to_contain_text("prise")
    page.get_by_label("Filter").fill("price > 30")
    page.get_by_label("Items in a list").fill("3")
    page.keyboard.press("Enter")
    options |= {"filter": "price > 30", "k": 3}
    dear = titles(client.call("POST", "/v1/recommendations", {"user": "u7", **options}))
    expect(preview.locator("li strong")).to_have_text(dear)
    assert client.call("GET", route) == stored

    page.get_by_label("Exploration").fill("25")
    page.get_by_label("Cap").fill("price")
    page.keyboard.press("Enter")
    page.locator("[aria-invalid]").wait_for()
    # Leaving the field takes its fault away, which must not move the button from under the click.
    page.get_by_label("Cap").fill("")
    button(page, "Save").click(delay=200)
    expect(card(page, "Settings")).to_contain_text("Saved.")
    assert client.call("GET", route) == stored | {"options": options, "exploration": 0.25}
    preview.get_by_role("combobox").last.fill("i32")
    page.keyboard.press("Enter")
    beside = client.call("GET", "/v1/items/i32/similar", placement="edited", record=False)
    expect(preview.locator("li strong")).to_have_text(titles(beside))
    assert client.call("GET", f"{route}/report")["lists"] == 0


def test_an_experiment_is_started_read_and_adopted(page, client):
    client.call("PUT", "/v1/admin/placements/tried", {"options": {"k": 4}})
    page.goto("#/placements?name=tried")
    trials = card(page, "Experiments")
    button(page, "New experiment").click()
    trials.get_by_label("Name").fill("cheap")
    button(page, "Start the experiment").click()
    expect(trials.locator(".notice.bad")).to_contain_text("the two arms would be the same")
    trials.get_by_label("Filter").fill("price < 20")
    button(page, "Start the experiment").click()
    expect(trials).to_contain_text("It is too early to tell")
    expect(trials.get_by_role("row").last).to_have_text(re.compile("^changed.*Filter: price < 20$"))

    clicks = []
    for n in range(300):
        answer = serve(client, f"shopper{n}", placement="tried")
        if n % 10 < (9 if answer["arm"] == "changed" else 3):
            clicks.append({"user": f"shopper{n}", "item": answer["items"][0]["item"], "type": "click"})
    client.call("POST", "/v1/events", clicks)
    expect(trials).to_contain_text("changed beats present.")
    [measured] = client.call("GET", "/v1/admin/experiments/cheap")["comparisons"]
    said = re.findall(r"[\d.]+(?=%)", trials.get_by_role("img").get_attribute("aria-label"))
    assert [float(said[n]) / 100 for n in (0, 2, 3)] == pytest.approx(
        [measured[name] for name in ("lift", "low", "high")], abs=0.0051
    )
    track, reach = (trials.locator(part).bounding_box() for part in (".track", ".reach"))
    assert reach["x"] > track["x"] + track["width"] / 2

    button(page, "Stop and adopt changed").click()
    expect(trials).to_contain_text("The placement adopted changed.")
    expect(card(page, "Settings").get_by_label("Filter")).to_have_value("price < 20")


def test_each_kind_of_experiment_can_be_started_and_each_outcome_has_its_words(page, client):
    client.call("PUT", "/v1/admin/placements/own")
    page.goto("#/placements?name=own")
    trials = card(page, "Experiments")
    button(page, "New experiment").click()
    trials.get_by_label("Name").fill("against-ours")
    trials.get_by_label("Compare with").select_option("Your site's own list")
    trials.get_by_label("Method").select_option("Mix both in each list")
    button(page, "Start the experiment").click()
    expect(trials.get_by_role("row").nth(1)).to_have_text(re.compile("^own-list control.*site's own list$"))
    expect(trials).to_contain_text("Nobody takes part until your site sends its list")
    button(page, "Stop and change nothing").click()
    expect(trials).to_contain_text("It ended too early to tell")
    experiment = client.call("GET", "/v1/admin/experiments/against-ours")
    assert (experiment["method"], experiment["adopted"]) == ("interleave", None)

    page.route("**/v1/admin/experiments", lambda route: route.fulfill(json={"experiments": [experiment]}))
    for period, status, winner, low, high, words in [
        ("7 days", "running", None, -0.1, 0.2, "no winner yet.* between 10% worse and 20% better"),
        (
            "30 days",
            "stopped",
            None,
            -0.1,
            0.2,
            "ended with no winner.*does not show that the arms are equal",
        ),
        ("All time", "running", "own-list", -0.3, -0.1, "control, own-list, wins.* 30% worse and 10% worse"),
    ]:
        comparison = {"arm": "rankfill", "lift": (low + high) / 2, "low": low, "high": high}
        experiment |= {"status": status, "winner": winner, "comparisons": [comparison]}
        page.get_by_label(period).check()
        expect(trials).to_contain_text(re.compile(words))


def test_explore_shows_a_users_lists_and_marks_the_items_that_are_being_tried(page, client):
    client.call("PUT", "/v1/admin/placements/trying", {"exploration": 1})
    for n in range(5):
        client.call("PUT", f"/v1/items/new{n}", {"title": f"New {n}"})
    served = serve(client, "u9", placement="trying", explain=True)
    wait_until(lambda: client.call("GET", "/v1/users/u9/lists")["lists"])
    page.goto("#/explore?user=u9")
    recent = card(page, "Their recent lists")
    recent.get_by_text("trying").click()
    expect(recent.locator(".item")).to_have_text(titles(served))

    page.get_by_label("As in the placement").select_option("trying")
    previewed = serve(client, "u9", placement="trying", explain=True, record=False, order="relevance")
    tried = [item["title"] for item in previewed["items"] if item["exploring"]]
    assert tried
    expect(listed(page)).to_have_text(titles(previewed))
    marked = card(page, "Recommendations").get_by_role("listitem").filter(has_text="Being tried")
    expect(marked.locator(".item")).to_have_text(tried)
    assert len(client.call("GET", "/v1/users/u9/lists")["lists"]) == 1
