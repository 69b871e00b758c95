"""What the site counts from its meters: energy delivered, time on and off, and the billing period's peak."""

import pytest

PEAK = {"import_price": 0.3, "peak_import_price": 4, "peak_minutes": 15}
HOUSE = ("load", {"power_kw": 1})


def asked(home, name):
    return next(each for each in home.entry.runtime_data.published.site.scenario["devices"] if each["name"] == name)


def peak(home, *keys):
    return [asked(home, "Grid")["peaks"][0][key] for key in keys]


async def set_up(home, grid, **devices):
    await home.set_up({"Grid": ("grid", grid), "House": HOUSE, **devices}, horizon_hours=2)


async def read_at(home, unit, readings):
    for at, value in readings.items():
        await home.go_to(at)
        home.set("sensor.meter", value, unit)
    await home.action("replan")


@pytest.mark.parametrize(
    ("unit", "readings"),
    [
        ("W", {"10:10": 1000, "10:25": 0, "10:35": 0}),
        ("kWh", {"10:10": 0, "10:20": 0.15, "10:25": 0.25, "10:35": 0.25}),
    ],
)
async def test_a_flexible_load_is_counted_by_its_meter(home, unit, readings):
    home.set("sensor.meter", 0, unit)
    pool = {"max_power_kw": 1, "needs": [{"from": "10:00", "to": "12:00", "value": 1.5}], "meter": ["sensor.meter"]}
    await set_up(home, {"import_price": 0.3}, Pool=("deferrable_load", pool))
    await read_at(home, unit, readings)
    await home.reload()
    assert home.state("sensor.pool_energy_delivered") == 0.25
    assert sum(home.forecast("sensor.pool_planned_power")) / 12 == pytest.approx(1.25, abs=0.01)
    await home.go_to("12:00")
    assert home.state("sensor.pool_energy_delivered") == 0


@pytest.mark.parametrize("is_metered", [False, True])
async def test_a_load_that_is_on_or_off_stops_when_its_need_is_met(home, is_metered):
    needs = [{"from": "10:00", "to": "10:15", "value": 0.1}, {"from": "11:00", "to": "12:00", "value": 0.5}]
    pool = {"max_power_kw": 1, "min_power_kw": 1, "needs": needs} | ({"meter": ["sensor.meter"]} if is_metered else {})
    home.set("sensor.meter", 1000, "W")
    prices = [{"from": "10:00", "to": "10:10", "value": 0.1}, {"from": "10:10", "to": "10:00", "value": 0.3}]
    await home.wait(minutes=-2)
    await set_up(home, {"import_price": prices}, Pool=("deferrable_load", pool))
    shown = []
    for at in ("10:05", "10:06:29", "10:06:30"):
        await home.go_to(at)
        shown.append(home.state("binary_sensor.pool_should_run"))
    assert shown == ["on", "on", "off"]


async def test_time_on_and_off_is_the_meters(home):
    home.set("sensor.meter", 30, "W")
    pump = {"max_power_kw": 1, "min_power_kw": 1, "min_on_minutes": 30, "meter": ["sensor.meter"]}
    await set_up(home, {"import_price": 0.3}, Pump=("deferrable_load", pump))
    await read_at(home, "W", {"10:05": 31, "10:05:20": 980, "10:15": 990})
    await home.reload()
    assert (asked(home, "Pump")["on_for_minutes"], home.state("sensor.pump_planned_power")) == (10, 1)
    await read_at(home, "W", {"10:17": 30, "10:20": 31})
    assert asked(home, "Pump")["off_for_minutes"] == 3


@pytest.mark.parametrize(
    ("unit", "readings"),
    [
        ("kW", {"10:15": 9, "10:20": 3, "10:30": 6, "10:35": 6}),
        ("kWh", {"10:15": 0.1, "10:20": 0.85, "10:22": 0, "10:30": 1.35, "10:35": 1.85}),
    ],
)
async def test_the_peak_and_the_interval_under_way_come_from_the_grid_meter(home, unit, readings):
    home.set("sensor.meter", 0, unit)
    await set_up(home, PEAK | {"import_meter": ["sensor.meter"]})
    await read_at(home, unit, readings)
    await home.reload()
    assert peak(home, "so_far_kw", "drawn_kwh", "resets_at") == [5, 0.5, "2026-02-01T00:00:00+01:00"]
    assert home.state("sensor.grid_peak_so_far") == 5


async def test_a_typed_peak_lapses_and_the_new_month_starts_from_what_it_will_probably_reach(home):
    await set_up(home, PEAK | {"peak_import_so_far_kw": 5, "billing_day": 16})
    assert peak(home, "so_far_kw", "free_kw", "resets_at") == [5, 4.5, "2026-01-16T00:00:00+01:00"]
    await home.go_to("00:00", days=1)
    await home.reload()
    assert peak(home, "so_far_kw", "free_kw", "resets_at") == [0, 4.5, "2026-02-16T00:00:00+01:00"]


async def test_a_reported_peak_holds_while_its_sensor_is_away_and_not_into_the_next_month(home):
    await set_up(home, PEAK | {"peak_import_so_far_kw": home.set("sensor.meter", 3200, "W"), "billing_day": 16})
    await read_at(home, "W", {"10:10": 4100, "10:15": 4100, "10:20": "unavailable", "15:00": "unavailable"})
    assert peak(home, "so_far_kw") == [4.1]
    await read_at(home, "W", {"23:55": 4100, "24:00": 4100})
    assert peak(home, "so_far_kw") == [0]
    await read_at(home, "W", {"24:16": 1700})
    assert peak(home, "so_far_kw") == [1.7]


async def test_meters_that_report_one_after_the_other_add_up(home):
    phases = [f"sensor.phase_{n}" for n in range(3)]
    for at, total_kwh in (("10:02", 0), ("10:15", 0.1), ("10:30", 0.6)):
        await home.go_to(at)
        for phase in phases:
            await home.wait(milliseconds=1)
            home.set(phase, total_kwh, "kWh")
        if not home.entry:
            await set_up(home, PEAK | {"import_meter": phases})
    await home.go_to("10:35")
    assert home.state("sensor.grid_peak_so_far") == pytest.approx(6, abs=0.01)


@pytest.mark.parametrize(("step_kwh", "peak_kw"), [(0.02, 2), (0.1, 1.68)])
async def test_a_small_step_after_a_standstill_counts_from_the_meters_last_report(home, step_kwh, peak_kw):
    home.set("sensor.meter", 0, "kWh")
    await set_up(home, PEAK | {"import_meter": ["sensor.meter"]})
    await read_at(home, "kWh", {"10:15": 0, "10:18:15": step_kwh, "10:30": 0.5, "10:35": 0.6})
    assert home.state("sensor.grid_peak_so_far") == pytest.approx(peak_kw)
