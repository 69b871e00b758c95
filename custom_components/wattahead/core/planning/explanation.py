"""Why a plan does what it does, and what that saves. Both are worked out only when asked for."""

from __future__ import annotations

from typing import NotRequired, TypedDict

from ..devices.base.balance import Baselines
from ..devices.base.reasons import CostOfStarting, Price, Reason, ReasonContext
from ..devices.base.sentences import SENTENCES, in_english
from ..schema.timeline import Timeline
from .replay import Replay, by_rule


class PlainReason(TypedDict):
    """A reason as `Plan.explain` gives it. Its instants are in ISO 8601."""

    start: str
    end: str
    key: str
    figures: dict[str, float]
    means: list[str]  # the names of the prices that are means
    times: dict[str, str]
    names: NotRequired[dict[str, str]]
    text: str


def reasons(replay: Replay, cost_of_starting: CostOfStarting) -> dict[str, list[PlainReason]]:
    """For each device that handles power, its reasons as plain JSON values."""
    found = {}
    for device in (device for device in replay.scenario.devices if device.nodes):
        context = ReasonContext(replay.ledger, device.nodes[0], cost_of_starting)
        own = device.reasons(replay.decisions[device.name], replay.results[device.name], context)
        found[device.name] = [_plain(reason, context.timeline) for reason in own]
    return found


def _plain(reason: Reason, timeline: Timeline) -> PlainReason:
    """A reason as plain JSON values, with its English sentence."""
    today = timeline.clock(reason.start).date()
    clocks = {name: timeline.clock(hours + 0.5 / 3600) for name, hours in reason.times.items()}
    given = {name: figure for name, figure in reason.figures.items() if figure is not None}
    figures = {name: round(each.value if isinstance(each, Price) else each, 6) + 0.0 for name, each in given.items()}
    means = [name for name, each in given.items() if isinstance(each, Price) and each.is_mean]
    plain: PlainReason = {
        "start": timeline.text(reason.start),
        "end": timeline.text(reason.end),
        "key": reason.key,
        "figures": figures,
        "means": means,
        "times": {name: timeline.text(hours) for name, hours in reason.times.items()},
        "text": in_english(SENTENCES[reason.key], figures, means, clocks, reason.names, today),
    }
    if reason.names:
        plain["names"] = dict(reason.names)
    return plain


def savings(planned: Replay, baselines: Baselines) -> dict[str, float]:
    """What a plan saves against the home with no planner, and the parts of that. A loss is a negative saving."""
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
    """The worth of the energy that all stores hold at the end."""
    network = replay.ledger.network
    return sum(device.worth_left(replay.results[device.name], network) for device in replay.scenario.devices)


def _bill(replay: Replay) -> float:
    return replay.ledger.bill


def _running_costs(replay: Replay) -> float:
    """A plan's wear, carbon, tolls and values of work done. Breach prices are left out: nobody pays them."""
    ledger = replay.ledger
    return ledger.other_costs - ledger.breach_costs - ledger.switch_costs + ledger.final_values
