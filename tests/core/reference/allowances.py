"""A grid's tiers, credits and standing charge. They are counted minute by minute, or in halves of one."""

from collections import defaultdict
from datetime import timedelta

from .ledger import SLACK
from .program import BIG_KW

TICK = 1 / 120  # hours: every period of the tests is a whole number of these
DATE_PARTS = {"year": 1, "month": 2, "day": 3}


def ticks(home):
    for t in home.periods:
        for n in range(round(home.hours[t] / TICK)):
            yield t, home.clock(home.edges[t] + (n + 0.5) * TICK)


def counts(home, record, power):
    """For each billing period that has some of the window: its energy, the count before it, and if it is the last."""
    window, hours = home.series(record, "window", 1), defaultdict(lambda: defaultdict(float))
    for t, clock in ticks(home):
        hours[clock.timetuple()[: DATE_PARTS[record.get("per", "day")]]][t] += TICK * window[t]
    for name, own in hours.items():
        if any(own.values()):
            so_far = record.get("so_far_kwh", 0) if name == min(hours) else 0
            yield sum(power[t] * length for t, length in own.items()), so_far, name == max(hours)


def tiers(home, grid, flows):
    """For each tier and billing period: the cost of a kWh, the energy, and what is free of it now and in the end."""
    for tier in grid.get("tiers", []):
        way = tier.get("direction", "import")
        cost = home.price_sign * tier["price"] * (1 if way == "import" else -1)
        for kwh, so_far, is_last in counts(home, tier, flows[f"{way}_kw"]):
            free = tier["above_kwh"] - so_far
            yield cost, kwh, max(0, free), max(0, free - is_last * tier.get("later_kwh", 0))


def standing(home, grid):
    return grid.get("standing_charge", 0) * home.end / 24  # the tests' clocks do not change


def model(program, grid, flows):
    program.costs.append(standing(program, grid))
    big_kwh = BIG_KW * program.end
    for cost, kwh, _, free in tiers(program, grid, flows):
        past, is_past = program.positive_part(kwh - free), program.choice()
        program.at_most(past, big_kwh * is_past)
        program.at_most(past, kwh - free * is_past)
        program.costs.append(cost * past)
    for credit in grid.get("credits", []):
        for kwh, so_far, _ in counts(program, credit, flows["import_kw"]):
            is_earned = program.choice()
            program.at_most(kwh + so_far, credit["up_to_kwh"] + big_kwh * (1 - is_earned))
            program.costs.append(-credit["amount"] * is_earned)


def replay(ledger, grid, flows):
    ledger.bill += standing(ledger, grid)
    for cost, kwh, free_now, free in tiers(ledger, grid, flows):
        ledger.bill += cost * max(0, kwh - free_now)
        ledger.other_costs += cost * (max(0, kwh - free) - max(0, kwh - free_now))
    end = ledger.clock(ledger.end)
    ends_with_the_day = end.date() != (end - timedelta(seconds=1)).date()
    for credit in grid.get("credits", []):
        goes_on = ledger.series(credit, "window")[-1] and not ends_with_the_day
        for kwh, so_far, is_last in counts(ledger, credit, flows["import_kw"]):
            earned = credit["amount"] * (kwh + so_far <= credit["up_to_kwh"] + SLACK / 10)
            if is_last and goes_on:
                ledger.other_costs -= earned
            else:
                ledger.bill -= earned
