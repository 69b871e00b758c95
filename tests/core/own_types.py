"""Device types for the tests, and short ways to plan with them."""

import wattahead

from tests.core.support import scenario, solve


def own(**fields):
    return {"type": "own", "name": "it", **fields}


def planner(declare):
    return wattahead.Planner(device_types={"own": declare})


def plan(declare, hours, *devices, **fields):
    result = solve(scenario(hours, *devices, **fields), planner(declare))
    assert result["status"] == "optimal"
    return result


def fallback(declare, hours, *devices, **fields):
    cancelled = planner(declare)
    cancelled.cancel()
    made = cancelled.plan(scenario(hours, *devices, **fields))
    assert made.as_dict()["status"] == "fallback"
    assert made._replay.ledger.faults == []
    return made.as_dict()


def store(device):
    """Some of the built-in battery's fields, with the same meanings."""
    max_kw = device.series("max_power_kw", "kW", default=0, take="lowest")
    efficiency = device.quantity("roundtrip_efficiency", "ratio", default=1, high=1) ** 0.5
    min_kw = device.series("min_charge_kw", "kW", default=0, take="highest")
    device.flow("charge_kw", "draw", max_kw=max_kw, min_kw=min_kw)
    device.flow("discharge_kw", "supply", max_kw=max_kw, price=device.series("discharge_cost", "/kWh", default=0))
    device.never_together("charge_kw", "discharge_kw")
    device.stock(
        "energy_kwh",
        {"charge_kw": efficiency, "discharge_kw": -1 / efficiency},
        capacity_kwh=device.quantity("capacity_kwh", "kWh"),
        initial_kwh=device.quantity("initial_kwh", "kWh", default=0, share_of="capacity_kwh"),
        usage_kw=device.series("usage_kw", "kW", default=0),
        retention_per_hour=device.series("retention_per_hour", "ratio", default=1),
        final_value=device.quantity("final_value", "/kWh"),
        minima_field="minima_kwh",
        maxima_field="maxima_kwh",
        targets_field="targets_kwh",
    )


def electrolyser(device):
    """Off, or 2 to 4 kW, of which half reaches a tank of 3 kWh. Gas is delivered from the tank."""
    demand_kw = device.series("demand_kw", "kW")
    device.flow("power_kw", "draw", min_kw=2, max_kw=4)
    device.flow("delivery_kw", "internal", max_kw=10)
    device.stock("tank_kwh", {"power_kw": 0.5, "delivery_kw": -1}, capacity_kwh=3)
    device.limit("demand_kw", {"delivery_kw": 1}, at_least=demand_kw, at_most=demand_kw)


def engine(device):
    """Its heat is tied to its power by a limit, and goes to a tank of 6 kWh that a boiler can fill too."""
    device.flow("power_kw", "supply", min_kw=1, max_kw=2, price=0.28)
    device.flow("heat_kw", "internal", max_kw=4)
    device.flow("boiler_kw", "internal", max_kw=8, price=0.1)
    device.limit("ratio", {"power_kw": 2, "heat_kw": -1}, at_least=0, at_most=0)
    device.stock("tank_kwh", {"heat_kw": 1, "boiler_kw": 1}, capacity_kwh=6, usage_kw=device.series("demand_kw", "kW"))


def tankless_engine(device):
    demand_kw = device.series("demand_kw", "kW")
    device.flow("power_kw", "supply", min_kw=1, max_kw=2, price=0.28)
    device.flow("boiler_kw", "internal", max_kw=8, price=0.1)
    device.limit("demand_kw", {"power_kw": 2, "boiler_kw": 1}, at_least=demand_kw, at_most=demand_kw)


def two_heaters(device):
    for name in ("upper_kw", "lower_kw"):
        device.flow(name, "draw", min_kw=2, max_kw=2)
    demand_kw = device.series("demand_kw", "kW")
    device.stock("tank_kwh", {"upper_kw": 1, "lower_kw": 0.9}, capacity_kwh=6, initial_kwh=3, usage_kw=demand_kw)
