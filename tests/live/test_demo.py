"""The demo as a newcomer meets it. `scripts/test` runs its --check apart."""

import re
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from scripts.harness import logged_in_page
from scripts.harness.browser import find_browser

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(find_browser() is None, reason="needs Chromium on the PATH")
def test_it_opens_on_its_dashboard_and_leaves_nothing_running():
    command = [sys.executable, "-m", "scripts.demo_home"]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as demo:
        try:
            address = urlsplit(next(line for line in demo.stdout if line.startswith("Open ")).split()[1])
            with logged_in_page(SimpleNamespace(url=f"http://{address.netloc}")) as page:
                card = page.locator("wattahead-card")
                card.locator("path.band").first.wait_for()
                assert address.path in page.url
                expect(card.locator(".figures")).to_contain_text(re.compile(r"Cost today-?€\d"))
                expect(page.locator("hui-tile-card").filter(has_text=re.compile(r"\d kW")).first).to_be_visible()
                rows = page.locator("hui-entities-card #states > div")
                rows.filter(has_text="Hold the battery").locator("ha-entity-toggle").click()
                expect(rows.filter(has_text="Inverter's command")).to_contain_text("Solar only", timeout=30_000)
                assert page.locator("hui-error-card, hui-warning").count() == 0
        finally:
            demo.terminate()
    assert demo.returncode == 0
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection((address.hostname, address.port))
