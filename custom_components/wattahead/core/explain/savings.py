"""What a plan is expected to save against the same home with no planner."""

from __future__ import annotations

from ..replay import Replay, by_rule


def savings(planned: Replay) -> dict[str, float]:
    """A loss is a negative saving."""
    unplanned = by_rule(planned.scenario, planned.ledger.network, is_unplanned=True)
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
