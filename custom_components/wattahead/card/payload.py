"""A published plan as the card draws it. It is made in the executor."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.devices.base.device import Result
from ..core.devices.grid.bill import price_flows
from ..core.devices.grid.device import Grid
from ..core.schema.levels import Levels
from ..core.site.base.device_plan import DevicePlan, PlannedReason
from ..core.site.base.kind import DeviceSettings
from ..core.site.base.outputs import Look
from ..runtime.days import quarters
from ..runtime.days.notes import LEVEL_UNITS, level_output
from ..runtime.published import PRICE_DECIMALS, Published
from ..storage.days import Days

Json = dict[str, object]
PAST_SECONDS = 12 * 3600
PAST_SERIES = ("planned_kw", "measured_kw", "buy", "sell", "planned_level", "measured_level")
BAND = ("min_kwh", "max_kwh")
PRICES = {"buy": "import_price", "sell": "export_price"}


def payload(published: Published) -> Json:
    """The plan for the card. A device that is not in the scenario, such as an unplugged car, is drawn at rest."""
    plan, hours = published.plan, published.plan.scenario.timeline.hours
    devices = published.site.state.settings.devices
    cost = np.zeros(len(hours))
    for _, own in plan.planned():
        if isinstance(own.device, Grid):
            flows_kw = (np.array(own.result[key]) for key in ("import_kw", "export_kw"))
            cost += price_flows(own.device.tariff, hours, *flows_kw).by_period
    return {
        "boundaries": published.boundaries,
        "devices": [_device(published, device, look) for device in devices if (look := device.kind.look)],
        "cost": _rounded(cost),
        "shortfalls": [
            {
                "name": device.name,
                "key": miss.sentence,
                "at": miss.at,
                "figures": {key: str(amount) for key, amount in miss.figures.items()},
            }
            for device in devices
            for miss in published.misses.get(device.id, ())
        ],
        "away": [each._asdict() for each in published.site.state.away.during(plan.boundaries[0], plan.boundaries[-1])],
        "saving": plan.json.get("savings", {}).get("saving"),
    }


def past_payload(days: Days, devices: Sequence[DeviceSettings], end: float) -> Json | None:
    """The hours before `end`, from the first quarter that anything is known of."""
    whole = quarters(days, end - PAST_SECONDS, end)
    shown = [device for device in devices if device.id in whole.devices]
    planned = zip(whole.boundaries, *(whole.devices[device.id].planned_kw for device in shown), strict=False)
    start = next((at for at, *powers_kw in planned if any(each is not None for each in powers_kw)), None)
    if start is None:
        return None
    past, drawn = quarters(days, start, end), {}
    for device in shown:
        if own := past.devices.get(device.id):
            level = level_output(device.kind.outputs(device))
            drawn[device.id] = {key: getattr(own, key) for key in PAST_SERIES} | {
                "level_unit": level and LEVEL_UNITS[level.measure],
                "reasons": [reason_payload(replace(each, end=min(each.end, end))) for each in own.reasons],
            }
    return {"boundaries": past.boundaries, "devices": drawn}


def _device(published: Published, device: DeviceSettings, look: Look) -> Json:
    kind, power_kw = device.kind, published.tracks[device.id, "power"].states
    drawn: Json = {"id": device.id, "name": device.name, "type": kind.name, "look": asdict(look), "power_kw": power_kw}
    drawn["reasons"] = list(map(reason_payload, published.reasons[device.id]))
    if (plan := published.plan.devices[device.id]) is None:
        return drawn
    drawn |= _level(published, device, plan, look)
    if (bars := kind.bars(plan, published.site.state)) is not None:
        drawn["bars"] = [{key: value for key, value in asdict(bar).items() if value is not None} for bar in bars]
    if used := kind.allowances(device, published.site.state):
        drawn["allowances"] = list(map(asdict, used))
    if isinstance(plan.device, Grid):
        drawn["prices"] = _prices(published, device, plan.device, plan.result)
    return drawn


def reason_payload(reason: PlannedReason) -> Json:
    """A reason with its key and figures, for the viewer's own language."""
    times = {name: at.timestamp() for name, at in reason.times.items()}
    words = {
        "sentence": reason.sentence or reason.key,
        "figures": reason.figures,
        "means": reason.means,
        **({"names": reason.names} if reason.names else {}),
        "times": times,
    }
    return {"start": reason.start, "end": reason.end, "key": reason.key, **words}


def _prices(published: Published, grid: DeviceSettings, asked: Grid, result: Result) -> Json:
    """A grid's prices, and the instant from which they are estimates. A provider's predictions count as estimates."""
    estimates = [each for each in published.plan.json["estimates"] if each["device"] == asked.name]
    starts = [_instant(each["from"]) for each in estimates if each["field"] in PRICES.values()]
    if (reach := published.prices.get(grid.id)) and reach.firm_until < reach.known_until:
        starts.append(reach.firm_until)
    prices = dict(zip(PRICES, map(_rounded, asked.paid_prices(result)), strict=True))
    return {**prices, "estimated_from": min(starts, default=None)}


def _level(published: Published, device: DeviceSettings, plan: DevicePlan, look: Look) -> Json:
    """The device's level, with the levels that it is to keep."""
    output = level_output(device.kind.outputs(device))
    if output is None:
        return {}
    scale, start, end = (
        plan.percent_per_kwh if "energy_kwh" in plan.result else 1.0,
        plan.boundaries[0],
        plan.boundaries[-1],
    )
    wanted = (levels for levels in plan.fields.values() if isinstance(levels, Levels) and levels)
    targets = [target for levels in wanted for target in _targets(levels, scale, start)]
    band = [scale * kwh for field in BAND if not look.leaves and (kwh := plan.fields.get(field))]
    targets += [{"start": start, "end": end, "value": round(value, 2)} for value in band if round(value) < 100]
    values = published.tracks[device.id, output.key].values
    return {"level": {"unit": LEVEL_UNITS[output.measure], "values": values, "targets": targets}}


def _targets(levels: Levels, scale: float, origin: float) -> Iterator[Json]:
    """A device's target levels for the card.

    Equal levels at consecutive boundaries are merged into one stretch. A ramp, as to a hot cycle, shows only its ends.
    """
    times, values = (origin + levels.times * 3600).round(), (levels.values * scale).round(2)
    adjoins, rises = (np.diff(levels.periods) == 1) & (levels.shares[1:] * levels.shares[:-1] == 1), np.diff(values)
    slopes = np.pad(rises * adjoins, 1)
    for stretch in np.split(np.arange(len(levels)), np.flatnonzero(~adjoins | (rises != 0)) + 1):
        first, last = stretch[0], stretch[-1]
        if slopes[first] * slopes[first + 1] <= 0:
            yield {"start": float(times[first]), "end": float(times[last]), "value": float(values[first])}


def _instant(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _rounded(values: Floats) -> Any:
    return values.round(PRICE_DECIMALS).tolist()
