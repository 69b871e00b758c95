"""Plots a backtest."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import tzinfo
from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats, Ints
from ..plot import LEVELS, MAX_IN_LEGEND, colours_of, edges_of, levels_in, panels_in, stack
from ..text import printable
from .result_json import BacktestJson, Bill

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DAYS_IN_FULL = 10


def draw(results: Mapping[str, BacktestJson], path: str, zone: tzinfo) -> None:
    """Save a plot of one site's saving, power and levels, or of several variants' bills and savings."""
    first = next(iter(results.values()))
    levels = levels_in(first["devices"])
    heights = [1.5, 2.5, *[1] * len(levels)] if len(results) == 1 else [2, 2]
    with panels_in(path, heights, edges_of(first), zone) as panels:
        if len(results) == 1:
            _saving(panels[0], first)
            _devices(panels[1], dict(zip(levels, panels[2:], strict=True)), first)
        else:
            _variants(panels[0], panels[1], results)


def _so_far(result: BacktestJson, key: Bill) -> Floats:
    return np.cumsum([0.0, *result["costs"][key]])


def _saving(panel: Axes, result: BacktestJson) -> None:
    edges, unplanned = edges_of(result), _so_far(result, "rule_bill")
    panel.plot(edges, unplanned - _so_far(result, "perfect_bill"), color="0.65", label="Perfect foresight")
    panel.plot(edges, unplanned - _so_far(result, "bill"), color="0.1", label="Wattahead")
    panel.set_ylabel("Saved so far,\nagainst no planner")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _variants(bills: Axes, savings: Axes, results: Mapping[str, BacktestJson]) -> None:
    for index, (name, result) in enumerate(results.items()):
        edges, bill, style = edges_of(result), _so_far(result, "bill"), ("-", "--", ":")[index // 10 % 3]
        text = " " + printable(name).replace(", ", "\n ")[:160]  # matplotlib hides a label that begins with _
        bills.plot(edges, bill, style, label=text if index < MAX_IN_LEGEND else None)
        savings.plot(edges, _so_far(result, "rule_bill") - bill, style)
    bills.set_ylabel("Bill so far")
    savings.set_ylabel("Saved so far,\nagainst no planner")
    bills.figure.legend(loc="outside right upper", frameon=False)


def _devices(power: Axes, levels: Mapping[str, Axes], result: BacktestJson) -> None:
    """Draw the devices' power and levels. A long backtest shows each day's mean power and range of levels."""
    edges, devices, is_daily = edges_of(result), result["devices"], result["days"] > MAX_DAYS_IN_FULL + 0.5
    days = np.unique([boundary[:10] for boundary in result["boundaries"][:-1]], return_index=True)[1]
    firsts: Ints = days if is_daily else np.arange(len(edges) - 1)
    steps, colours = np.append(edges[firsts], edges[-1]), colours_of(devices)

    def means(power_kw: list[float]) -> Floats:
        return np.asarray(np.add.reduceat(np.diff(edges) * power_kw, firsts) / np.diff(steps))

    flows = {name: {k: means(kw) for k, kw in own.items() if k.endswith("_kw")} for name, own in devices.items()}
    stack(power, flows, steps, colours)
    if is_daily:
        power.set_ylabel(f"{power.get_ylabel()}\n(each day's mean)")
    for key, panel in levels.items():
        for name in (name for name, own in devices.items() if key in own):
            level = np.array(devices[name][key], dtype=float)  # a car that is away has none
            if is_daily:
                low, high = (each.reduceat(level, firsts) for each in (np.fmin, np.fmax))
                panel.bar(steps[:-1], high - low, np.diff(steps), low, align="edge", color=colours[name], alpha=0.5)
            else:
                panel.plot(edges, level, color=colours[name])
        panel.set_ylabel(LEVELS[key] + "\n(each day's range)" * is_daily)
