"""Links into the docs lead somewhere, from the docs, from the source and from released versions."""

import re
from collections import Counter
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
INDEX = DOCS / "README.md"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
ON_GITHUB = re.compile(r"github\.com/wattahead/wattahead/(?:blob|tree)/main/(docs/[\w./#-]*\w)")
# Installed versions and imported blueprints link to these, so none may ever go.
RELEASED = [
    "docs/card.md",
    "docs/control.md#appliance",
    "docs/control.md#car-charger",
    "docs/control.md#thermostat",
    "docs/inverters.md",
    "docs/troubleshooting.md",
]


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from the headings, numbering those that repeat."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    slugs = Counter(re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings)
    return {f"{slug}-{number}" if number else slug for slug, count in slugs.items() for number in range(count)}


def relative_links(page):
    links = re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page)))
    return [link for link in links if not re.match(r"\w+:", link)]


def target(link, page):
    path = unquote(link.partition("#")[0])
    return (page.parent / path).resolve() if path else page


def resolves(link, page=ROOT / "README.md"):
    file, anchor = target(link, page), link.partition("#")[2]
    return file.exists() and (not anchor or anchor in anchors(file))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_each_relative_link_resolves(page):
    assert [link for link in relative_links(page) if not resolves(link, page)] == []


def test_each_address_of_a_page_on_github_resolves():
    sources = [file for folder in ("custom_components", "blueprints") for file in (ROOT / folder).rglob("*")]
    files = [*PAGES, *(file for file in sources if file.suffix in {".py", ".js", ".json", ".yaml"})]
    links = [(file, link) for file in files for link in ON_GITHUB.findall(file.read_text(encoding="utf-8"))]
    assert links
    assert [(file, link) for file, link in links if not resolves(link)] == []


@pytest.mark.parametrize("link", RELEASED)
def test_what_released_versions_link_to_is_still_there(link):
    assert resolves(link)


def test_each_page_is_in_the_index():
    pointers = {ROOT / link.partition("#")[0] for link in RELEASED}
    listed = {target(link, INDEX) for link in relative_links(INDEX)}
    assert set(DOCS.rglob("*.md")) - listed - pointers - {INDEX} == set()
