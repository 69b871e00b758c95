"""A car and its charger's profile."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from types import MappingProxyType

from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.fields import METER
from ...control.adapter import Abilities, Adapter, Instruction, Trial, told_values
from ...control.driver import STANDBY_KW
from .driver import DRAWS_KW, CarCommand
from .fields import power_per_ampere_kw, setting

_FIELDS = {"capacity": "capacity_kwh", "plugged_in": "plugged_in", "max_current": "max_current_a"}
_MIN_TIMES = ("min_on_minutes", "min_off_minutes")
PLANNED_SECONDS = 300  # a shorter wait between commands is the writer's affair


class ChargerAdapter(Adapter[CarCommand]):
    """The section `charger`."""

    section = "charger"
    modes = needed_modes = ("charge", "stop")
    urgent_modes = ("stop",)
    quantities = MappingProxyType({"current": Unit.NUMBER, "power": Unit.POWER})
    readings = MappingProxyType(
        {
            "capacity": Unit.ENERGY,
            "level": Unit.RATIO,
            "power": Unit.POWER,
            **dict.fromkeys(("plugged_in", "max_current", "min_current"), Unit.NUMBER),
        }
    )
    supplies = (*_FIELDS.values(), "state_of_charge", "min_current_a", *_MIN_TIMES, METER.name)

    def instruction(self, command: CarCommand) -> Instruction | None:
        if not command.controlled:
            return None
        if not command.current_a:
            return Instruction("stop")
        return Instruction("charge", {"current": command.current_a, "power": command.power_kw})

    def settings(self, given: Item, abilities: Abilities) -> Values:
        """The settings with the hardware's readings. A charger that takes no current has only its greatest."""
        told = told_values(abilities, _FIELDS | {"min_current": "min_current_a"})
        if "energy_to_add_kwh" not in given:
            told |= told_values(abilities, {"level": "state_of_charge"})
        # A learned load is left out of the plan if a meter that is taken out of it has no statistics.
        if (power := abilities.readings.get("power")) and power.has_statistics:
            told[METER.name] = list(power.entity_ids)
        if abilities.min_seconds >= PLANNED_SECONDS:
            told |= dict.fromkeys(_MIN_TIMES, abilities.min_seconds / 60)
        values = {**told, **given}
        if not abilities.modes["charge"]:
            values["min_current_a"] = values.get("max_current_a", setting({}, "max_current_a"))
        return values

    def made_needless(self, told: Item) -> Collection[str]:
        return ("energy_to_add_kwh",) if "state_of_charge" in told else ()

    def trials(self, values: Item, modes: Collection[str]) -> Sequence[Trial]:
        current_a = max(setting(values, "min_current_a"), 1)
        least = Instruction("charge", {"current": current_a, "power": current_a * power_per_ampere_kw(values)})
        stop = Trial(Instruction("stop"), lambda kw: abs(kw) <= STANDBY_KW)
        return stop, Trial(least, lambda kw: kw >= DRAWS_KW, 1), stop
