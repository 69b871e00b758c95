"""A plan's reasons, device by device, as plain JSON."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..devices.battery import Battery
from ..devices.connection import Connection
from ..devices.deferrable import DeferrableLoad
from ..devices.grid import Grid
from ..devices.load import Load
from ..devices.own.device import OwnDevice
from ..devices.schedulable import SchedulableLoad
from ..devices.solar import Solar
from ..devices.thermal import ThermalLoad
from ..replay import Replay
from ..timeline import Timeline
from .battery import battery_reasons
from .consumers import deferrable_reasons, thermal_reasons
from .runs import run_reasons
from .site import connection_reasons, grid_reasons, load_reasons, solar_reasons
from .story import Reason, Story
from .words import SENTENCES

_FROM_RESULT: dict[type, Callable[..., list[Reason]]] = {
    Grid: grid_reasons,
    Solar: solar_reasons,
    Load: load_reasons,
    Battery: battery_reasons,
    DeferrableLoad: deferrable_reasons,
    ThermalLoad: thermal_reasons,
    Connection: connection_reasons,
}


def reasons(replay: Replay, cost_of_starting: Callable[[int], float | None]) -> dict[str, list[dict[str, Any]]]:
    """For each device that handles power, stretches that cover the horizon."""
    found = {}
    for device in (device for device in replay.scenario.devices if device.nodes):
        story = Story(replay.ledger, device.nodes[0], cost_of_starting)
        if isinstance(device, SchedulableLoad):
            own = run_reasons(device, replay.decisions[device.name], story)
        elif isinstance(device, OwnDevice):
            own = []  # its declaration says what it can do, but not what for
        else:
            own = _FROM_RESULT[type(device)](device, replay.results[device.name], story)
        found[device.name] = [_plain(reason, story.timeline) for reason in own]
    return found


def _plain(reason: Reason, timeline: Timeline) -> dict[str, Any]:
    today = timeline.clock(reason.start).date()
    clocks = {name: timeline.clock(hours + 0.5 / 3600) for name, hours in reason.times.items()}
    words = {
        name: f"{at:%H:%M}" if at.date() == today or name == "later_end" else f"{at:%a %H:%M}"
        for name, at in clocks.items()
    }
    words |= {name: f"{value:.2f}" for name, value in reason.figures.items()}
    return {
        "start": timeline.text(reason.start),
        "end": timeline.text(reason.end),
        "key": reason.key,
        "figures": {name: round(value, 6) + 0.0 for name, value in reason.figures.items()},
        "times": {name: timeline.text(hours) for name, hours in reason.times.items()},
        "text": SENTENCES[reason.key].format(**words),
    }
