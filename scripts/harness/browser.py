"""Home Assistant's frontend in a real browser."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Browser, Dialog, Page, sync_playwright

from .client import DOMAIN, HarnessError, Home

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
OFFLINE_FLAGS = ("--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync")
WAIT_MILLISECONDS = 60_000
_running: list[Browser] = []


def find_browser() -> str | None:
    """The browser that $CHROMIUM names, or else one on the PATH."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """A browser. Playwright runs only once in a thread, so while one is open it is shared."""
    if _running:
        yield _running[0]
        return
    if (executable := find_browser()) is None:
        raise HarnessError("no Chromium on the PATH: install it, or set CHROMIUM to a browser's path")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=OFFLINE_FLAGS) as browser,
    ):
        _running.append(browser)
        try:
            yield browser
        finally:
            _running.clear()


@contextmanager
def logged_in_page(home: Home, path: str = "/", faults: list[str] | None = None, **options: Any) -> Iterator[Page]:
    """A logged-in page at `path`. `options` are Playwright's, such as `viewport` or `color_scheme`.

    Whatever the page throws, logs as an error or shows in a dialog is added to `faults`.
    """

    def goes_online(url: str) -> bool:
        # Home Assistant would download other integrations' logos on the page's behalf.
        return not url.startswith(f"{home.url}/") or ("/api/brands/" in url and f"/{DOMAIN}/" not in url)

    usual: dict[str, Any] = {"viewport": {"width": 1280, "height": 900}, "service_workers": "block"}
    with chromium() as browser, browser.new_page(**usual | options) as page:
        page.set_default_timeout(WAIT_MILLISECONDS)
        page.route(goes_online, lambda route: route.abort())
        if faults is not None:
            _listen(page, faults)
        page.goto(home.url + path)
        page.locator("home-assistant-main").wait_for(state="attached")
        yield page


def _listen(page: Page, faults: list[str]) -> None:
    def on_dialog(dialog: Dialog) -> None:
        faults.append(dialog.message)
        dialog.dismiss()

    page.on("pageerror", lambda error: faults.append(error.stack or error.message))
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("dialog", on_dialog)
