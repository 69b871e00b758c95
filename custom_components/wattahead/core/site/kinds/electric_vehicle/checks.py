"""The checks between a car's settings."""

from __future__ import annotations

from ....errors import ScenarioError
from ....messages import Message
from ....schema.reader import Values
from ...base.kind import DeviceSettings
from .departures import weekly_times
from .fields import SWITCHES_PHASES, TRIP, reports_charge


def check(device: DeviceSettings, values: Values) -> None:
    """Refuse settings that no scenario could be made from. `values` are the device's, parsed."""
    weekly_times(device)
    if not reports_charge(device.values):
        if values["energy_to_add_kwh"] is None:
            raise ScenarioError(
                Message("required_unless_energy", "is required, unless the energy to add is given"),
                field="state_of_charge",
            )
        for name in (name for name in ("max_discharge_kw", TRIP.name, "min_level") if values[name]):
            raise ScenarioError(Message("needs_car_level", "needs the car's state of charge"), field=name)
    elif values["energy_to_add_kwh"] is not None:
        raise ScenarioError(
            Message("energy_with_level", "is for a car with no state of charge; give one of the two"),
            field="energy_to_add_kwh",
        )
    for name in (name for name in ("energy_to_add_kwh", TRIP.name) if (values[name] or 0) > values["capacity_kwh"]):
        raise ScenarioError(Message("above_capacity", "is more than the battery holds"), field=name)
    for name in ("phases", "min_current_a", "max_current_a", "plugged_in"):
        if values[name] % 1:
            raise ScenarioError(
                Message("not_whole", "must be a whole number, not {value:g}", value=values[name]),
                field=name,
            )
    if values[SWITCHES_PHASES.name] and values["phases"] == 1:
        raise ScenarioError(Message("one_phase_only", "needs more than one phase"), field=SWITCHES_PHASES.name)
    if values["min_current_a"] > values["max_current_a"]:
        raise ScenarioError(
            Message("above_max_current", "is above the greatest current, {limit:g} A", limit=values["max_current_a"]),
            field="min_current_a",
        )
