"""A plan in a few lines of words."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime

import numpy as np

from ..arrays import Floats
from .plan_json import DeviceJson, EstimateJson, PlanJson, ReasonJson, ShortfallJson, shown_devices
from .text import amount, headed, label, moment, money_in, number, printable

_ENERGY_WORDS = {
    "import_kw": "imported",
    "export_kw": "exported",
    "charge_kw": "charged",
    "discharge_kw": "discharged",
    "forward_kw": "forward",
    "reverse_kw": "in reverse",
    "power_kw": "",
    "curtailed_kw": "curtailed",
}
_MISSES = {
    field: words
    for fields, words in (
        ("limit_kw import_limit_kw export_limit_kw", "passes its limit by up to {}"),
        ("max_charge_kw max_discharge_kw", "passes its power limit by up to {}"),
        ("min_kwh minima_kwh min_c", "falls up to {} below its minimum"),
        ("max_kwh maxima_kwh max_c", "rises up to {} above its maximum"),
        ("targets_kwh", "misses its target by up to {}"),
        ("min_energy_kwh needs", "gets {} less than it needs"),
        ("usage_kw", "runs empty, and is {} short"),
        ("gain_kw", "overflows by {}"),
        ("window", "does not run within its allowed times, by {}"),
        ("power_kw", "goes without up to {} that nothing can supply"),
        ("forecast_kw", "makes up to {} that has nowhere to go"),
        ("max_gap_hours", "starts {} too long after the run that it follows"),
        ("after", "overlaps the run that it follows by {}"),
        ("min_on_minutes", "stops {} too soon"),
    )
    for field in fields.split()
}
_UNSTEERED = ("import", "export", "self_sufficient", "producing", "no_sun", "served", "link_")


def summary(plan: PlanJson, currency: str | None, width: int) -> str:
    """The plan's energy, runs, reasons, estimates, shortfalls, status and money, wrapped to `width`."""
    money = money_in(currency)
    devices = plan["devices"]
    sections = {
        "Horizon": [_horizon(plan)],
        "Energy": [_energy(name, result, period_hours(plan)) for name, result in shown_devices(plan).items()],
        "Runs": [
            _run(name, run)
            for name, result in devices.items()
            if "start" in result
            for run in result.get("runs") or [result]
        ],
        "Why": [line for name, found in plan.get("reasons", {}).items() for line in _reasons(name, found)],
        "Estimated": [_estimate(estimate) for estimate in plan.get("estimates", [])],
        "Shortfalls": [_shortfall(shortfall, devices) for shortfall in plan["shortfalls"]] or ["none"],
        "Status": [_status(plan, money)],
        "Bill": [_bill(plan, money)],
        "Saving": [_saving(plan["savings"], money)] if "savings" in plan else [],
    }
    return headed(sections, width)


def period_hours(plan: PlanJson) -> Floats:
    """The length of each period, in hours."""
    seconds: Floats = np.diff([datetime.fromisoformat(boundary).timestamp() for boundary in plan["boundaries"]])
    return seconds / 3600


def _horizon(plan: PlanJson) -> str:
    first, last, count = plan["boundaries"][0], plan["boundaries"][-1], len(plan["boundaries"]) - 1
    zone, last_zone = (datetime.fromisoformat(instant).tzname() for instant in (first, last))
    zones = zone if zone == last_zone else f"{zone}, then {last_zone}"
    return f"{moment(first)} to {moment(last)} ({zones}), {count} period{'s' * (count != 1)}"


def _energy(name: str, result: DeviceJson, hours: Floats) -> str:
    totals = {key: float(hours @ result[key]) for key in _ENERGY_WORDS if key in result}
    parts = [f"{number(kwh, 1)} kWh {_ENERGY_WORDS[key]}".strip() for key, kwh in totals.items() if kwh >= 0.05]
    if "energy_kwh" in result:
        parts.append(f"ends at {number(result['energy_kwh'][-1], 1)} kWh")
    return f"{label(name)}: {', '.join(parts) or '0.0 kWh'}"


def _run(name: str, result: DeviceJson) -> str:
    if result["start"] is None:
        return f"{label(name)}: does not run in this plan"
    units = (
        f", {label(shared)} {' + '.join(map(label, own))}" for shared, own in result.get("units", {}).items() if own
    )
    return f"{label(name)}: {moment(result['start'])} to {moment(result['end'])}{''.join(units)}"


def _reasons(name: str, reasons: list[ReasonJson]) -> list[str]:
    """A line for each of a device's reasons; none if the plan does not steer the device."""
    if all(reason["key"].startswith(_UNSTEERED) for reason in reasons):
        return []
    return [f"{label(name)}, {moment(reason['start'])}: {reason['text']}" for reason in reasons]


def _saving(savings: Mapping[str, float], money: str) -> str:
    more_or_less = "less" if savings["saving"] >= 0 else "more"
    return f"{number(abs(savings['saving']))}{money} {more_or_less} than with no planner"


def _estimate(estimate: EstimateJson) -> str:
    return f"{label(estimate['device'])}: {estimate['field']} is estimated from {moment(estimate['from'])}"


def _shortfall(shortfall: ShortfallJson, devices: Mapping[str, DeviceJson]) -> str:
    name, field = shortfall["device"], shortfall["field"]
    if field == "window" and devices[name].get("start") is None:
        return f"{label(name)} is left out, because it cannot be fitted in ({field})"
    miss = _MISSES.get(field, "misses a requirement by up to {}")
    size = f"{amount(shortfall['amount'])} {shortfall['unit']}"
    when = f", {moment(shortfall['at'])}" if shortfall["at"] else ""
    return f"{label(name)} {miss.format(size)}{when} ({field})"


def _status(plan: PlanJson, money: str) -> str:
    if plan["status"] == "fallback":
        return f"fallback: made by a simple rule ({printable(plan['cause'])})"
    if plan["status"] == "feasible" and plan["bound"] is not None:
        return f"feasible: at most {amount(plan['objective'] - plan['bound'])}{money} from the best possible"
    return str(plan["status"])


def _bill(plan: PlanJson, money: str) -> str:
    bill, objective = number(plan["bill"]), number(plan["objective"])
    others = f" ({objective}{money} with the other costs and values)" if objective != bill else ""
    return f"{bill}{money}{others}"
