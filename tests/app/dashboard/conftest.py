import pytest

from tests.support.browser import chromium


# Not for the whole session: while Playwright runs, its event loop is in the way of any other on this thread.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser
