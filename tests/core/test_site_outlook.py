"""When a battery's outlook misleads enough to be worth a write."""

from dataclasses import replace

import pytest
from wattahead.site.kinds.battery.outlook import BatteryOutlook, Stretch, Window

HOUR = 3600
TOLD = Window(2 * HOUR, 4 * HOUR, 4, 80)


@pytest.mark.parametrize(
    ("windows", "expected"),
    [
        ([replace(TOLD, starts_at=2.25 * HOUR, power_kw=4.5, target_percent=85)], False),
        ([TOLD, Window(20 * HOUR, 23 * HOUR, 4, 80)], False),
        ([TOLD, Window(8 * HOUR, 9 * HOUR, 4, 80)], True),
        ([replace(TOLD, starts_at=3 * HOUR)], True),
        ([replace(TOLD, target_percent=50)], True),
        ([replace(TOLD, power_kw=2)], True),
        ([], True),
    ],
)
def test_only_a_near_window_that_really_moves_outdates_it(windows, expected):
    told, new = (BatteryOutlook(None, tuple(each)) for each in ([TOLD], windows))
    assert told.is_outdated_by(new, 0) is expected
    assert not told.is_outdated_by(BatteryOutlook(), 5 * HOUR)


def test_an_end_that_is_long_past_outdates_it():
    told, new = BatteryOutlook(HOUR), BatteryOutlook(5 * HOUR)
    assert [told.is_outdated_by(new, now) for now in (0, HOUR + 600, HOUR + 900)] == [False, False, True]


def test_only_the_plans_own_mode_has_an_end():
    stretches = [Stretch(n, n + 1, mode, 0, None) for n, mode in enumerate(["hold", "hold", "no_charge"])]
    assert [BatteryOutlook.of(mode, stretches).ends_at for mode in ("hold", "no_discharge")] == [2, None]
    assert BatteryOutlook.of("hold", stretches[:2]).ends_at is None
