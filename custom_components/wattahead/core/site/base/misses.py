"""A plan's shortfalls in an owner's terms: which sentence to say, and the figures that go into it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ...messages import Amount
from .device_plan import DevicePlan, PlannedShortfall

_LEVELS = {  # the sentence, and on which side of the target the level ends up
    "minima_kwh": ("too_empty", -1),
    "maxima_kwh": ("too_full", 1),
    "min_c": ("too_cold", -1),
    "max_c": ("too_warm", 1),
}
_AMOUNTS = {
    **dict.fromkeys(("limit_kw", "import_limit_kw", "export_limit_kw", "dimmed_limit_kw"), "over_limit"),
    **dict.fromkeys(("max_charge_kw", "max_discharge_kw"), "over_limit"),
    **dict.fromkeys(("min_energy_kwh", "needs"), "lacks_energy"),
    "targets_kwh": "off_target",
    "usage_kw": "runs_empty",
    "gain_kw": "overflows",
    "power_kw": "not_supplied",
    "forecast_kw": "sun_unused",
    "min_on_minutes": "stops_early",
    "window": "outside_window",
    "max_gap_hours": "waits_too_long",
    "capacity": "overbooked",
}
SENTENCES = frozenset(
    {*(key for key, _ in _LEVELS.values()), *_AMOUNTS.values(), "left_out", "left_short", "hot_cycle_overdue", "other"}
)


@dataclass(frozen=True)
class Miss:
    """A shortfall in its owner's terms. `sentence` is one of `SENTENCES`, and `at` is in epoch seconds."""

    sentence: str
    at: float
    figures: Mapping[str, Amount]


def describe(plan: DevicePlan) -> list[Miss]:
    """The shortfalls of a plain scenario device."""
    return [miss for shortfall in plan.shortfalls for miss in _describe(shortfall, plan)]


def level_miss(sentence: str, at: float, reached: float, wanted: float, unit: str) -> list[Miss]:
    """The miss of a level, or none if the reached and the wanted value would read the same."""
    decimals = 0 if unit == "%" else 1
    figures = {key: Amount(round(n, decimals) + 0.0, unit) for key, n in (("reached", reached), ("wanted", wanted))}
    return [Miss(sentence, at, figures)] if figures["reached"] != figures["wanted"] else []


def _describe(shortfall: PlannedShortfall, plan: DevicePlan) -> list[Miss]:
    field, amount, at = shortfall.field, shortfall.amount, shortfall.at
    if field in _LEVELS:
        sentence, side = _LEVELS[field]
        is_store = "energy_kwh" in plan.result
        key, scale, unit = ("energy_kwh", plan.percent_per_kwh, "%") if is_store else ("temperature_c", 1.0, "°C")
        reached = plan.level_at(key, at)
        return level_miss(sentence, at, reached * scale, (reached - side * amount) * scale, unit)
    is_left_out = field == "window" and plan.result["start"] is None
    figures = {"amount": Amount(max(round(amount, 2), 0.01), shortfall.unit)}
    return [Miss("left_out" if is_left_out else _AMOUNTS.get(field, "other"), at, figures)]
