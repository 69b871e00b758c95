"""A home battery's settings as its own meters show them: capacity, efficiency, running loss and charge curve."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....devices.battery.fields import BATTERY_FIELDS, DIRECTIONS, curve_points
from ....forecast.battery import BatteryConstants, BatteryFit, Cycling, Finding, learn_battery
from ....forecast.charge_curve import learn_charge_curve
from ....forecast.history import WEEK_SECONDS
from ....schema.quantities import Unit, read_quantity
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.kind import DeviceSettings, Fit, Fitting, Measured, SiteState
from .meters import meters_to_learn_from

LEARNED_SECONDS = 6 * WEEK_SECONDS  # the losses change with the season
DECIMALS = {"capacity_kwh": 1, "roundtrip_efficiency": 3, "running_loss_kw": 3}
_ONE_WAY = tuple(f"{direction}_efficiency" for direction in DIRECTIONS)
_LIMITS = ("max_power_kw", "max_charge_kw")
_LEVELS = ("min_kwh", "max_kwh", "minima_kwh", "maxima_kwh", "targets_kwh", "charge_curve")
_OTHER_FLOWS = ("gain_kw", "usage_kw", "retention_per_hour")  # no meter sees them
_READ = (*DECIMALS, *_ONE_WAY, *_LIMITS, *_LEVELS, *_OTHER_FLOWS)


def _fit_battery(device: DeviceSettings, state: SiteState, measured: Measured) -> Fit:
    """The settings that beat the entered ones. A level in kWh is a scale of its own, so it tells no capacity."""
    fields = tuple(field for field in BATTERY_FIELDS if field.name in _READ)
    present = {name: measured.present[name] for name in _READ if name in measured.present}
    values, (level,), (unit,) = state.reader().device(fields, present), measured.gauges, measured.units
    has_other_flows = values["gain_kw"].any() or values["usage_kw"].any() or (values["retention_per_hour"] < 1).any()
    if has_other_flows or unit not in ("%", "kWh", None):
        return Fit(notes={"finding": Finding.NO_MATCH.value})
    level = level.between(state.now - LEARNED_SECONDS, state.now)
    first, last = measured.powers_kw[0], measured.powers_kw[-1]
    cycling = Cycling(
        level.holding(level.values / (values["capacity_kwh"] if unit == "kWh" else 100)),
        first.holding(np.maximum(first.values, 0.0)),
        last.holding(np.maximum(-last.values, 0.0) if last is first else np.abs(last.values)),
    )
    shares = _levels_as_shares(device.values, present, values["capacity_kwh"])
    keeps_capacity = unit == "kWh" or shares is None
    fit = learn_battery(cycling, _entered(values), ("capacity_kwh",) * keeps_capacity)
    learned: Values = {name: round(value, DECIMALS[name]) for name, value in fit.learned.items()}
    if "capacity_kwh" in learned:
        learned |= shares or {}
    notes: Values = {}
    if "roundtrip_efficiency" in learned:
        efficiency = notes["roundtrip_efficiency"] = min(learned.pop("roundtrip_efficiency"), 1.0)
        learned |= dict.fromkeys(_ONE_WAY, round(efficiency**0.5, 3)) if present.keys() & _ONE_WAY else notes
    learned |= _charge_curve(cycling, fit, values)
    error, entered_error = (each and round(100 * each, 2) for each in (fit.error, fit.entered_error))
    finding = Finding.LEARNED if learned and fit.finding is Finding.AS_ENTERED else fit.finding
    notes |= {"finding": finding.value, "entered_error": entered_error, "days_of_history": int(cycling.known_days)}
    return Fit(learned or None, error, notes=notes)


def _entered(values: Values) -> BatteryConstants:
    """The entered constants. Unequal one-way efficiencies act as equal ones do with another capacity."""
    each_way = (values["roundtrip_efficiency"] or 1.0) ** 0.5
    into, out_of = (each_way if values[name] is None else float(values[name].mean()) for name in _ONE_WAY)
    return BatteryConstants(values["capacity_kwh"] * (out_of / into) ** 0.5, into * out_of, values["running_loss_kw"])


def _charge_curve(cycling: Cycling, fit: BatteryFit, values: Values) -> Values:
    """The learned curve as a setting, if there is one."""
    limits_kw = [float(values[name].max()) for name in _LIMITS if values[name] is not None]
    if fit.measured is None or not limits_kw:
        return {}
    entered = tuple((kwh / values["capacity_kwh"], kw) for kwh, kw in curve_points(values))
    curve = learn_charge_curve(cycling, fit.measured, min(limits_kw), entered)
    points = [{"level_kwh": f"{share:.0%}", "power_kw": round(kw, 2)} for share, kw in curve or ()]
    return {"charge_curve": points} if points else {}


def _levels_as_shares(stored: Item, present: Item, capacity_kwh: float) -> Values | None:
    """The levels that were typed in kWh, as the percentages that they stand for. None if an entity gives any in kWh."""
    shares = {name: _as_shares(present[name], capacity_kwh) for name in _LEVELS if name in present}
    changed = {name: share for name, share in shares.items() if share != present[name]}
    return changed if all(stored[name] == present[name] for name in changed) else None


def _as_shares(levels: object, capacity_kwh: float) -> object:
    if isinstance(levels, Mapping):
        amounts = levels.keys() & {"value", "values", "level_kwh"}
        return {**levels, **{key: _as_shares(levels[key], capacity_kwh) for key in amounts}}
    if isinstance(levels, list):
        return [_as_shares(each, capacity_kwh) for each in levels]
    if not levels or (isinstance(levels, str) and "%" in levels):
        return levels
    return f"{min(100 * read_quantity(levels, Unit.ENERGY) / capacity_kwh, 100):.6g}%"


FITTING = Fitting(
    ("initial_kwh",), _fit_battery, "level_error", meters_to_learn_from, _READ, tuple(DECIMALS), is_asked_for=False
)
