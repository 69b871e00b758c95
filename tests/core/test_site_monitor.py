"""When a device that does not obey is reported."""

import pytest
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.control.context import ControlContext
from wattahead.site.control.monitor import CommandMonitor

from tests.core.site_support import NOON, site


@pytest.mark.parametrize(
    ("astray_minutes", "obeying_seconds", "text"), [(14, 0, None), (16, 30, "astray"), (16, 60, None)]
)
def test_one_that_obeys_again_is_not_newly_reported_and_a_report_lasts_a_minute(astray_minutes, obeying_seconds, text):
    monitor, back = CommandMonitor(), 60 * astray_minutes
    for seconds in range(0, back + obeying_seconds + 1, 30):
        context = ControlContext(SiteState(site(), Memory(), NOON + seconds), None)
        monitor.must_resend("astray" if seconds < back else None, NOON, context)
    assert monitor.problem_text == text
