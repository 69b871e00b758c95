"""Peak charges: the flat fields of a grid, and its `peaks`."""

import math
from dataclasses import dataclass

from .home import EPSILON
from .ledger import SLACK
from .program import BIG_KW

TANGENTS_KW = [n / 10 for n in range(500)]  # a square is under-read by at most 0.0025 kW²


@dataclass
class BillingPeriod:
    """The peak is the mean of the `count` highest days; a charge without `mean_of_days` has one long day."""

    days: list  # for each day, the powers that can be its peak
    count: int
    paid_kw: float


def charges(grid):
    shared = {name: grid[f"peak_{name}"] for name in ("window", "minutes") if f"peak_{name}" in grid}
    for way in ("import", "export"):
        price = grid.get(f"peak_{way}_price", 0)
        squared = grid.get("peak_squared_price", 0) if way == "import" else 0
        so_far = grid.get(f"peak_{way}_so_far_kw", 0)
        if price or squared:
            yield {"direction": way, "price": price, "squared_price": squared, "so_far_kw": so_far, **shared}
    yield from grid.get("peaks", [])


def interval_means(home, charge, power):
    """The start and the mean power of each interval that the meter reads."""
    counts = home.series(charge, "window", 1)
    if "minutes" not in charge:
        return [(home.edges[t], power[t]) for t in home.periods if counts[t]]
    length, now = charge["minutes"] / 60, home.clock(0)
    start = -((now.hour * 3600 + now.minute * 60 + now.second) % (charge["minutes"] * 60)) / 3600
    means, drawn = [], charge.get("drawn_kwh", 0.0)
    while start < home.end - EPSILON:
        kwh = sum(power[t] * home.overlap(t, start, start + length) for t in home.periods if counts[t])
        means.append((start, (kwh + drawn) * (1 / length)))
        start, drawn = start + length, 0.0
    return means


def mean_of_highest(values, count):
    return sum(sorted(values, reverse=True)[:count]) / count


def billing_periods(home, charge, flows):
    means = interval_means(home, charge, flows[charge.get("direction", "import") + "_kw"])
    reset = home.time(charge["resets_at"]) - EPSILON if "resets_at" in charge else math.inf
    count = charge.get("mean_of_days", 1)
    for is_current in (True, False):
        so_far = charge.get("so_far_kw", 0.0) if is_current else 0.0
        earlier = charge.get("earlier_days_kw", []) if is_current else []
        days = {home.clock(0).date(): [so_far]}
        for start, kw in means:
            if (start < reset) == is_current:
                days.setdefault(home.clock(start).date(), []).append(kw)
        paid = max(charge.get("free_kw", 0.0), mean_of_highest([*earlier, so_far], count))
        yield BillingPeriod([*days.values(), *([kw] for kw in earlier)], count, paid)


def model(program, grid, flows):
    for charge in charges(grid):
        for billing in billing_periods(program, charge, flows):
            # The sum of the k highest values is the least k·cut + Σ max(0, value − cut) over all cuts.
            cut, paid = program.number(), billing.paid_kw
            above = program.sum(program.positive_part(*(kw - cut for kw in day)) for day in billing.days)
            peak = program.positive_part(cut + above * (1 / billing.count))
            program.costs.append(charge.get("price", 0.0) * program.positive_part(peak - paid))
            if charge.get("squared_price"):
                square = program.positive_part(*(2 * kw * peak - kw**2 - paid**2 for kw in TANGENTS_KW))
                program.costs.append(charge["squared_price"] * square)
            for step in charge.get("steps", []):
                if paid <= step["above_kw"]:
                    taken = program.choice()
                    program.at_most(peak, step["above_kw"] + BIG_KW * taken)
                    program.costs.append(step["price"] * taken)


def replay(ledger, grid, flows):
    for charge in charges(grid):
        for billing in billing_periods(ledger, charge, flows):
            peak, paid = mean_of_highest([max(day) for day in billing.days], billing.count), billing.paid_kw
            ledger.bill += charge.get("price", 0) * max(0.0, peak - paid)
            ledger.bill += charge.get("squared_price", 0) * max(0.0, peak**2 - paid**2)
            ledger.bill += sum(s["price"] for s in charge.get("steps", []) if paid <= s["above_kw"] < peak - SLACK / 10)
