"""What several of the dashboard's tests do on a page."""

from playwright.sync_api import expect

from tests.support.browser import MARKUP, card


def choose(page, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.locator("input[type=file]").set_input_files(file)


def shows_markup_as_text(element):
    expect(element).to_contain_text(MARKUP)
    assert element.page.locator("main img").count() == 0


def listed(page):
    return card(page, "Recommendations").locator("li .item")
