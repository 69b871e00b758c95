"""A room or a store of heat whose constants its owner knows."""

from __future__ import annotations

from dataclasses import replace
from types import MappingProxyType

from ...devices.thermal import ThermalLoad
from ...errors import ScenarioError
from ...messages import Message
from ..base.contradictions import coming_week, refuse_crossing, refuse_no_power, typed_values
from ..base.fields import METER
from ..base.kind import MAIN, DeviceSettings, Level, Parts, SiteState, Speed
from ..base.memory import DeviceMemory
from ..base.outputs import Look
from ..base.presets import passed_on
from ..base.timer import TIMER
from ..base.usual import HEAT_PRICE, OUTDOOR_C, Usual
from .resource import USES, used_ids, with_uses
from .setback import AWAY_MAX, AWAY_MIN, room_away
from .thermostat import ThermostatKind

SPEED = Speed(per_hour=20, at_once=5)  # in °C; it may be a room, a freezer or a pool
_AWAY_FIELDS = tuple(replace(field, default=None) for field in (AWAY_MIN, AWAY_MAX))  # a freezer must not fall back


class ThermalLoadKind(ThermostatKind[DeviceMemory]):
    """The kind `thermal_load`."""

    name = ThermalLoad.TYPE
    fields = (*with_uses(ThermalLoad.FIELDS), *_AWAY_FIELDS, METER, TIMER)
    look = Look("thermometer", direction=-1, stack_order=40)
    usual = MappingProxyType(
        {
            **dict.fromkeys(("initial_c", "min_c", "max_c", AWAY_MIN.name, AWAY_MAX.name), Usual(-40, 95)),
            "outdoor_c": OUTDOOR_C,
            "efficiency": Usual(-8, 8, or_zero=False),
            "gain_kw": Usual(-50, 50),
            "backup_heat_kw": Usual(0.1, 100),
            "backup_price": HEAT_PRICE,
        }
    )
    shed_priority = 60

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        week = coming_week(state)
        values = typed_values(device, week, "min_c", "max_c", "max_power_kw", "efficiency")
        refuse_no_power(values, "max_power_kw")
        if "efficiency" in values and not values["efficiency"].any():
            raise ScenarioError(Message("no_effect", "must not be 0, or the device can do nothing"), field="efficiency")
        refuse_crossing(values, "min_c", "max_c", week)

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        away_c = state.reader().device(_AWAY_FIELDS, passed_on(device, *_AWAY_FIELDS))
        room = {name: value for name, value in device.values.items() if name not in away_c} | {"type": self.name}
        if USES.name in room:
            room[USES.name] = used_ids(device, state)
        return {MAIN: room_away(room, state, away_c[AWAY_MIN.name], away_c[AWAY_MAX.name])}

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return bool(passed_on(device, *_AWAY_FIELDS))

    def is_busy(self, device: DeviceSettings, state: SiteState) -> bool:
        return state.memory.of(device.id).is_on

    def level(self, device: DeviceSettings) -> Level:
        return Level("initial_c", "temperature_c", speeds=lambda _: (SPEED, SPEED))
