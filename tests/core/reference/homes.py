"""Seeded random homes. With the default range of periods they are small enough for the exact program."""

import random
from datetime import datetime, timedelta
from itertools import accumulate

from .switches import MODES

MIDNIGHT = datetime.fromisoformat("2026-02-01T00:00:00+01:00")
MONEY_FIELDS = ("price", "cost", "value", "saving")


class Dice(random.Random):
    """Draws the periods of a home, then whatever its devices need."""

    def __init__(self, label, periods):
        super().__init__(label)
        count = self.randint(*periods)
        self.minutes = [self.choice([15, 30, 60])] * count
        if self.chance(0.35):
            self.minutes = [self.choice([2.5, 7, 20])] + [self.choice([15, 30, 45, 60]) for _ in range(count - 1)]
        self.edges = list(accumulate(self.minutes, initial=0))
        self.span = int(self.edges[-1])
        self.start = MIDNIGHT - timedelta(minutes=self.choice([0, 60, 120, 130, 187, 600]))

    def chance(self, share):
        return self.random() < share

    def number(self, low, high):
        return round(self.uniform(low, high), 3)

    def numbers(self, low, high, zeros=0.0):
        return [0 if self.chance(zeros) else self.number(low, high) for _ in self.minutes]

    def series(self, low, high, zeros=0.0):
        return self.numbers(low, high, zeros) if self.chance(0.4) else self.number(low, high)

    def levels(self, low, high):
        """Per-period values, or one instant, in the later half, where they can mostly be reached."""
        if self.chance(0.5):
            return [{"datetime": self.at(self.randint(self.span // 2, self.span)), "value": self.number(low, high)}]
        return [
            self.number(low, high) if edge > self.span / 2 and self.chance(0.4) else None for edge in self.edges[1:]
        ]

    def at(self, minutes):
        return (self.start + timedelta(minutes=minutes)).isoformat()

    def some(self, share, **fields):
        """Each of the fields, with that chance."""
        return {name: value for name, value in fields.items() if self.chance(share)}

    def maybe(self, share, **fields):
        """All of the fields or none."""
        return fields if self.chance(share) else {}

    def home(self, devices):
        periods = {"period_minutes": self.minutes}
        return {"start": self.at(0), "time_zone": "Europe/Amsterdam", **periods, "devices": devices}


def _grid(dice, name="grid"):
    lowest = dice.choice([0.05, 0.05, -0.1, -0.4])
    buy = dice.numbers(lowest, 0.5)
    sell = dice.choice([0, 0.04, [round(price - 0.1, 3) for price in buy], dice.numbers(lowest - 0.1, 0.4)])
    limits = dice.some(
        0.2, limit_kw=dice.series(9, 15), import_limit_kw=dice.series(7, 12), export_limit_kw=dice.series(4, 8)
    )
    return {"type": "grid", "name": name, "import_price": buy, "export_price": sell, **limits}


def _solar(dice):
    return {"type": "solar", "name": "roof", "forecast_kw": dice.numbers(0, 5, 0.4), "curtailable": dice.chance(0.6)}


def _load(dice, name="house"):
    return {"type": "load", "name": name, "power_kw": dice.numbers(0.1, 2.5, 0.1)}


def _battery(dice, name="battery"):
    size = dice.number(4, 14)
    each_way = {"charge_efficiency": dice.series(0.8, 1), "discharge_efficiency": dice.series(0.8, 1)}
    own_limits = {"max_charge_kw": dice.series(1.5, 5, 0.1), "max_discharge_kw": dice.series(1.5, 5, 0.1)}
    return {
        "type": "battery",
        "name": name,
        "capacity_kwh": size,
        "initial_kwh": dice.choice([0, size, *(dice.number(0, size) for _ in range(4))]),
        **dice.choice([{"max_power_kw": dice.number(2, 5)}, own_limits, {"max_power_kw": 4, **own_limits}]),
        **dice.choice([{}, each_way, {"roundtrip_efficiency": dice.number(0.7, 0.98)}]),
        **dice.some(0.5, min_kwh=dice.number(0, 0.35 * size), max_kwh=dice.number(0.65 * size, size)),
        **dice.some(0.3, charge_cost=dice.series(0, 0.05), discharge_cost=dice.series(0, 0.05), charge_cost_fades=True),
        **dice.some(0.5, final_value=dice.number(0, 0.3)),
        **dice.some(0.2, minima_kwh=dice.levels(0, 0.45 * size), maxima_kwh=dice.levels(0.55 * size, size)),
        **dice.some(0.1, prefer_charging_sooner=True),
        **dice.some(0.1, targets_kwh=[{"datetime": dice.at(dice.span), "value": round(size / 2, 3)}]),
    }


def _run(dice, name):
    minutes = dice.randint(10, max(11, dice.span // 3))
    opens = dice.randint(0, dice.span // 4)
    window = dice.some(
        0.4,
        earliest_start=dice.at(opens),
        latest_start=dice.at(dice.randint(opens + 30, dice.span + 30)),
        finish_by=dice.at(dice.randint(opens + minutes + 30, dice.span + 60)),
    )
    when = dice.choice(
        [window] * 4 + [{**window, "start_on": "boundary"}, {"started_at": dice.at(-dice.randint(0, minutes - 1))}]
    )
    return {
        "type": "schedulable_load",
        "name": name,
        "power_kw": dice.number(0.5, 3),
        "duration_hours": minutes / 60,
        **when,
    }


def simple_home(seed, periods=(6, 32)):
    """A grid, solar, a load, a battery and up to two runs."""
    dice = Dice(f"simple {seed}", periods)
    runs = [_run(dice, name) for name in ("washer", "dryer")[: dice.randint(0, 2)]]
    return dice.home([_grid(dice), _solar(dice), _load(dice), _battery(dice), *runs])


def switching_home(seed, batteries, periods):
    """A simple home with a switch cost, some batteries of which two may be equal, and perhaps an on/off load."""
    dice = Dice(f"switching {seed} {batteries}", periods)
    stores = [
        _battery(dice, f"battery {n}") | dice.some(0.4, initial_mode=dice.choice(MODES)) for n in range(batteries)
    ]
    if dice.chance(0.3):
        stores[-1] = stores[0] | {"name": stores[-1]["name"]}
    pool = _pool(dice) | {"min_power_kw": dice.number(0.5, 1.4)} | dice.some(0.3, on_for_minutes=10)
    devices = [_grid(dice), _solar(dice), _load(dice), *stores, *[pool] * dice.chance(0.5)]
    return dice.home(devices) | {"switch_cost": dice.choice([0.01, 0.03, 0.1])}


def _tariff(dice, name):
    grid = _grid(dice, name)
    grid |= dice.maybe(0.25, import_limit_kw=dice.series(1, 4), import_breach_price=dice.number(0, 0.5))
    grid |= dice.maybe(0.25, export_limit_kw=dice.series(0, 2), export_breach_price=dice.number(0, 0.5))
    grid |= dice.maybe(0.2, carbon_g_per_kwh=dice.series(50, 600), carbon_price=dice.number(0, 0.3))
    if dice.chance(0.5):
        grid |= dice.some(0.6, peak_import_price=dice.number(0, 1), peak_export_price=dice.number(0, 0.3))
        grid |= dice.some(0.3, peak_import_so_far_kw=dice.number(0, 4), peak_export_so_far_kw=dice.number(0, 3))
        grid |= dice.some(0.3, peak_squared_price=dice.number(0, 0.1), peak_minutes=dice.choice([15, 30, 60]))
        grid |= dice.some(0.3, peak_window=[dice.randint(0, 1) for _ in dice.minutes])
    return grid


def _store(dice, name):
    store = _battery(dice, name)
    size = store["capacity_kwh"]
    store |= dice.some(0.25, min_charge_kw=dice.series(0.5, 1.4), min_discharge_kw=dice.series(0.5, 1.4))
    store |= dice.some(
        0.2, retention_per_hour=dice.series(0.9, 1), gain_kw=dice.series(0, 0.4), usage_kw=dice.series(0, 0.7)
    )
    store |= dice.maybe(0.2, minima_kwh=dice.levels(0, size), minima_breach_price=dice.number(0, 0.4))
    store |= dice.maybe(0.2, maxima_kwh=dice.levels(0, size), maxima_breach_price=dice.number(0, 0.4))
    for way in ("charge", "discharge"):
        priced = {f"max_{way}_kw": dice.series(1.5, 2), f"{way}_breach_price": dice.number(0, 0.1)}
        store |= dice.maybe(0.15, max_power_kw=5, **priced)
    if "roundtrip_efficiency" not in store:
        store |= dice.maybe(0.1, charge_efficiency=dice.series(2, 4), max_discharge_kw=0, min_discharge_kw=0)
    return store


def _appliances(dice):
    runs = []
    for name in ("washer", "dryer", "mixer")[: dice.choice([0, 1, 1, 2, 2, 3])]:
        run = _run(dice, name)
        if "started_at" not in run:
            shut = dice.randint(0, dice.span)
            run |= dice.some(0.25, forbidden=[{"start": dice.at(shut), "end": dice.at(shut + dice.span // 6)}])
            run |= dice.some(0.25, value=dice.number(0, 1))
            run |= dice.some(0.4, mode=dice.choice(["inflexible", "breakable"]))
            unbroken = [other["name"] for other in runs if other.get("mode") != "breakable"]
            run |= dice.some(0.4 if unbroken else 0, after=unbroken[-dice.randint(1, 2) :])
        if run.get("mode") != "breakable" and dice.chance(0.3):
            minutes, kw = run.pop("duration_hours") * 60, run.pop("power_kw")
            phases = ((0.3, kw), (0.5, dice.choice([0, 0.2])), (0.2, dice.number(1, 3)))
            run["profile"] = [{"minutes": share * minutes, "power_kw": power} for share, power in phases]
        runs.append(run)
    return runs


def _pool(dice):
    kwh = dice.span / 60
    return {
        "type": "deferrable_load",
        "name": "pool",
        "max_power_kw": dice.series(1.5, 3, 0.2),
        **dice.some(0.6, min_power_kw=dice.series(0.5, 1.4), min_energy_kwh=dice.number(0, 0.6 * kwh)),
        **dice.some(0.4, max_energy_kwh=dice.number(0.8 * kwh, 2 * kwh), energy_value=dice.number(0, 0.3)),
    }


def _room(dice):
    cools = dice.chance(0.3)
    return {
        "type": "thermal_load",
        "name": "room",
        "initial_c": dice.number(20, 22),
        "min_c": dice.choice([19, dice.levels(18, 21)]),
        "max_c": dice.choice([24, dice.levels(22, 25)]),
        "outdoor_c": dice.series(26, 35) if cools else dice.series(-5, 12),
        "capacity_kwh_per_c": dice.number(2, 8),
        "conductance_kw_per_c": dice.number(0.05, 0.25),
        "efficiency": dice.series(-4, -2) if cools else dice.series(2, 4),
        "max_power_kw": dice.series(2, 3),
        **dice.some(0.4, min_power_kw=dice.series(0.4, 1), gain_kw=dice.series(0, 0.5)),
    }


def _mixed(dice):
    roof, store = _solar(dice), _store(dice, "battery")
    devices = [_tariff(dice, "grid"), roof, _load(dice), store, *_appliances(dice)]
    lights = {**_load(dice, "lights"), "shed_price": dice.number(0, 0.5)}
    extras = [
        (0.25, _tariff(dice, "meter")),
        (0.25, _store(dice, "car")),
        (0.3, lights),
        (0.5, _pool(dice)),
        (0.4, _room(dice)),
    ]
    devices += [device for share, device in extras if dice.chance(share)]
    if dice.chance(0.35):
        roof["node"] = store["node"] = "dc"
        link = {
            "type": "connection",
            "name": "inverter",
            "source": "dc",
            "target": "home",
            "limit_kw": dice.series(3, 6),
        }
        link |= dice.some(0.7, reverse_limit_kw=dice.series(1, 5), efficiency=dice.number(0.85, 1))
        devices.append(link | dice.some(0.3, price=dice.series(0, 0.05), reverse_price=dice.series(0, 0.05)))
    dice.shuffle(devices)
    return dice.home(devices) | dice.some(0.08, direction="max")


def mixed_home(seed, periods=(6, 12)):
    """Every type of device, with the fields that FlexMeasures and HAEO also have."""
    return _mixed(Dice(f"mixed {seed}", periods))


def _peak_charge(dice):
    steps = [{"above_kw": kw, "price": dice.number(0.1, 1)} for kw in (dice.number(1, 3), dice.number(3.5, 6))]
    charge = dice.choice([{"price": dice.number(0, 1)}, {"steps": steps}, {"squared_price": dice.number(0, 0.1)}])
    charge |= dice.some(0.2, direction="export", price=dice.number(0, 0.5))
    charge |= dice.some(0.4, free_kw=dice.number(0, 3), so_far_kw=dice.number(0, 5), minutes=dice.choice([15, 30, 60]))
    charge |= dice.some(0.4, resets_at=dice.at(dice.randint(1, dice.span + 30)))
    earlier = [dice.number(0, 5) for _ in range(dice.randint(0, 4))]
    return charge | dice.choice(
        [
            {},
            {"window": [dice.randint(0, 1) for _ in dice.minutes]},
            {"minutes": dice.choice([15, 60]), "drawn_kwh": dice.number(0, 1)},
            {"mean_of_days": dice.randint(2, 3), "earlier_days_kw": earlier},
        ]
    )


def _switching(dice, device, min_field):
    if not dice.chance(0.5):
        return {}
    times = dice.some(0.7, min_on_minutes=dice.choice([20, 60, 100]), min_off_minutes=dice.choice([20, 60, 100]))
    state = dice.choice([{}, {"on_for_minutes": dice.randint(1, 70)}, {"off_for_minutes": dice.randint(1, 70)}])
    if device["type"] == "battery" and state and min_field == "min_discharge_kw":
        state["on_direction"] = "discharge"
    return {min_field: dice.number(0.5, 1.4), **times, **state}


def _extend_grid(dice, grid):
    grid["peaks"] = [_peak_charge(dice) for _ in range(dice.randint(0, 2))]


def _extend_battery(dice, store):
    size = store["capacity_kwh"]
    levels = sorted(dice.sample(range(2, 11), dice.randint(2, 4)))
    powers = sorted((dice.number(0.3, 5) for _ in levels), reverse=True)
    curve = [{"level_kwh": round(size * n / 10, 3), "power_kw": kw} for n, kw in zip(levels, powers, strict=True)]
    store |= dice.some(0.25, charge_from_grid=False, discharge_to_grid=False, charge_curve=curve)
    if store.get("max_discharge_kw") != 0:
        store |= dice.maybe(0.15, soft_power_limits=True, max_power_kw=5)
        store |= _switching(dice, store, dice.choice(["min_charge_kw", "min_discharge_kw"]))


def _extend_pool(dice, pool):
    middle = dice.randint(dice.span // 3, 2 * dice.span // 3)
    spans = [(dice.choice([-60, 0, 10]), middle), (middle, dice.span + dice.choice([-10, 0, 20]))]
    needs = [{"start": dice.at(a), "end": dice.at(b), "value": dice.number(0.1, dice.span / 200)} for a, b in spans]
    pool |= dice.maybe(0.7, needs=needs, **dice.some(0.5, delivered_kwh=dice.number(0, 1)))
    pool |= dice.some(0.4, energy_breach_price=dice.number(0, 0.5)) | _switching(dice, pool, "min_power_kw")


def _extend_room(dice, room):
    room |= dice.some(0.5, comfort_breach_price=dice.series(0, 0.5)) | _switching(dice, room, "min_power_kw")


def _extend_connection(dice, link):
    link |= dice.some(0.7, reverse_efficiency=dice.number(0.7, 1))


def _extend_run(dice, run):
    if not run.keys() & {"started_at", "mode", "value"} and dice.chance(0.4):
        run["planned_start"] = dice.at(dice.choice(dice.edges[:-2]))
        run |= dice.some(0.7, move_saving=dice.number(0, 0.3))


EXTENSIONS = {
    "grid": _extend_grid,
    "battery": _extend_battery,
    "deferrable_load": _extend_pool,
    "thermal_load": _extend_room,
    "connection": _extend_connection,
    "schedulable_load": _extend_run,
}


def extended_home(seed, periods=(6, 10)):
    """A mixed home with peak tariffs, curves, needs, least times and breach prices that vary."""
    dice = Dice(f"extended {seed}", periods)
    home = _mixed(dice)
    for device in home["devices"]:
        for field in [field for field in device if field.endswith("_breach_price")]:
            device[field] = dice.series(0, 0.4)
        if device["type"] in EXTENSIONS:
            EXTENSIONS[device["type"]](dice, device)
    return home


def tiered_home(seed, periods=(6, 10)):
    """A mixed home whose grids have tiers of either sign, credits and standing charges."""
    dice = Dice(f"tiered {seed}", periods)
    home, hours = _mixed(dice), dice.span / 60

    def window():
        first = dice.randrange(len(dice.minutes))
        stop = first + dice.randint(1, len(dice.minutes) // 2)
        return [int(first <= t < stop) for t in range(len(dice.minutes))]

    def tier():
        counted = dice.some(0.4, window=window(), so_far_kwh=dice.number(0, 3), later_kwh=dice.number(0, 3))
        kind = {"direction": dice.choice(["import", "export"]), "per": dice.choice(["day", "month", "year"])}
        return {"above_kwh": dice.number(0, 2 * hours), "price": dice.number(-0.4, 0.4), **kind, **counted}

    def credit():
        earned = {"up_to_kwh": dice.choice([0, 0.06, dice.number(0, 3)]), "amount": dice.number(0, 1.5)}
        return {"window": window(), **earned, **dice.some(0.3, so_far_kwh=dice.number(0, 0.1))}

    for grid in (device for device in home["devices"] if device["type"] == "grid"):
        grid["tiers"] = [tier() for _ in range(dice.randint(0, 3))]
        grid["credits"] = [credit() for _ in range(dice.randint(0, 2))]
        grid |= dice.some(0.5, standing_charge=dice.number(-0.5, 2))
    return home


def sharing_home(seed, periods=(5, 8)):
    """A room, a tank and perhaps a pool, a battery and a run, which share a resource. The room may have a backup."""
    dice = Dice(f"sharing {seed}", periods)
    capacity, room, pool = dice.choice([1, 1, 2]), _room(dice), _pool(dice)
    tank = {"type": "battery", "name": "tank", "capacity_kwh": 12, "initial_kwh": 2, "max_discharge_kw": 0}
    tank |= {"max_charge_kw": dice.series(1.5, 3), "charge_efficiency": 2.5, "minima_kwh": dice.levels(2, 7)}
    tank |= _switching(dice, tank, "min_charge_kw") | dice.some(0.5, minima_breach_price=dice.number(0.1, 0.5))
    _extend_room(dice, room)
    room |= dice.maybe(0.6, backup_heat_kw=dice.series(1, 8, 0.2), backup_price=dice.series(0.02, 0.2))
    washer = _run(dice, "washer")
    washer |= {} if "started_at" in washer else {"start_on": "boundary"}
    users = [room, tank, *(each for each in (pool, _battery(dice), washer) if dice.chance(0.35))]
    for user in users:
        user["uses"] = {"compressor": dice.randint(1, capacity)}
    compressor = {"type": "resource", "name": "compressor", "capacity": capacity}
    devices = [_grid(dice), _solar(dice), _load(dice), compressor, *users]
    dice.shuffle(devices)
    return dice.home(devices)


def with_sales(home, seed):
    """The home with batteries that pay for their exports, or sell only sun, or both."""
    dice, devices = random.Random(f"sales {seed}"), []
    for device in home["devices"]:
        cost = {"export_cost": round(dice.uniform(0, 0.15), 3)}
        sun = {
            "discharge_to_grid": "solar",
            "initial_solar_kwh": round(dice.random() * device.get("initial_kwh", 0), 3),
        }
        is_first = not any(each["type"] == "battery" for each in devices)
        terms = dice.choice([cost, sun, sun | cost] + [{}] * (not is_first))
        devices.append(device | terms if device["type"] == "battery" else device)
    return home | {"devices": devices}


def with_running_loss(home, seed):
    """The home with a running loss in its first battery and most others, and with some net loads as small as that."""
    dice, devices = random.Random(f"running loss {seed}"), []
    for device in home["devices"]:
        is_first = not any(each["type"] == "battery" for each in devices)
        if device["type"] == "battery" and (is_first or dice.random() < 0.7):
            device = device | {"running_loss_kw": round(dice.uniform(0.02, 0.25), 3)}
        for field in device.keys() & {"power_kw", "forecast_kw"} if device["type"] in ("load", "solar") else ():
            if isinstance(device[field], list):
                device = device | {field: [round(kw * dice.choice([1, 0.1]), 3) for kw in device[field]]}
        devices.append(device)
    return home | {"devices": devices}


def impossible_home(seed, periods=(6, 10)):
    """A mixed home with one to three more wishes, each of which no plan can meet."""
    dice = Dice(f"impossible {seed}", periods)
    home = _mixed(dice)
    tank = {"type": "battery", "capacity_kwh": 100, "max_charge_kw": 2, "max_discharge_kw": 0}
    late = {"type": "schedulable_load", "power_kw": 2, "duration_hours": dice.span / 120}
    troubles = {
        "far target": {**tank, "minima_kwh": [{"datetime": dice.at(dice.randint(1, dice.span)), "value": 90}]},
        "dry tank": {**tank, "initial_kwh": 0.5, "usage_kw": dice.number(4, 6)},
        "boiling tank": {**tank, "initial_kwh": 99.5, "gain_kw": dice.number(1, 3)},
        "cold room": {**_room(dice), "initial_c": 5, "min_c": 20, "outdoor_c": 0, "efficiency": 2},
        "thirsty pool": {"type": "deferrable_load", "max_power_kw": 1, "min_energy_kwh": dice.span},
        "short window": {**late, "earliest_start": dice.at(10), "finish_by": dice.at(10 + dice.span // 4)},
        "no free time": {**late, "forbidden": [{"start": dice.at(dice.span // 3), "end": dice.at(dice.span)}]},
        "cut off": {**_load(dice), "power_kw": 1, "node": "shed"},
        "lone panel": {"type": "solar", "forecast_kw": 1, "node": "barn"},
        "furnace": {"type": "load", "power_kw": [40 * (t == 1) for t in range(len(dice.minutes))]},
    }
    chosen = dice.sample(sorted(troubles), dice.randint(1, 3))
    home["devices"] += [{**troubles[name], "name": name} for name in chosen]
    for grid in home["devices"]:
        if grid["type"] == "grid" and ("furnace" in chosen or dice.chance(0.4)):
            grid["limit_kw"] = dice.number(0.5, 4)
    return home


def in_currency(value, rate, field=""):
    """The same home with every sum of money multiplied by `rate`."""
    if isinstance(value, dict):
        is_level = value.keys() & {"datetime", "start"} and "value" in value
        return {key: item if is_level else in_currency(item, rate, key) for key, item in value.items()}
    if isinstance(value, list):
        return [in_currency(item, rate, field) for item in value]
    return value * rate if field.endswith(MONEY_FIELDS) else value
