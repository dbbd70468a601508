"""A shop that has events and a catalogue, but no rating: from its files to lists that are steered."""

import csv
import io
import json
import os
import random
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect

from rankfill._app.settings import Settings
from rankfill._app.store.db.schema import open_database
from tests.app.dashboard.steps import choose, listed, shows_markup_as_text
from tests.support.browser import MARKUP, button, card, go_to, needs_chromium, watched_tab
from tests.support.forked import Replica
from tests.support.training import refit

pytestmark = needs_chromium

KEY = "the-secret"
USER = "o'hara $HOME/{1,2}"
BRANDS = ["it's", 'a "b" `c` $HOME !! \\', MARKUP, "plain"]
NONSENSE = re.compile("NaN|null|undefined|∞")


def table(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def views():
    generator = random.Random(3)
    for number in range(150):
        items = generator.sample(range(number % 2, 40, 2), 10)
        for step, item in enumerate(items):
            yield f"u{number}" if number else USER, f"i{item}", 1_700_000_000 + 3600 * (number + 5 * step)


def brand_is(brand):
    return "brand = '{}'".format(brand.replace("'", "''"))


def sign_in(page):
    page.get_by_label("Key").fill(KEY)
    page.keyboard.press("Enter")
    card(page, "Import a file").wait_for()


def import_files(page):
    importing = card(page, "Import a file")
    importing.get_by_label("Events", exact=True).check()
    choose(page, "views.csv", table(("user", "item", "timestamp"), *views()))
    expect(importing.locator(".roles")).to_contain_text("timestamp → timestamp")
    button(page, "Import 1,500 events").click()
    expect(page.locator(".totals")).to_contain_text("Events1,500Users150Items40")

    choose(page, "orders.csv", table(("user", "item", "quantity"), (USER, "i1", 3)))
    page.get_by_label("Type of every event").fill(MARKUP)
    page.keyboard.press("Enter")
    shows_markup_as_text(importing.get_by_role("table"))
    button(page, "Import 1 event").click()
    expect(importing).to_contain_text("Imported 1 event.")

    importing.get_by_label("Catalogue", exact=True).check()
    choose(page, "bare.csv", "i0,First thing\ni1,Second thing\n")
    button(page, "Discard").click()
    rows = [(f"i{n}", f"Thing {n}", BRANDS[n // 2 % 4], 2000 + n, n) for n in range(40)]
    choose(page, "things.csv", table(("item", "title", "brand", f"{MARKUP}, year", "cost"), *rows))
    importing.get_by_label("cost", exact=True).uncheck()
    expect(importing.locator(".roles")).to_contain_text("cost → ignored")
    shows_markup_as_text(importing.get_by_role("table"))
    button(page, "Import 40 items").click()
    expect(importing).to_contain_text("Imported 40 items.")


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    with Replica(folder, admin_key=KEY) as server:
        with watched_tab(browser, f"{server.client.base_url}/", tolerated=["422"]) as page:
            sign_in(page)
            import_files(page)
        with open_database(f"sqlite:///{folder / 'rankfill.db'}") as database:
            refit(database, Settings())
        yield server


@pytest.fixture
def page(browser, server):
    options = {
        "permissions": ["clipboard-read", "clipboard-write"],
        "viewport": {"width": 340, "height": 700},
    }
    with watched_tab(browser, f"{server.client.base_url}/", tolerated=["422"], **options) as page:
        sign_in(page)
        yield page
        expect(page.locator("main")).not_to_contain_text(NONSENSE)
        assert page.evaluate("document.documentElement.scrollWidth") <= 340


def shows_the_list_for(page, server, **request):
    items = server.client.call("POST", "/v1/recommendations", request)["items"]
    assert items
    expect(listed(page)).to_have_text([item["title"] for item in items])
    return [item["item"] for item in items]


def open_rules(page):
    go_to(page, "Explore")
    page.get_by_text("Filter, boost and vary the list").click()


def set_rule(page, name, text):
    page.get_by_label(name, exact=True).fill(text)
    button(page, "Apply").click()


def test_the_files_were_stored_as_they_were_previewed(server):
    assert server.client.call("GET", "/v1/items/i3")["properties"] == {
        "brand": BRANDS[1],
        f"{MARKUP}, year": 2003,
    }


def test_the_pages_show_the_lists_diagnostics_and_nothing_about_ratings(page, server):
    lists = server.client.call("GET", "/v1/model")["lists"]
    for name, shown in [("model", "Model"), ("trending", "Trending items"), ("popular", "Popular items")]:
        expect(card(page, "Lists")).to_contain_text(f"{shown}{lists[name]['score']:#.3g}")
    expect(card(page, "Freshness")).to_contain_text("Events fitted1,501Changed since0")
    for name, last_to_load in [("Overview", "Active model"), ("Train", "Versions"), ("Model", "Factor 1")]:
        go_to(page, name)
        expect(card(page, last_to_load)).to_be_visible()
        expect(page.locator("main")).not_to_contain_text(re.compile("RMSE|detected|Regularization|Compare"))
    expect(card(page, "How it was measured")).to_contain_text(f"By timeLists scored{lists['questions']}")
    expect(card(page, "Catalogue listed")).to_contain_text(re.compile(r"\d+%of the catalogue"))
    expect(card(page, "What decides the order").locator("li .note")).to_have_count(len(lists["signals"]))
    shows_markup_as_text(card(page, "What an event is worth"))


def test_a_random_split_an_unknown_signal_and_a_model_of_an_earlier_release_are_shown(page, server):
    model = server.client.call("GET", "/v1/model")
    page.route("**/v1/model", lambda route: route.fulfill(json=model))
    model["lists"] |= {
        "split": "random",
        "trending": None,
        "signals": [{"signal": "phase_of_moon", "share": 1}],
    }
    go_to(page, "Model")
    expect(card(page, "What decides the order")).to_contain_text("Phase of moon100%")
    expect(card(page, "How it was measured")).to_contain_text("At random")
    expect(card(page, "Lists")).not_to_contain_text("Trending")

    model |= {"lists": None, "event_types": []}
    model["validation"] |= {"ndcg": 0.3, "popular_ndcg": 0.1}
    for name in ("Overview", "Model"):
        go_to(page, name)
        expect(card(page, "Lists")).to_contain_text("3.00×the score of popular items")
    expect(page.locator("main")).to_contain_text("An earlier release fitted this model")


def test_a_users_timeline_pages_back_to_the_undated_and_events_are_reasons(page, server):
    go_to(page, "Explore")
    events = card(page, "Their events")
    expect(events.get_by_role("heading", level=3).first).to_contain_text("2023")
    button(page, "Show older").click()
    expect(events).to_contain_text("11 events, newest first")
    expect(events.get_by_role("listitem").last).to_have_text(f"No dateThing 1{MARKUP} 3")
    expect(card(page, "Recommendations")).to_contain_text(re.compile(r"Because of Thing \d+\sview"))
    expect(page.locator("main")).not_to_contain_text(re.compile("Their ratings|Highest rated$|interval"))


def test_each_rule_steers_the_list_as_it_does_in_the_api(page, server):
    request, lists = {"user": USER}, []

    def now(**change):
        request.update(change)
        lists.append(tuple(shows_the_list_for(page, server, **request)))

    open_rules(page)
    now()
    shows_markup_as_text(card(page, "Recommendations").locator(".properties").first)
    page.get_by_label("Diversity").fill("1")
    now(diversity=1)
    set_rule(page, "Boost factor", "1000")
    set_rule(page, "Boost", brand_is("plain"))
    now(boost=[{"filter": brand_is("plain"), "factor": 1000}])
    set_rule(page, "Filter", f"NOT {brand_is(MARKUP)}")
    now(filter=f"NOT {brand_is(MARKUP)}")
    page.get_by_label("view", exact=True).check()
    now(allow_seen=["view"])
    set_rule(page, "Cap", "brand:2")
    now(cap="brand:2")
    page.get_by_label("Trending").check()
    now(order="trending")
    assert len(set(lists)) >= 6
    page.get_by_text("Filter, boost and vary the list").click()
    expect(page.locator(".in-force .given:visible")).to_contain_text(
        ["Filter: NOT", "Boost ×1000: brand", "Cap: brand:2", "Diversity: 1", "Allow seen: view"]
    )


def test_a_list_takes_a_moment_and_a_context_and_shows_its_warnings(page, server):
    condition = "brand = context.brand AND now() < '2024-01-01'"
    open_rules(page)
    page.get_by_label("Moment, in UTC").fill("2023-12-31T08:00")
    set_rule(page, "Context", '{"brand": "plain"}')
    set_rule(page, "Filter", condition)
    request = {"user": USER, "at": "2023-12-31T08:00", "context": {"brand": "plain"}, "filter": condition}
    shows_the_list_for(page, server, **request)
    set_rule(page, "Boost", "brand > 3")
    expect(card(page, "Recommendations")).to_contain_text("with a number, but it holds text")
    shows_the_list_for(page, server, **request)


def test_a_refused_rule_is_marked_where_it_fails_until_it_is_mended(page, server):
    open_rules(page)
    set_rule(page, "Boost", "brand = '🙂' OR brnad = 1")
    set_rule(page, "Cap", "brand")
    for name, invalid in [("Boost", 1), ("Cap", 1), ("Filter", 0)]:
        marked = page.get_by_label(name, exact=True).and_(page.locator("[aria-invalid]"))
        expect(marked).to_have_count(invalid)
    expect(page.get_by_label("Boost", exact=True)).to_have_accessible_description(re.compile("Did you mean"))
    expect(page.locator("mark")).to_have_text("brnad")
    expect(listed(page)).to_have_count(0)
    set_rule(page, "Boost", "")
    set_rule(page, "Cap", "")
    shows_the_list_for(page, server, user=USER)
    expect(page.locator("[aria-invalid]")).to_have_count(0)


@pytest.mark.skipif(not shutil.which("curl"), reason="there is no curl on PATH")
def test_the_copied_command_gives_the_same_list_in_a_shell_and_holds_no_key(page, server):
    request = {"user": USER}
    open_rules(page)
    for name, brand in [("Filter", BRANDS[0]), ("Filter", BRANDS[1]), ("Boost", BRANDS[0])]:
        text = brand_is(brand)
        set_rule(page, name, text)
        request |= {"filter": text} if name == "Filter" else {"boost": [{"filter": text, "factor": 3}]}
        shown = shows_the_list_for(page, server, **request)
        button(page, "Copy as curl").click()
        expect(card(page, "Recommendations")).to_contain_text("Copied.")
        command = page.evaluate("navigator.clipboard.readText()")
        assert KEY not in command
        environment = {"PATH": os.environ["PATH"], "RANKFILL_API_KEY": KEY}
        answer = subprocess.run(["sh", "-c", command], env=environment, capture_output=True, check=True)
        assert [item["item"] for item in json.loads(answer.stdout)["items"]] == shown


def test_an_item_is_found_by_its_id_or_title_and_has_a_page(page, server):
    page.goto("#/explore?item")
    for text, first in [("i3", "Thing 3this id"), ("thing 3", "Thing 3")]:
        page.get_by_role("combobox").fill(text)
        expect(page.get_by_role("option").first).to_have_text(first)
    page.keyboard.press("Enter")
    expect(card(page, "Thing 3")).to_contain_text(f"Idi3Tagsnonebrand{BRANDS[1]}{MARKUP}, year2003")
    viewers = sum(item == "i3" for _, item, _ in views())
    expect(card(page, "Counts").get_by_role("row").last).to_have_text(f"view{viewers}{viewers}")
    similar = server.client.call("GET", "/v1/items/i3/similar")["items"]
    links = card(page, "Similar items").get_by_role("link")
    expect(links).to_have_text([item["title"] for item in similar])
    links.first.click()
    expect(card(page, similar[0]["title"])).to_contain_text(f"Id{similar[0]['item']}")


def test_an_item_has_its_complements_and_an_audience_whose_users_have_their_like(page, server):
    page.goto("#/explore?item=i3")
    together = server.client.call("GET", "/v1/items/i3/together", k=6)["items"]
    expect(card(page, "Goes together with").get_by_role("link")).to_have_text(
        [item["title"] for item in together]
    )
    user = server.client.call("GET", "/v1/items/i3/users")["users"][0]["user"]
    card(page, "Who would want it").get_by_role("link").first.click()
    alike = server.client.call("GET", f"/v1/users/{user}/similar", k=6)["users"]
    expect(card(page, "Users like them").get_by_role("link")).to_have_text([each["user"] for each in alike])


def test_a_double_click_adds_one_item(page):
    page.goto("#/explore?visitor")
    session, add = card(page, "Your session"), page.get_by_role("button", name="Add view").first
    session.locator("input").fill("thing 13")
    for added, target in enumerate([page.get_by_role("option", name="Thing 13"), add], start=1):
        target.click()
        expect(session.locator(".rows li")).to_have_count(added)
        # The second half lands on what has come under the pointer, which on a phone may be this button.
        add.hover()
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        assert session.locator(".rows li").count() == added


def test_a_visitors_session_shapes_the_list_and_is_not_stored(page, server):
    stored = server.client.call("GET", "/v1/stats")
    page.goto("#/explore?visitor")
    page.get_by_label("Add a title to the session").and_(page.locator("input")).fill("thing 13")
    page.keyboard.press("Enter")
    first, *_ = shows_the_list_for(page, server, events=[{"item": "i13"}])
    page.get_by_label("Type of the next event").select_option("dismiss")
    page.get_by_role("button", name="Add dismiss").first.click()
    dismissal = {"item": first, "type": "dismiss"}
    assert first not in shows_the_list_for(page, server, events=[{"item": "i13"}, dismissal])
    button(page, "Remove view of Thing 13").click()
    shows_the_list_for(page, server, events=[dismissal])
    expect(card(page, "Your ratings")).to_have_count(0)
    assert server.client.call("GET", "/v1/stats") == stored
