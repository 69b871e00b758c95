"""Why a plan does what it does, and what that saves. Both are worked out only when asked for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..devices.base.balance import Baselines
from ..devices.base.consumer_reasons import deferrable_reasons, thermal_reasons
from ..devices.base.reasons import Reason, ReasonContext
from ..devices.base.sentences import SENTENCES
from ..devices.base.site_reasons import connection_reasons, grid_reasons, load_reasons, solar_reasons
from ..devices.battery.device import Battery
from ..devices.battery.reasons import battery_reasons
from ..devices.connection import Connection
from ..devices.custom.device import OwnDevice
from ..devices.deferrable import DeferrableLoad
from ..devices.grid.device import Grid
from ..devices.load import Load
from ..devices.schedulable.device import SchedulableLoad
from ..devices.schedulable.reasons import run_reasons
from ..devices.solar import Solar
from ..devices.thermal import ThermalLoad
from ..schema.timeline import Timeline
from .replay import Replay, by_rule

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
        context = ReasonContext(replay.ledger, device.nodes[0], cost_of_starting)
        if isinstance(device, SchedulableLoad):
            own = run_reasons(device, replay.decisions[device.name], context)
        elif isinstance(device, OwnDevice):
            own = []  # its declaration says what it can do, but not what for
        else:
            own = _FROM_RESULT[type(device)](device, replay.results[device.name], context)
        found[device.name] = [_plain(reason, context.timeline) for reason in own]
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


def savings(planned: Replay, baselines: Baselines) -> dict[str, float]:
    """A loss is a negative saving."""
    unplanned = by_rule(planned.scenario, planned.ledger.network, baselines)
    bills, running_costs, left = (
        [read(replay) for replay in (planned, unplanned)] for read in (_bill, _running_costs, worth_left)
    )
    extra_running, extra_left = running_costs[0] - running_costs[1], left[0] - left[1]
    return {
        "saving": bills[1] - bills[0] - extra_running + extra_left,
        "unplanned_bill": bills[1],
        "extra_running_costs": extra_running,
        "extra_left_in_stores": extra_left,
    }


def worth_left(replay: Replay) -> float:
    network = replay.ledger.network
    return sum(device.worth_left(replay.results[device.name], network) for device in replay.scenario.devices)


def _bill(replay: Replay) -> float:
    return replay.ledger.bill


def _running_costs(replay: Replay) -> float:
    """Wear, carbon, tolls and the worth of what is done or left undone. A breach price is no money that anyone pays."""
    ledger = replay.ledger
    return ledger.other_costs - ledger.breach_costs + ledger.final_values
