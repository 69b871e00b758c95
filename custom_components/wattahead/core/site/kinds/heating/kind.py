"""The kind `heating`: a building's comfort band, and the device that keeps it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from types import MappingProxyType

import numpy as np

from ....schema.levels import Levels
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.contradictions import coming_week, refuse_crossing, typed_values
from ...base.device_plan import DevicePlan
from ...base.fields import METER
from ...base.kind import MAIN, DeviceSettings, Fitting, Level, Parts, SiteState, Speed
from ...base.memory import DeviceMemory
from ...base.misses import Miss, describe
from ...base.outline import sun_kw
from ...base.outputs import Look
from ...base.presets import (
    NODE,
    SWITCHING_FIELDS,
    WORTH_IN_DEAR_PRICES,
    as_series,
    passed_on,
    read_values,
    usual_worth_per_kwh,
)
from ...base.timer import TIMER
from ...base.usual import HEAT_PRICE, OUTDOOR_C, ROOM_C, Usual
from ..heat_pump import check_sharing, compressor
from ..setback import AWAY_MAX, AWAY_MIN, room_away
from ..thermostat import COOL, HEAT, HEAT_AND_COOL, ThermostatKind
from .building import efficiency, fit_building, guessed_building
from .fields import FIELDS, SUNSHINE, check_heating, is_usual_lowest
from .season import needed_mode

BAND_C = 2.0  # how far it may heat or cool ahead, where no limit is given for that
ROOM_SPEED = Speed(per_hour=8, at_once=2)  # in °C, with sun on the sensor or a window open


@dataclass(frozen=True)
class HeatingMemory(DeviceMemory):
    """The memory of a device that heats and cools."""

    mode: str | None = None  # which of the two it was last planned to do


def _far_limit(values: Values, mode: str, count: int) -> Values:
    """How far the device may work ahead, unless its owner's other limit says that.

    For one that heats and cools it does not: that limit is where it must do the opposite.
    """
    (near, far), side = (("min_c", "max_c"), 1.0) if mode == HEAT else (("max_c", "min_c"), -1.0)
    wanted: Levels = values[near]
    given: Levels = values[far]
    if not len(wanted) or (len(given) and values["mode"] != HEAT_AND_COOL):
        return {}
    limit_c = np.full(count, (side * wanted.values).max() + BAND_C)
    np.minimum.at(limit_c, given.periods, side * given.values)
    return {far: as_series(side * limit_c)}


def _mode_of(plan: DevicePlan) -> str:
    return COOL if np.mean(plan.spec["efficiency"]) < 0 else HEAT


class HeatingKind(ThermostatKind[HeatingMemory]):
    """The kind `heating`."""

    name = "heating"
    fields = (*FIELDS, METER, TIMER)
    look = Look("heat-pump", direction=-1, stack_order=30, colour="#e5677f")
    usual = MappingProxyType(
        {
            **dict.fromkeys(("min_c", "max_c"), ROOM_C),
            "temperature_c": Usual(0, 40),
            "outdoor_c": OUTDOOR_C,
            "max_power_kw": Usual(0.1, 50),
            "floor_area_m2": Usual(4, 1000),
            "cop": Usual(1, 7),
            "gain_kw": Usual(0, 20),
            "sun_gain": Usual(0, 20),
            AWAY_MIN.name: Usual(3, 22),
            AWAY_MAX.name: Usual(20, 40),
            "backup_heat_kw": Usual(0.5, 100),
            "backup_price": HEAT_PRICE,
            "capacity_kwh_per_c": Usual(0.1, 200),
        }
    )
    memory_type = HeatingMemory
    fitting = Fitting(("temperature_c", "outdoor_c"), fit_building, "temperature_error", sun_field=SUNSHINE.name)
    shed_priority = 50

    def check(self, device: DeviceSettings, state: SiteState) -> None:
        check_sharing(device, state.settings)

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        week = coming_week(state)
        refuse_crossing(typed_values(device, week, "min_c", "max_c"), "min_c", "max_c", week)

    def values_in_force(self, device: DeviceSettings, state: SiteState) -> Item:
        """The settings without the lowest temperatures that the form offers for heating, if the device cools."""
        is_left_over = device.values.get("mode") == COOL and is_usual_lowest(device.values.get("min_c"))
        return {name: value for name, value in device.values.items() if name != "min_c" or not is_left_over}

    def resolved_values(self, device: DeviceSettings, state: SiteState) -> Values:
        return super().resolved_values(replace(device, values=self.values_in_force(device, state)), state)

    def rests_while_away(self, device: DeviceSettings) -> bool:
        return True

    def level(self, device: DeviceSettings) -> Level:
        return Level("temperature_c", "temperature_c", speeds=lambda _: (ROOM_SPEED, ROOM_SPEED))

    def scenario_devices(self, device: DeviceSettings, state: SiteState) -> Parts:
        values = read_values(self.fields, device, state)
        check_heating(device, values, state)
        guess, mode = guessed_building(values), values["mode"]
        gain_kw = np.full(state.timeline.count, guess["gain_kw"]) if values["gain_kw"] is None else values["gain_kw"]
        if values["sun_gain"]:
            gain_kw = gain_kw + values["sun_gain"] * (
                sun_kw(state) if values[SUNSHINE.name] is None else values[SUNSHINE.name]
            )
        if mode == HEAT_AND_COOL:
            mode = needed_mode(values, guess, gain_kw, self.recall(device, state.memory).mode, state.timeline)
        per_kw = efficiency(values, mode, values["outdoor_c"])
        kwh_per_degree = guess["capacity_kwh_per_c"] / abs(float(per_kw.mean()))
        worth = usual_worth_per_kwh(state) * kwh_per_degree
        same = ["min_c", "max_c", "outdoor_c", "max_power_kw", "min_power_kw", "gain_kw"]
        if values["backup_heat_kw"] and mode == HEAT:
            same += ["backup_heat_kw", "backup_price"]
            worth = max(worth, WORTH_IN_DEAR_PRICES * float(values["backup_price"].max()) * guess["capacity_kwh_per_c"])
        room = {
            "type": "thermal_load",
            "initial_c": values["temperature_c"],
            **guess,
            "efficiency": as_series(per_kw),
            "comfort_breach_price": values["worth_per_degree"] or worth,
            **passed_on(device, *same, NODE, *SWITCHING_FIELDS),
            **({"gain_kw": as_series(gain_kw)} if values["sun_gain"] else {}),
            **_far_limit(values, mode, state.timeline.count),
        }
        # In an absence, the limit toward which the device works stays as it is.
        away_c = (values[AWAY_MIN.name], None) if mode == HEAT else (None, values[AWAY_MAX.name])
        return {MAIN: room_away(room, state, *away_c), **compressor(device, state.settings)}

    def remember(self, device: DeviceSettings, plan: DevicePlan | None, state: SiteState) -> HeatingMemory:
        memory = self.recall(device, state.memory)
        if device.values.get("mode") != HEAT_AND_COOL:
            return replace(memory, mode=None)
        return replace(memory, mode=_mode_of(plan)) if plan else memory

    def misses(self, device: DeviceSettings, plan: DevicePlan, state: SiteState) -> list[Miss]:
        """The comfort shortfalls. A hot summer is none of the heating's, nor a cold night one of the cooling's."""
        beyond_it = "min_c" if _mode_of(plan) == COOL else "max_c"
        return describe(replace(plan, shortfalls=[each for each in plan.shortfalls if each.field != beyond_it]))
