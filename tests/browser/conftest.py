import os

import pytest
from playwright.sync_api import sync_playwright

from tests.support.browser import CHROMIUM, FLAGS, Visitor, serving


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No chromium on the PATH or in CUBT_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def server(browser, tmp_path):
    """A fresh one for each test, so that every first address is a deep link into a cold server."""
    with serving(tmp_path) as started:
        yield started
    log = started.log.read_text()
    assert "Traceback" not in log and "Warning" not in log and "deprecat" not in log, log


@pytest.fixture
def visitor(browser, server):
    guest = Visitor(browser, server.url)
    yield guest
    guest.context.close()
    assert guest.faults == []
