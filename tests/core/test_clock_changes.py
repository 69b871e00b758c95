"""Periods are real elapsed time, and clock times follow the zone."""

from itertools import pairwise

import pytest

from tests.core.support import car, grid, load, near, output, plan, solve, washer

SPRING = "2026-03-29T00:00:00+01:00"  # 02:00 becomes 03:00
AUTUMN = "2026-10-25T00:00:00+02:00"  # 03:00 becomes 02:00


def powers(start, opens, closes, **fields):
    series = [{"from": opens, "to": closes, "value": 1}]
    return output(plan(6, grid(0.2), load(series), start=start, **fields), "house.power_kw")


@pytest.mark.parametrize(
    ("start", "times"),
    [
        (SPRING, ["00:00:00+01:00", "01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00"]),
        ("2026-10-25T01:00:00", ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00", "03:00:00+01:00"]),
    ],
)
def test_boundaries_carry_their_own_offset(start, times):
    assert [text[11:] for text in plan(3, grid(0.2), start=start)["boundaries"]] == times


def test_without_a_zone_the_offset_of_the_start_holds():
    result = solve({"start": SPRING, "period_minutes": 60, "horizon_hours": 3, "devices": [grid(0.2)]})
    assert result["boundaries"][-1] == "2026-03-29T03:00:00+01:00"


def test_night_window_is_an_hour_shorter_in_spring_and_longer_in_autumn():
    assert powers(SPRING, "01:00", "04:00") == near([0, 1, 1, 0, 0, 0])
    assert powers(AUTUMN, "01:00", "04:00") == near([0, 1, 1, 1, 1, 0])


def test_skipped_time_is_read_with_the_offset_before_the_change():
    assert powers(SPRING, "02:30", "05:00") == near([0, 0, 0.5, 1, 0, 0])


def test_repeated_time_is_its_first_pass():
    assert powers(AUTUMN, "02:30", "04:00") == near([0, 0, 0.5, 1, 1, 0])


def test_half_hour_change_on_lord_howe():
    found = powers("2026-10-04T00:00:00+10:30", "01:00", "04:00", time_zone="Australia/Lord_Howe")
    assert found == near([0, 1, 1, 0.5, 0, 0])


def test_day_and_night_tariff_covers_both_changes():
    tariff = [{"from": "02:00", "to": "07:00", "value": 0.1}, {"from": "07:00", "to": "02:00", "value": 0.3}]
    assert plan(23, grid(tariff), load(1), start=SPRING)["bill"] == near(4 * 0.1 + 19 * 0.3)
    assert plan(25, grid(tariff), load(1), start=AUTUMN)["bill"] == near(6 * 0.1 + 19 * 0.3)


def test_departure_at_a_clock_time_comes_an_hour_sooner_in_spring():
    result = plan(6, grid([0.6, 0.5, 0.4, 0.3, 0.2, 0.1]), car(minima_kwh=[{"at": "05:00", "value": 5}]), start=SPRING)
    assert output(result, "car.charge_kw") == near([0, 0, 0, 5, 0, 0])


def test_run_lasts_its_real_hours():
    result = plan(6, grid(0.2), washer(duration_hours=4), start=AUTUMN)
    assert output(result, "washer.end") == "2026-10-25T03:00:00+01:00"


def test_profile_fills_by_the_clock_across_a_change():
    known = [
        {"start": "2026-03-28T00:00:00+01:00", "end": "2026-03-28T04:00:00+01:00", "value": 1},
        {"start": "2026-03-28T04:00:00+01:00", "end": SPRING, "value": 5},
    ]
    result = plan(5, grid(0.2), load({"values": known, "missing": "profile"}), start=SPRING)
    assert output(result, "house.power_kw") == near([1, 1, 1, 5, 5])


def test_peak_hours_follow_the_local_clock_in_a_half_hour_zone():
    result = plan(
        2,
        grid(0, peak_import_price=1, peak_minutes=60),
        load([0, 4, 4, 0]),
        start="2026-01-15T00:00:00+05:30",
        time_zone="Asia/Kolkata",
        period_minutes=30,
    )
    assert result["bill"] == near(2)


def test_each_pass_of_a_repeated_hour_is_its_own_peak_interval():
    result = plan(5, grid(0, peak_import_price=1, peak_minutes=60), load([0, 0, 4, 3, 0]), start=AUTUMN)
    assert result["bill"] == near(4)


@pytest.mark.parametrize("step", [15, 30])
def test_table_of_the_day_loses_only_the_skipped_hour_in_spring(step):
    """Each slot holds its own clock time in hours."""
    times = [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60 + 1, step)]
    table = [{"from": a, "to": b, "value": n * step / 60} for n, (a, b) in enumerate(pairwise(times))]
    found = output(plan(4, grid(0.2), load(table), start=SPRING, period_minutes=step), "house.power_kw")
    assert found == near([minute / 60 for minute in range(0, 300, step) if not 120 <= minute < 180])
