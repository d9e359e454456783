from contextlib import closing

import pytest
from playwright.sync_api import expect

from tests.support import host
from tools.browser import LAPTOP, chromium


@pytest.fixture(scope="module")
def browser():
    """For one module only, since Playwright keeps an event loop running on this thread."""
    host.need("chromium")
    expect.set_options(timeout=host.DEADLINE * 1000)
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """It fails the test on a script's error or a breach of the page's policy."""
    problems = []

    def note(message):
        if "Content Security Policy" in message.text:
            problems.append(message.text)

    with closing(browser.new_page(viewport=LAPTOP)) as page:
        page.set_default_timeout(host.DEADLINE * 1000)
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("console", note)
        yield page
    assert problems == []
