"""A home battery's power sensor, and its sign."""

import pytest
from wattahead import ScenarioError
from wattahead.site.base.kind import SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Sample

from tests.core.site_support import MIDNIGHT, Planned, device, grid, hourly


def metered(inverted):
    values = {"capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5, "power_meter": ["sensor.power"]}
    battery = device("battery", values | {"power_meter_inverted": inverted})
    samples = {("it", "power_meter"): [Sample(MIDNIGHT, 2.0)]}
    return battery, SiteState(hourly(grid(0.3), battery), Memory(), MIDNIGHT, samples)


@pytest.mark.parametrize(("inverted", "discharge_kw"), [(None, 2), (False, 2), (True, -2)])
def test_control_and_savings_read_the_sensor_with_one_sign(inverted, discharge_kw):
    battery, state = metered(inverted)
    ((meter,),) = battery.kind.flow_meters(battery)
    assert battery.kind.measured_kw(battery, state) == -2 * meter.sign == discharge_kw


@pytest.mark.parametrize("inverted", ["false", "no", 1])
def test_a_sign_that_is_no_flag_is_refused_and_not_guessed(inverted):
    battery, state = metered(inverted)
    assert battery.kind.measured_kw(battery, state) is None
    with pytest.raises(ScenarioError) as caught:
        Planned(state.settings)
    assert (caught.value.device, caught.value.field) == ("it", "power_meter_inverted")
