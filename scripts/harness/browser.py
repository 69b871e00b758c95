"""Home Assistant's frontend in a real browser."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Page, sync_playwright

from .client import DOMAIN, HarnessError, Home

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE_FLAGS = ("--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync")
WAIT_MILLISECONDS = 60_000


def find_browser() -> str | None:
    """The browser that $CHROMIUM names, or else one on the PATH."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def logged_in_page(home: Home, path: str = "/", **options: Any) -> Iterator[Page]:
    """A logged-in page at `path`. `options` are Playwright's, such as `viewport` or `color_scheme`."""
    if (executable := find_browser()) is None:
        raise HarnessError("no Chromium on the PATH: install it, or set CHROMIUM to a browser's path")

    def goes_online(url: str) -> bool:
        # Home Assistant would download other integrations' logos on the page's behalf.
        return not url.startswith(f"{home.url}/") or ("/api/brands/" in url and f"/{DOMAIN}/" not in url)

    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=OFFLINE_FLAGS) as browser,
    ):
        page = browser.new_page(**{"viewport": {"width": 1280, "height": 900}, "service_workers": "block", **options})
        page.set_default_timeout(WAIT_MILLISECONDS)
        page.route(goes_online, lambda route: route.abort())
        page.goto(home.url + path)
        page.locator("home-assistant-main").wait_for(state="attached")
        yield page
