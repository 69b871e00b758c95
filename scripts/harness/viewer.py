"""Someone at the card or the page: their screen, theme and language, and how they work it."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

from playwright.sync_api import Locator, Page, expect

from .client import DOMAIN, Home
from .process import INTEGRATION

_NAVIGATE = "path => { history.pushState(null, '', path); dispatchEvent(new CustomEvent('location-changed')) }"
_HASS = "document.querySelector('home-assistant').hass"
# What is inside a box that scrolls sideways, such as a table's, is within reach.
_STICKING_OUT = """root => {
  const within = (node) => [...node.children, ...(node.shadowRoot?.children ?? [])];
  const search = (node) => {
    const { left, right, width } = node.getBoundingClientRect();
    if (width && (left < -1 || right > innerWidth + 1)) return [node.outerHTML.slice(0, 120)];
    const scrolls = getComputedStyle(node).overflowX === "auto";
    return scrolls || node instanceof SVGElement ? [] : within(node).flatMap(search);
  };
  return search(root);
}"""


@dataclass(frozen=True)
class View:
    """By touch on a phone 360 px wide, or else by keyboard on a desktop."""

    by_touch: bool = False
    is_dark: bool = False
    language: str = "en"

    def __str__(self) -> str:
        return f"{'touch' if self.by_touch else 'keyboard'}-{'dark' if self.is_dark else 'light'}-{self.language}"


VIEWS = (View(False, False, "en"), View(True, True, "en"), View(True, False, "de"), View(False, True, "de"))
"""Every pair of a way of working, a theme and a language is in one of these."""


@dataclass
class Viewer:
    """One browser tab that changes its view without loading Home Assistant's frontend again, which takes seconds."""

    home: Home
    page: Page
    view: View = VIEWS[0]

    def take(self, view: View, **locale: str) -> None:
        """Change to a view. `locale` replaces settings of the user's profile, such as `time_format`."""
        self.view = view
        self.page.set_viewport_size({"width": 360, "height": 740} if view.by_touch else {"width": 1280, "height": 900})
        self.page.emulate_media(color_scheme="dark" if view.is_dark else "light")
        usual = {"language": view.language, "number_format": "language", "time_format": "24", "time_zone": "server"}
        is_taken = f"wanted => Object.entries(wanted).every(([key, value]) => {_HASS}.locale[key] === value)"
        is_new = not self.page.evaluate(is_taken, usual | locale)
        outdated = self.page.locator(f"{DOMAIN}-page [role=tabpanel] > *").element_handles() if is_new else []
        self.home.command("frontend/set_user_data", key="language", value=usual | locale)
        self.page.wait_for_function(is_taken, arg=usual | locale)
        for tab in outdated:  # it is replaced once the new words have come, and what was done in it is lost
            self.page.wait_for_function("tab => !tab.isConnected", arg=tab)

    def go(self, path: str) -> None:
        """Go to an address within Home Assistant."""
        self.page.evaluate(_NAVIGATE, path)

    def open_tab(self, name: str, site: str) -> Locator:
        """Open a site's page, go to one of its tabs as this viewer would, and give the tab's element."""
        self.go(f"/{DOMAIN}/now?site={site}")
        self.press(self.page.get_by_role("tab", name=self.say(f"common.{name.replace('-', '_')}_tab"), exact=True))
        tab = self.page.locator(f"{DOMAIN}-{name}-tab")
        expect(tab).to_be_visible()
        return tab

    def press(self, target: Locator) -> None:
        """Tap it, or focus it and press the space bar."""
        if self.view.by_touch:
            target.tap()
        else:
            target.focus()
            expect(target).to_be_focused()
            self.page.keyboard.press("Space")

    def say(self, path: str, **values: object) -> str:
        """A translation, such as `common.now_tab`, in the viewer's language. Home Assistant falls back to English."""
        return str(_text(self.view.language, path) or _text("en", path)).format(**values)

    def sticking_out(self) -> list[str]:
        """The elements of the page that reach beyond the screen's sides."""
        return list(self.page.locator(f"{DOMAIN}-page").evaluate(_STICKING_OUT))


def _text(language: str, path: str) -> Any:
    return reduce(lambda texts, key: texts.get(key, {}), path.split("."), _translations(language))


@cache
def _translations(language: str) -> Any:
    file = INTEGRATION / "translations" / f"{language}.json"
    return json.loads(file.read_bytes()) if file.exists() else {}
