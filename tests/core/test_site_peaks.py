"""A grid's peaks through their billing periods, and the counting of meters behind them."""

import pytest
from wattahead import ScenarioError
from wattahead.site.base.memory import Memory
from wattahead.site.base.metering import Mark, PowerSpan, Sample, count, energy_kwh
from wattahead.site.cycle.remembering import remember
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings
from wattahead.site.kinds.grid.headroom import peak_limits

from tests.core.site_support import (
    device,
    grid,
    instant,
    site,
    site_plan,
)
from tests.core.support import near, solve


def peaks_after(powers_kw, **values):
    """Each power holds from its time until the next. Gives the scenario's charges at the last time."""
    settings = site(device_settings("g", "grid", "Grid", {"import_price": 0.3, "import_meter": ["a.b"], **values}))
    samples = [Sample(instant(at), power_kw) for at, power_kw in powers_kw.items()]
    memory, now = remember(settings, Memory(), {}, samples[0].at), samples[-1].at
    memory = remember(settings, memory, {}, now, taken := {("g", "import_meter"): samples})
    assert remember(settings, memory, {}, now, taken) == memory
    scenario = build_scenario(settings, {}, memory, now).scenario
    solve(scenario)
    return scenario["devices"][0]["peaks"]


def test_only_power_within_the_window_sets_the_peak():
    powers_kw = {"2026-01-15T12:00": 9, "2026-01-15T15:00": 2, "2026-01-15T21:00": 8, "2026-01-15T23:00": 0}
    window = [{"from": "15:00", "to": "21:00", "value": 1}]
    assert peaks_after(powers_kw, peak_import_price=9, peak_minutes=30, peak_window=window)[0]["so_far_kw"] == 2


def test_one_signed_meter_gives_both_peaks():
    powers_kw = {"2026-01-15T12:00": -6, "2026-01-15T13:00": 2, "2026-01-15T14:00": 0}
    peaks = peaks_after(powers_kw, peak_import_price=1, peak_export_price=1)
    assert {each["direction"]: each["so_far_kw"] for each in peaks} == {"import": 2, "export": 6}


def test_a_mean_of_days_keeps_the_highest_days_and_todays_peak():
    powers_kw = {f"2026-01-{day}T00:00": kw for day, kw in zip(range(10, 15), (4, 1, 6, 5, 2), strict=True)}
    (peak,) = peaks_after(powers_kw | {"2026-01-14T02:30": 0}, peaks=[{"price": 9, "minutes": 60, "mean_of_days": 3}])
    assert (peak["earlier_days_kw"], peak["so_far_kw"], peak["drawn_kwh"]) == ([4, 5, 6], 2, 1)


@pytest.mark.parametrize(("more", "free_kw"), [({}, 3.6), ({"peak_expected_kw": 2}, 2.5), ({"peak_expected_kw": 7}, 7)])
def test_a_month_starts_from_the_lowest_of_the_last_three(more, free_kw):
    powers_kw = {f"2026-{month:02}-01T00:00": kw for month, kw in enumerate((3, 9, 4, 5, 0), 1)}
    (peak,) = peaks_after(powers_kw, peaks=[{"price": 4, "minutes": 60, "free_kw": 2.5}], **more)
    assert (peak["so_far_kw"], peak["free_kw"]) == (0, free_kw)


def test_a_billing_day_that_the_month_lacks_is_its_last():
    (peak,) = peaks_after({"2026-02-10T00:00": 0}, peak_import_price=4, billing_day=31)
    assert peak["resets_at"] == "2026-02-28T00:00:00+01:00"


def test_the_repeated_hour_has_intervals_of_its_own():
    (peak,) = peaks_after({"2026-10-25T01:00": 3, "2026-10-25T04:00": 0}, peak_import_price=4, peak_minutes=60)
    assert peak["so_far_kw"] == 3


@pytest.mark.parametrize("wrong", [{"billing_day": 1.5}, {"billing_day": 32}, {"peak_minutes": 0}])
def test_a_bad_value_is_refused_by_its_own_name(wrong):
    with pytest.raises(ScenarioError) as caught:
        peaks_after({"2026-02-10T00:00": 0}, peak_import_price=4, **wrong)
    assert [caught.value.field] == list(wrong)


@pytest.mark.parametrize(
    ("totals_kwh", "counted_kwh"),
    [
        ([50, 51, 0, 0.5, 1], 2),  # reset
        ([50, 0, 51], 1),  # 0 for a moment
        ([50, 51, 90_000, 90_001], 2),  # replaced
        ([50, None, 53], 3),  # away for a moment
        ([50, None, None, None, None, 60, 61], 1 + 25 / 60 * 6),  # away for long, and so as planned
    ],
)
def test_an_energy_meter_is_counted_through_its_faults(totals_kwh, counted_kwh):
    samples = [Sample(300 * step, total_kwh=total) for step, total in enumerate(totals_kwh)]
    flowed, _ = count(Mark(0), "meter", samples, [PowerSpan(0, 9000, 6)], samples[-1].at)
    assert energy_kwh(flowed) == near(counted_kwh)


def test_another_meter_starts_from_its_own_reading():
    flowed, mark = count(Mark(0, "old", total_kwh=5), "new", [Sample(3600, total_kwh=20)], [], 3600)
    assert (flowed, mark.total_kwh) == ([], 20)


NORWAY = {"minutes": 60, "mean_of_days": 3, "steps": [{"above_kw": 5, "price": 150}, {"above_kw": 10, "price": 200}]}


@pytest.mark.parametrize(("now", "days"), [("2026-02-01T00:00", 27), ("2026-02-27T12:00", 0), ("2026-02-28T12:00", 30)])
def test_the_days_after_the_horizon_are_counted(now, days):
    assert peaks_after({now: 0}, peaks=[NORWAY])[0]["later_days"] == days


def test_a_step_that_was_passed_last_month_is_not_expected_again():
    assert peaks_after({"2026-01-01T00:00": 9, "2026-02-01T00:00": 0}, peaks=[NORWAY])[0]["free_kw"] == 0


def test_the_live_limit_leaves_as_much_for_the_later_days():
    settings = site(grid(0.3, peaks=[NORWAY | {"earlier_days_kw": [6]}]), device("load", {"power_kw": 1}))
    plan = site_plan(build_scenario(settings, {}, Memory(), instant("2026-02-02T00:00"))).devices["grid"]
    assert [limit.level_kw for limit in peak_limits(plan)] == near([4.5])
