"""A headless browser, and daemons that serve the front panel."""

import pytest
from panel_rig import Page, open_browser, panel_url


@pytest.fixture(scope="session")
def browser():
    with open_browser() as driver:
        yield driver


@pytest.fixture
def page(browser, tmp_path):
    """The browser, whose console must stay free of errors in scripts."""
    page = Page(browser, tmp_path)
    yield page
    browser.get("about:blank")
    errors = [line for line in browser.get_log("browser") if line["level"] == "SEVERE"]
    assert [line for line in errors if line["source"] != "network"] == []


@pytest.fixture
def serve(start):
    """serve(*options) gives a ready daemon, with the panel's address in `url`."""

    def serve_one(*options, address="0"):
        daemon = start(*options, "--can", "emulated", "--web", address)
        daemon.url = panel_url(daemon)
        return daemon

    return serve_one
