"""A real Home Assistant on loopback with Wattahead installed, for the demo, live tests and screenshots.

with home_assistant() as home:
    site = home.add_site()
    home.set_state("sensor.price", 0.25, {"unit_of_measurement": "EUR/kWh"})
    home.add_device(site, "grid", {"name": "Grid", "import_price": "sensor.price"})
    with logged_in_page(home, "/config/integrations/integration/wattahead") as page:
        page.screenshot(path="site.png")
"""

from .browser import logged_in_page
from .client import HarnessError, Home, wait_for
from .process import home_assistant

__all__ = ["HarnessError", "Home", "home_assistant", "logged_in_page", "wait_for"]
