"""Plots a plan. It needs matplotlib, which is the package's optional extra `plot`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from .files import FileError
from .plan_json import DeviceJson, PlanJson, SeriesJson, shown_devices
from .text import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes


FORMATS = (".png", ".svg", ".pdf")
MAX_IN_LEGEND = 16
_SUPPLIES, _DRAWS = ("import_kw", "discharge_kw"), ("export_kw", "charge_kw")
LEVELS = {"energy_kwh": "Stored, kWh", "temperature_c": "Temperature, °C"}


def check_plottable(path: str) -> None:
    """Refuse a plot that cannot be made, before any time is spent on planning."""
    if Path(path).suffix.lower() not in FORMATS:
        raise FileError(path, f"must end in {', '.join(FORMATS[:-1])} or {FORMATS[-1]}")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise FileError(path, "cannot be drawn without matplotlib; install Wattahead with its extra 'plot'") from None


def plot(plan: PlanJson, path: str, zone: tzinfo | None = None) -> None:
    """Save a plot of the plan's prices, power by device and levels, on one time axis."""
    devices, edges = shown_devices(plan), edges_of(plan)
    levels, prices, colours = levels_in(devices), plan.get("marginal_price"), colours_of(devices)
    heights = [1] * bool(prices) + [2.5] + [1] * len(levels)
    with panels_in(path, heights, edges, zone or datetime.fromisoformat(plan["boundaries"][0]).tzinfo) as panels:
        if prices:
            price = prices.get("home") or next(iter(prices.values()))
            panels[0].stairs(price, edges, baseline=None, color="0.2")
            panels.pop(0).set_ylabel("Marginal price")
        stack(panels.pop(0), devices, edges, colours)
        for panel, key in zip(panels, levels, strict=True):
            for name in (name for name, result in devices.items() if key in result):
                panel.plot(edges, devices[name][key], color=colours[name])
            panel.set_ylabel(LEVELS[key])


@contextmanager
def panels_in(path: str, heights: Sequence[float], edges: Floats, zone: tzinfo | None) -> Iterator[list[Axes]]:
    """Panels on one time axis, which are saved to the file once they have been drawn on."""
    from matplotlib import dates, rc_context
    from matplotlib.figure import Figure

    # A device's name is text, even with a $ in it.
    with rc_context({"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False}):
        figure = Figure(figsize=(12, 1 + 1.5 * sum(heights)), layout="constrained")
        yield list(figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0])
        locator, last = dates.AutoDateLocator(zone), figure.axes[-1]  # type: ignore[no-untyped-call]
        last.xaxis.set_major_locator(locator)
        last.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))  # type: ignore[no-untyped-call]
        last.set_xlim(edges[0], edges[-1])
        for panel in figure.axes:
            panel.grid(color="0.92")
            panel.set_axisbelow(True)
        try:
            figure.savefig(path, dpi=110)
        except OSError as error:
            raise FileError(path, f"cannot be written: {error.strerror}") from None


def edges_of(result: SeriesJson) -> Floats:
    """The period boundaries as positions on the time axis."""
    from matplotlib import dates

    times = [datetime.fromisoformat(boundary) for boundary in result["boundaries"]]
    return np.asarray(dates.date2num(times))  # type: ignore[no-untyped-call]


def levels_in(devices: Mapping[str, DeviceJson]) -> list[str]:
    """The keys of `LEVELS` that some device has."""
    return [key for key in LEVELS if any(key in result for result in devices.values())]


def colours_of(devices: Mapping[str, DeviceJson]) -> dict[str, str]:
    """Each device's colour, by its name."""
    return {name: f"C{number % 10}" for number, name in enumerate(devices)}


def stack(panel: Axes, devices: Mapping[str, DeviceJson], edges: Floats, colours: dict[str, str]) -> None:
    """Draw the devices' power, stacked: supply above the zero line, and demand below it."""
    tops = {sign: np.zeros(len(edges) - 1) for sign in (1, -1)}
    handles = {}
    for name, result in devices.items():
        for key, sign in _directions(result):
            base, tops[sign] = tops[sign], tops[sign] + sign * np.array(result[key])
            handles[name] = panel.stairs(tops[sign], edges, baseline=base, fill=True, color=colours[name], alpha=0.85)
    panel.axhline(0, color="0.2", linewidth=0.8)
    panel.set_ylabel("Drawn ← kW → supplied")
    names = list(handles)[:MAX_IN_LEGEND]
    if names:
        labels = [f" {label(name)}" for name in names]  # matplotlib hides a label that begins with _
        panel.legend([handles[name] for name in names], labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _directions(result: DeviceJson) -> list[tuple[str, int]]:
    if "power_kw" in result:
        return [("power_kw", 1 if "curtailed_kw" in result else -1)]
    return [(key, 1 if key in _SUPPLIES else -1) for key in (*_SUPPLIES, *_DRAWS) if key in result]
