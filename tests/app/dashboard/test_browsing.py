"""A fitted server that has keys, lives under a proxy's path and has no worker, so that jobs stay queued."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from rankfill._app.settings import Settings
from rankfill._app.store.db.schema import open_database
from tests.support.browser import MARKUP, button, card, go_to, needs_chromium, watched_tab
from tests.support.forked import Replica
from tests.support.ratings import rate, two_camps
from tests.support.training import refit

pytestmark = needs_chromium

LONG_USER = "w" * 256


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browsing")
    with open_database(f"sqlite:///{folder / 'rankfill.db'}") as database:
        rate(database, [(LONG_USER, "i1", 5), *two_camps()])
        refit(database, Settings())
    with Replica(folder, api_key="caller", admin_key="admin", root_path="/recs") as server:
        for number in range(40):
            server.client.call("PUT", f"/v1/items/i{number}", {"title": f"{MARKUP} {'m' * 5 * number}"})
        yield server


@pytest.fixture
def tab(browser, server):
    @contextmanager
    def open_tab(key="admin", **options):
        with watched_tab(browser, f"{server.client.base_url}/recs/", **options) as page:
            if key:
                page.get_by_label("Key").fill(key)
                page.keyboard.press("Enter")
                page.get_by_role("heading", name="Overview").wait_for()
            yield page

    return open_tab


def test_nothing_is_shown_or_fetched_without_a_key_and_signing_out_forgets_it(tab):
    with tab(key=None, tolerated=["401"]) as page:
        calls = []
        page.on("request", lambda request: "/v1/" in request.url and calls.append(request.url))
        page.goto("#/model")
        page.reload()
        expect(page.get_by_role("heading")).to_have_text("Sign in")
        assert calls == []
        for key, complaint in [("naïve", "ASCII"), ("wrong", "The key is wrong")]:
            page.get_by_label("Key").fill(key)
            page.keyboard.press("Enter")
            expect(page.locator("main").get_by_role("alert")).to_contain_text(complaint)
        page.get_by_label("Key").fill("admin")
        page.keyboard.press("Enter")
        expect(card(page, "Convergence")).to_be_visible()
        button(page, "Sign out").click()
        expect(page.get_by_role("heading")).to_have_text("Sign in")
        assert page.evaluate("sessionStorage.length + localStorage.length + document.cookie.length") == 0


def test_the_api_key_explores_by_id_and_is_told_what_training_takes(tab):
    with tab("caller") as page:
        go_to(page, "Explore")
        page.get_by_role("combobox").fill("u3")
        page.keyboard.press("Enter")
        expect(card(page, "Their ratings")).to_contain_text("16 ratings")
        for name in ("Placements", "Train"):
            go_to(page, name)
            expect(page.get_by_role("heading", name="takes the admin key")).to_be_visible()


def test_every_algorithms_form_offers_its_options_and_a_job_can_be_cancelled(tab, server):
    with tab(tolerated=["422"]) as page:
        go_to(page, "Train")
        for algorithm in server.client.call("GET", "/v1/algorithms")["algorithms"]:
            page.get_by_label("Algorithm", exact=True).select_option(algorithm["name"])
            labels = page.locator("fieldset label").all_inner_texts()
            assert {label.lower().replace(" ", "_") for label in labels} == set(
                algorithm["options"]["properties"]
            )

        page.get_by_label("Rank", exact=True).fill("0")
        page.get_by_label("Biases").uncheck()
        button(page, "Start the fit").click()
        expect(card(page, "Fit a model").get_by_role("alert")).to_contain_text("leaves nothing to fit")

        page.get_by_label("Rank", exact=True).fill("")
        button(page, "Start the fit").click()
        button(page, "Cancel").click()
        expect(card(page, "Jobs")).to_contain_text("cancelled")
    job = server.client.call("GET", "/v1/admin/jobs")["jobs"][0]
    assert (job["status"], job["request"]["rank"], job["request"]["biases"]) == ("cancelled", "auto", False)


def test_more_ratings_are_asked_for_only_where_the_density_is_the_limit(tab, server):
    model = server.client.call("GET", "/v1/model")
    with tab() as page:
        page.route("**/v1/model", lambda route: route.fulfill(json=model))
        for rank, reach, is_limit in [(8, 39, False), (0, 6, False), (3, 3, True), (0, 0, True)]:
            model["rank_detection"] |= {"rank": rank, "detectable_rank": reach, "ratings_for_next_rank": 1244}
            go_to(page, "Model")
            assert ("1,244 more ratings" in card(page, "Density").inner_text()) == is_limit
            go_to(page, "Overview")


def test_the_model_page_says_whether_the_model_beats_the_baselines(tab, server):
    model = server.client.call("GET", "/v1/model") | {"lists": None}
    with tab() as page:
        page.route("**/v1/model", lambda route: route.fulfill(json=model))
        for rmse, ndcg, verdict in [
            (1.1, 0.1, "does not beat the baselines: its lists do worse .* 1.100, is 10% above"),
            (0.999, 0.3, "beats only some of the baselines: its lists do better .* is about the same as"),
            (0.8, 0.3, "beats the baselines: .* 0.8000, is 20% below"),
        ]:
            model["validation"] |= {"rmse": rmse, "baseline_rmse": 1, "ndcg": ndcg, "popular_ndcg": 0.2}
            go_to(page, "Model")
            expect(page.locator("main")).to_contain_text(re.compile(f"This model {verdict}"))
            expect(card(page, "Predictions")).to_contain_text(f"Model{rmse:#.4g}")
            go_to(page, "Overview")


def test_the_model_page_leads_with_the_error_on_the_latest_ratings(tab, server):
    model = server.client.call("GET", "/v1/model") | {"carried_over": ["validation.latest"]}
    model["validation"] |= {"rmse": 0.5, "latest": {"ratings": 900, "rmse": 0.9, "baseline_rmse": 1}}
    with tab() as page:
        page.route("**/v1/model", lambda route: route.fulfill(json=model))
        go_to(page, "Model")
        expect(page.locator("main")).to_contain_text("its error on the latest ratings, 0.9000, is 10% below")
        for text in ("Model0.9000", "900 of the latest", "carried over", "apart from time, it is 0.5000"):
            expect(card(page, "Predictions")).to_contain_text(text)


def test_an_unknown_user_is_said_to_be_so(tab):
    with tab() as page:
        page.goto("#/explore?user=U3")
        expect(page.locator("main")).to_contain_text("The store has no rating or event of U3")
        page.get_by_role("combobox").fill("u3")
        page.keyboard.press("Enter")
        expect(card(page, "Their ratings")).to_contain_text("16 ratings")
        expect(page.locator("main")).not_to_contain_text("The store has no rating")


def test_the_keyboard_alone_reads_a_chart_finds_a_user_and_rates_down_a_list(tab):
    def tab_to(target):
        target.wait_for(state="attached")
        for _ in range(40):
            if target.evaluate("element => element === document.activeElement"):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab never reaches {target}")

    with tab() as page:
        spectrum = card(page, "detected")
        tab_to(spectrum.get_by_role("group"))
        page.keyboard.press("ArrowRight")
        expect(spectrum.get_by_role("status")).to_contain_text("Eigenvalue 1: −")
        tab_to(page.get_by_role("link", name="See its lists"))
        page.keyboard.press("Enter")

        tab_to(page.get_by_role("combobox"))
        page.keyboard.type("u11")
        expect(page.get_by_role("option").nth(1)).to_contain_text("u110")
        for key in ("ArrowDown", "Enter", "Shift+Tab"):
            page.keyboard.press(key)
        expect(page).to_have_url(re.compile("user=u110$"))
        for _ in range(2):
            page.keyboard.press("ArrowRight")

        expect(card(page, "Your ratings")).to_be_visible()
        top_mark = button(card(page, "Recommendations"), "5").first
        tab_to(top_mark)
        page.keyboard.press("Enter")
        expect(card(page, "Recommendations")).to_contain_text("folded in")
        expect(top_mark).to_be_focused()


def test_on_a_dark_phone_every_page_is_dark_and_none_is_wider_than_the_screen(tab):
    phone = {"viewport": {"width": 340, "height": 700}, "color_scheme": "dark", "has_touch": True}
    with tab(**phone) as page:
        for address, last_to_load in [
            ("#/", "Import a file"),
            ("#/model", "Factor 1"),
            (f"#/explore?user={LONG_USER}", "Choose any title for another"),
            ("#/explore?item=i39", "Counts"),
            ("#/train", "Compare algorithms"),
            ("#/explore?visitor", "Choose any title for another"),
        ]:
            page.goto(address)
            page.get_by_text(last_to_load).wait_for()
            assert page.evaluate("document.documentElement.scrollWidth") <= 340, address
        background = page.evaluate("getComputedStyle(document.documentElement).backgroundColor")
        assert max(map(int, re.findall(r"\d+", background))) < 40


def test_an_outage_is_said_plainly_and_the_page_recovers(tab):
    with tab(tolerated=["ERR_INTERNET_DISCONNECTED"]) as page:
        page.context.set_offline(True)
        expect(page.locator("#outage")).to_contain_text("The server cannot be reached")
        page.goto("#/model")
        expect(page.locator("main")).to_contain_text("This could not be loaded")
        page.context.set_offline(False)
        button(page, "Try again").click()
        expect(card(page, "Convergence")).to_be_visible()


def test_the_dashboard_cannot_parse_markup_and_the_api_reference_shows_it_as_text(tab):
    with tab(key=None, tolerated=["TrustedHTML"]) as page:
        attempt = "text => { try { document.body.innerHTML = text } catch (error) { return error.name } }"
        assert page.evaluate(attempt, MARKUP) == "TypeError"

        page.get_by_role("link", name="API reference").click()
        page.locator("button.authorize").click()
        page.locator(".auth-container input").first.fill("caller")
        page.keyboard.press("Enter")
        page.locator(".close-modal").click()
        for control in (".opblock-summary-control", ".try-out__btn", ".execute"):
            page.locator(f"#operations-items-list_items {control}").click()
        expect(page.locator(".live-responses-table")).to_contain_text(MARKUP)


def test_a_model_that_was_held_back_is_told_of_until_it_is_active(tab, server):
    job = server.client.call("GET", "/v1/admin/jobs/1") | {"status": "failed", "error": "It was held back."}
    with tab() as page:
        page.route(
            "**/v1/admin/jobs*", lambda route: route.fulfill(json={"jobs": [job], "next_cursor": None})
        )
        for version, alerts in ((1, []), (2, ["It was held back. See the versions"])):
            job["model"] = version
            page.reload()
            expect(card(page, "Freshness")).to_be_visible()
            expect(page.locator("main").get_by_role("alert")).to_have_text(alerts)
        page.get_by_role("link", name="See the versions").click()
        expect(card(page, "Jobs").get_by_role("status")).to_have_text("held back")
