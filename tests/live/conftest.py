"""One demo home and one browser tab for all tests of the card and the page. Leave the demo's site as you found it."""

import pytest
from playwright.sync_api import expect

from scripts.demo_home.home import demo_home
from scripts.harness import logged_in_page
from scripts.harness.browser import WAIT_MILLISECONDS, find_browser
from scripts.harness.viewer import VIEWS, Viewer

BROWSER_ZONE = "Asia/Kathmandu"  # not the home's

expect.set_options(timeout=WAIT_MILLISECONDS / 3)


@pytest.fixture(scope="session")
def demo():
    if find_browser() is None:
        pytest.skip("needs Chromium on the PATH")
    with demo_home() as demo:
        yield demo
        complaints = demo.home.complaints()
        assert not complaints, "".join(complaints)


@pytest.fixture(scope="session")
def browser_tab(demo):
    faults = []
    with logged_in_page(demo.home, "/wattahead", faults, timezone_id=BROWSER_ZONE, has_touch=True) as page:
        yield page, faults


@pytest.fixture
def desktop(demo, browser_tab):
    """A viewer at a light, English desktop. An error in the browser fails the test."""
    page, faults = browser_tab
    viewer = Viewer(demo.home, page)
    viewer.take(VIEWS[0])
    yield viewer
    found, faults[:] = list(faults), []
    assert found == []


@pytest.fixture(params=VIEWS, ids=str)
def viewer(desktop, request):
    """A viewer in each of the views."""
    desktop.take(request.param)
    return desktop
