"""Imports that do not go right the first time."""

import os

import pytest
from playwright.sync_api import expect

from tests.app.dashboard.steps import choose
from tests.support.browser import button, card, go_to, needs_chromium, watched_tab
from tests.support.forked import Replica

pytestmark = needs_chromium


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Replica(tmp_path_factory.mktemp("importing")) as server:
        yield server


@pytest.fixture
def page(browser, server):
    tolerated = ["422", "ERR_UPLOAD_FILE_CHANGED"]
    with watched_tab(browser, f"{server.client.base_url}/", tolerated=tolerated) as page:
        page.get_by_label("Events", exact=True).check()
        yield page


def log(user, *dates):
    return "user,item,timestamp\n" + "".join(f"{user},i{n},{date}\n" for n, date in enumerate(dates))


def slow_click(target):
    """As a person does: the field that they leave has time to be answered before they let go."""
    target.hover()
    with target.page.expect_response(lambda response: "dry_run" in response.url):
        target.page.mouse.down()
    target.page.wait_for_timeout(100)
    target.page.mouse.up()


def test_a_mended_log_keeps_its_type_and_only_the_mended_rows_are_new(page, server):
    importing = card(page, "Import a file")
    choose(page, "orders.csv", log("ada", "2025-03-01", "2025-03-02", "soon"))
    page.get_by_label("Type of every event").fill("purchase")
    slow_click(button(page, "Import 2 events without the bad rows"))
    expect(importing).to_contain_text("New2Already there0Skipped1")
    expect(importing).to_contain_text("Line 4")

    go_to(page, "Model")
    page.get_by_role("link", name="Go to the overview").click()
    choose(page, "mended.csv", log("ada", "2025-03-01", "2025-03-02", "2025-03-03"))
    expect(importing).to_contain_text("The options of orders.csv are kept: type: purchase")
    expect(page.get_by_label("Type of every event")).to_have_value("purchase")
    button(page, "Import 3 events").click()
    expect(importing).to_contain_text("Imported 1 new event.")
    expect(importing).to_contain_text("New1Already there2Skipped0")
    assert [kind for _, kind, _ in server.client.events_of("ada")] == ["purchase"] * 3

    choose(page, "views.csv", log("ada", "2025-03-01") + "ada,i0,2025-03-01\n")
    button(page, "Forget them").click()
    expect(importing.get_by_role("table")).to_contain_text("view")
    button(page, "Import 1 event").click()
    expect(importing).to_contain_text("New1Already there1Skipped0")


def test_an_option_runs_as_it_stands_on_screen_unless_it_would_skip_more_rows(page, server):
    importing = card(page, "Import a file")
    choose(page, "two.csv", "user,item,other,when\nbob,a,x,2025-03-01\nbob,b,y,never\n")
    page.get_by_text("Read it another way").click()
    page.get_by_label("Timestamp column").fill("none")
    page.keyboard.press("Enter")
    button(page, "Import 2 events").wait_for()
    page.get_by_label("Timestamp column").fill("when")
    slow_click(button(page, "Import 2 events"))
    expect(importing).to_contain_text("more rows are skipped. Nothing is stored yet.")
    assert server.client.events_of("bob") == []

    page.get_by_label("Item column").fill("other")
    slow_click(button(page, "Import 1 event without the bad rows"))
    expect(importing).to_contain_text("Imported 1 event.")
    assert server.client.events_of("bob") == [("x", "view", 1)]


def test_guests_do_not_hide_the_bad_rows(page):
    guests = ",a,2025-03-01\n" * 120
    choose(page, "shop.csv", log("cy", "2025-03-01") + guests + "cy,b,soon\n" * 7 + "cy\n")
    problems = page.locator(".problem")
    expect(problems.locator("summary")).to_contain_text(["7 rows", "1 row", "no user · 120 rows"])
    expect(card(page, "Import a file")).to_contain_text("8 rows cannot be imported.")
    problems.first.locator("summary").click()
    expect(problems.first.get_by_role("listitem")).to_contain_text([f"Line {n}:" for n in range(123, 130)])
    expect(problems.last).to_contain_text("And 20 more")


def test_a_file_of_another_kind_is_offered_as_that_and_refused_properties_are_explained(page):
    importing = card(page, "Import a file")
    choose(page, "things.csv", "id,title,tags,size,size\na,A,x,1,2\n")
    expect(importing).to_contain_text("This file looks like a catalogue, not events.")
    expect(importing).not_to_contain_text("/v1/")
    button(page, "Read it as a catalogue").click()
    expect(importing).to_contain_text("cannot all be kept as properties. Several columns are named")
    expect(page.get_by_label("Catalogue", exact=True)).to_be_checked()

    choose(page, "log.csv", log("di", "2025-03-01"))
    expect(importing).to_contain_text("This file looks like events, not a catalogue.")
    expect(importing).not_to_contain_text("/v1/")
    button(page, "Read it as events").click()
    expect(button(page, "Import 1 event")).to_be_visible()


def test_a_file_that_changed_on_disk_is_asked_for_again(page, tmp_path):
    file = tmp_path / "log.csv"
    file.write_text(log("ed", "2025-03-01"))
    page.locator("input[type=file]").set_input_files(file)
    button(page, "Import 1 event").wait_for()
    file.write_text(log("ed", "2025-03-01", "2025-03-02"))
    os.utime(file, (0, 1_700_000_000))
    button(page, "Import 1 event").click()
    expect(card(page, "Import a file").get_by_role("alert")).to_contain_text("Choose the file again.")
    page.locator("input[type=file]").set_input_files(file)
    expect(button(page, "Import 2 events")).to_be_enabled()


def test_an_import_locks_the_card_and_its_outcome_waits_for_the_return(page):
    held = []
    choose(page, "log.csv", log("flo", "2025-03-01"))
    page.route(lambda url: "on_error=abort" in url, lambda route: held.append(route))
    button(page, "Import 1 event").click()
    page.get_by_label("Importing").wait_for()
    expect(page.get_by_label("Catalogue", exact=True)).to_be_disabled()
    expect(page.locator("input[type=file]")).to_be_disabled()
    go_to(page, "Model")
    with page.expect_response(lambda response: "on_error=abort" in response.url):
        held[0].continue_()
    page.get_by_role("link", name="Go to the overview").click()
    expect(page.get_by_text("Imported 1 event.")).to_be_in_viewport()
    expect(page.get_by_label("Catalogue", exact=True)).to_be_enabled()


def test_users_properties_are_imported(page, server):
    page.get_by_label("Users", exact=True).check()
    choose(page, "customers.csv", "customer_id,country,name\nzoe,NZ,Zoe\n")
    page.get_by_label("name", exact=True).uncheck()
    expect(card(page, "Import a file").locator(".roles")).to_contain_text("name → ignored")
    button(page, "Import 1 user").click()
    expect(card(page, "Import a file")).to_contain_text("Imported 1 user.")
    assert server.client.call("GET", "/v1/users/zoe")["properties"] == {"country": "NZ"}
