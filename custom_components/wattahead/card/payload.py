"""A published plan as the card draws it. This reads the scenario again, so it runs in the executor."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.devices.base.device import Device
from ..core.planning.scenario import read_scenario
from ..core.schema.levels import Levels
from ..core.site.base.device_plan import DevicePlan
from ..core.site.base.kind import MAIN, SiteState
from ..core.site.base.options import DeviceSettings
from ..core.site.kinds.appliance.appliance import spans_of_run
from ..core.site.kinds.appliance.units import in_words, units_of_run
from ..core.site.kinds.resource import is_resource
from ..entities.reasons import WHEN_LEFT_OUT
from ..runtime.published import PRICE_DECIMALS, Published

Json = dict[str, Any]
LEVEL_UNITS = {"state_of_charge": "%", "temperature": "°C"}
WANTED_LEVELS = ("minima_kwh", "maxima_kwh", "targets_kwh", "min_c", "max_c")
BAND = ("min_kwh", "max_kwh")  # a car's would only hide its target
PRICES = {"buy": "import_price", "sell": "export_price"}


def payload(published: Published) -> Json:
    """A device that is not in the scenario, such as an unplugged car, is drawn at rest."""
    scenario = read_scenario(published.scenario)
    asked = {device.name: device for device in scenario.devices}
    cost = np.zeros(scenario.timeline.count)
    devices, shortfalls = [], []
    for device in published.site.situation.settings.devices:
        shortfalls += [
            {"name": device.name, "key": miss.sentence, "at": miss.at, "figures": dict(miss.figures)}
            for miss in published.misses[device.id]
        ]
        if is_resource(device):  # it shows in the runs that use it
            continue
        power_kw = published.tracks[device.id, "power"].states
        drawn: Json = {"name": device.name, "type": device.type, "power_kw": power_kw}
        if outcome := published.outcomes[device.id].get(MAIN):
            own = asked[outcome.asked["name"]]
            drawn["reasons"] = [_reason(each) for each in published.plan.get("reasons", {}).get(own.name, ())]
            drawn |= _level(published, device, outcome, own) | _bars(device, outcome, published.site.situation)
            if device.type == "grid":
                drawn["prices"] = _prices(published, device, own)
                bought = own.values["import_price"] * outcome.result["import_kw"]
                cost += (bought - own.values["export_price"] * outcome.result["export_kw"]) * scenario.timeline.hours
        else:
            whole = {"start": published.boundaries[0], "end": published.boundaries[-1], "figures": {}, "times": {}}
            drawn["reasons"] = [whole | {"key": WHEN_LEFT_OUT.get(device.type, "needs_nothing")}]
        devices.append(drawn)
    return {
        "boundaries": published.boundaries,
        "devices": devices,
        "cost": _rounded(cost),
        "shortfalls": shortfalls,
        "saving": published.plan.get("savings", {}).get("saving"),
    }


def _reason(reason: Json) -> Json:
    times = {name: _instant(text) for name, text in reason["times"].items()}
    span = {end: _instant(reason[end]) for end in ("start", "end")}
    return {**span, "key": reason["key"], "figures": reason["figures"], "times": times}


def _prices(published: Published, grid: DeviceSettings, asked: Device) -> Json:
    """A provider's predictions count as estimates, like what is filled in beyond a forecast."""
    estimates = [each for each in published.plan["estimates"] if each["device"] == asked.name]
    starts = [_instant(each["from"]) for each in estimates if each["field"] in PRICES.values()]
    if (reach := published.prices.get(grid.id)) and reach.firm_until < reach.known_until:
        starts.append(reach.firm_until)
    prices = {way: _rounded(asked.values[field]) for way, field in PRICES.items()}
    return {**prices, "estimated_from": min(starts, default=None)}


def _level(published: Published, device: DeviceSettings, outcome: DevicePlan, asked: Device) -> Json:
    for key, unit in LEVEL_UNITS.items():
        if track := published.tracks.get((device.id, key)):
            scale = outcome.percent_per_kwh if "energy_kwh" in outcome.result else 1.0
            wanted: list[Levels] = [levels for field in WANTED_LEVELS if (levels := asked.values.get(field))]
            targets = [target for levels in wanted for target in _targets(levels, scale, published.boundaries[0])]
            whole = {"start": published.boundaries[0], "end": published.boundaries[-1]}
            band = [asked.values.get(field) for field in BAND if device.type != "electric_vehicle"]
            targets += [whole | {"value": round(kwh * scale, 2)} for kwh in band if kwh and round(kwh * scale) < 100]
            return {"level": {"unit": unit, "values": [row["value"] for row in track.forecast], "targets": targets}}
    return {}


def _targets(levels: Levels, scale: float, origin: float) -> Iterator[Json]:
    """The same level at boundary after boundary is one stretch."""
    times, values = (origin + levels.times * 3600).round(), (levels.values * scale).round(2)
    goes_on = (np.diff(values) == 0) & (np.diff(levels.periods) == 1) & (levels.shares[1:] * levels.shares[:-1] == 1)
    breaks = np.flatnonzero(~goes_on) + 1
    for stretch in np.split(np.arange(len(levels)), breaks):
        first, last = stretch[0], stretch[-1]
        yield {"start": float(times[first]), "end": float(times[last]), "value": float(values[first])}


def _run_bars(outcome: DevicePlan, situation: SiteState) -> Iterator[Json]:
    for run in outcome.result["runs"]:
        units = in_words(units_of_run(outcome, run), situation, in_full=True)
        for start, end in spans_of_run(outcome, run):
            yield {"start": start, "end": end} | ({"units": units} if units else {})


def _bars(device: DeviceSettings, outcome: DevicePlan, situation: SiteState) -> Json:
    if "runs" in outcome.result:
        return {"bars": list(_run_bars(outcome, situation))}
    if device.type != "battery":
        return {}
    bars, first = [], 0
    for mode, periods in groupby(outcome.result.get("mode", ())):
        stop = first + len(list(periods))
        bars.append({"start": outcome.boundaries[first], "end": outcome.boundaries[stop], "mode": mode})
        first = stop
    return {"bars": bars}


def _instant(text: str) -> float:
    return datetime.fromisoformat(text).timestamp()


def _rounded(values: Floats) -> Any:
    return values.round(PRICE_DECIMALS).tolist()
