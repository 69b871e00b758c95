"""A kind of device that the integration does not have, in one file. See docs/contributing/add-a-kind.md."""

from custom_components.wattahead.core.devices.base.balance import Baseline
from custom_components.wattahead.core.schema.fields import Field, Shape, Tier
from custom_components.wattahead.core.schema.quantities import Unit
from custom_components.wattahead.core.site.base.fields import METER
from custom_components.wattahead.core.site.base.kind import MAIN
from custom_components.wattahead.core.site.base.memory import DeviceMemory
from custom_components.wattahead.core.site.base.outputs import Look, Measure, power_output
from custom_components.wattahead.core.site.base.presets import read_values
from custom_components.wattahead.core.site.base.roles import SiteRole
from custom_components.wattahead.core.site.control.driver import CommandOutput, SteeredKind
from custom_components.wattahead.core.site.kinds.switched import SwitchDriver

FIELDS = (
    Field("power_kw", Shape.QUANTITY, Unit.POWER, required=True, positive=True, tier=Tier.ESSENTIAL, suggested=0.3),
    Field("daily_hours", Shape.QUANTITY, Unit.HOURS, required=True, high=24, tier=Tier.ESSENTIAL, suggested=4),
)


class DehumidifierKind(SteeredKind[DeviceMemory]):
    """A dehumidifier, which runs for some hours each day."""

    name = "dehumidifier"
    role = SiteRole.CONSUMER
    fields = (*FIELDS, METER)
    look = Look("air-humidifier", direction=-1, stack_order=75, colour="#26b5d9")
    baseline = Baseline.AT_ONCE
    calendar_verb = "runs"
    driver = SwitchDriver
    command_outputs = (CommandOutput("should_run", Measure.ON_OFF, "on", ()),)
    shed_priority = 25

    def scenario_devices(self, device, state):
        values = read_values(FIELDS, device, state)
        power_kw = values["power_kw"]
        need = {"from": "00:00", "to": "24:00", "value": power_kw * values["daily_hours"]}
        return {MAIN: {"type": "deferrable_load", "max_power_kw": power_kw, "min_power_kw": power_kw, "needs": [need]}}

    def outputs(self, device):
        return (power_output("power_kw"),)
