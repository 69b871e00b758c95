"""Every form of series. A load's planned power shows what each period was given."""

import random

import pytest

from tests.core.support import at, battery, car, grid, load, near, output, plan, pool, refusal, room, scenario, solar


def segment(start, end, value):
    return {"start": at(start), "end": at(end), "value": value}


def points(*pairs):
    return [{"datetime": at(hours), "value": value} for hours, value in pairs]


def clock(opens, closes, value, **filters):
    return {"from": opens, "to": closes, "value": value, **filters}


def means(hours, series, **fields):
    return output(plan(hours, grid(0.2), load(series), **fields), "house.power_kw")


def limits(hours, series):
    """A pool that is paid to run takes all that its limit allows."""
    return output(plan(hours, grid(-1), pool(max_power_kw=series)), "pool.power_kw")


def hours_on(powers):
    return [hour for hour, kw in enumerate(powers) if kw > 0]


def test_period_takes_the_time_weighted_mean():
    assert means(2, [segment(0, 0.25, 4), segment(0.25, 2, 2)]) == near([2.5, 2])


def test_segments_may_be_unsorted_and_reach_past_the_horizon():
    assert means(2, [segment(1, 9, 3), segment(-5, 1, 1), segment(9, 12, 7)]) == near([1, 3])


def test_segment_with_a_duration():
    assert means(2, [{"start": at(0), "duration": "PT90M", "value": 2}, segment(1.5, 2, 4)]) == near([2, 3])


@pytest.mark.parametrize("one_o_clock", ["2026-01-15T00:00:00Z", "2026-01-15T01:00:00", "2026-01-15T11:00:00+11:00"])
def test_instant_in_any_offset_or_none(one_o_clock):
    assert means(2, [segment(0, 1, 1), {"start": one_o_clock, "end": at(2), "value": 3}]) == near([1, 3])


def test_points_hold_and_the_last_lasts_as_long_as_the_one_before():
    assert means(5, points((0, 1), (1, 2), (3, 4))) == near([1, 2, 2, 4, 4])
    assert refusal(scenario(6, grid(0.2), load(points((0, 1), (1, 2), (3, 4))))).field == "power_kw"


def test_linear_points():
    assert means(3, {"values": points((0, 0), (2, 4)), "between": "linear"}) == near([1, 3, 4])


def test_uneven_periods():
    series = [segment(0, 0.5, 1), segment(0.5, 2, 4)]
    assert means(None, series, period_minutes=[0.5, 14.5, 45]) == near([1, 1, 3])


def test_sum_of_different_forms():
    assert means(3, {"sum": [1, [0, 1, 2], [clock("01:00", "02:00", "500 W")]]}) == near([1, 2.5, 3])


def test_clock_segment_over_midnight_began_yesterday():
    assert hours_on(means(24, [clock("22:00", "02:00", 1)])) == [0, 1, 22, 23]


def test_days_name_the_day_on_which_a_segment_starts():
    assert hours_on(means(72, [clock("23:00", "01:00", 1, days=["wed", "fri"])])) == [0, 47, 48]


def test_clock_segment_that_ends_as_it_starts_lasts_a_day():
    assert hours_on(means(48, [clock("06:00", "06:00", 1, days=["thu"])])) == list(range(6, 30))


def test_clock_segment_to_24_00():
    assert hours_on(means(26, [clock("22:00", "24:00", 1)])) == [22, 23]


@pytest.mark.parametrize("january", [1, "jan"])
def test_months_are_of_the_day_on_which_a_segment_starts(january):
    powers = means(48, [clock("23:00", "01:00", 1, months=[january])], start="2026-01-31T12:00:00+01:00")
    assert hours_on(powers) == [11, 12]


def test_clock_times_are_in_the_time_zone_and_not_the_offset_of_the_start():
    assert hours_on(means(4, [clock("02:00", "03:00", 1)], start="2026-01-15T00:00:00Z")) == [1]


def test_limit_takes_the_tightest_value_in_the_period():
    assert limits(2, [segment(0, 0.9, 3), segment(0.9, 2, 1)]) == near([1, 1])


def test_overlapping_limits_take_the_tightest():
    assert limits(3, [segment(0, 3, 3), segment(1, 2, 1)]) == near([3, 1, 3])


def test_least_power_takes_the_highest_value_in_the_period():
    least = [segment(0, 0.1, 1.5), segment(0.1, 1, 0.5)]
    assert output(plan(1, grid(0.2), pool(min_power_kw=least, min_energy_kwh=0.1)), "pool.power_kw") == near([1.5])


def test_uncovered_time_has_the_default():
    assert limits(3, [segment(1, 2.5, 2)]) == near([0, 2, 0])
    capped = plan(2, grid(-1, import_limit_kw=[segment(0, 1, 1)]), pool())
    assert output(capped, "pool.power_kw") == near([1, 2])


def test_battery_direction_is_zero_where_no_limit_covers():
    result = plan(3, grid(-1), car(max_charge_kw=[segment(1, 2, 3)]))
    assert output(result, "car.charge_kw") == near([0, 3, 0])


@pytest.mark.parametrize(
    ("missing", "expected"),
    [("hold", [1, 5, 3, 3, 3]), ("conservative", [1, 5, 3, 5, 5]), ("profile", [1, 5, 3, 3, 3])],
)
def test_missing_strategy_fills_and_the_plan_says_from_when(missing, expected):
    result = plan(5, grid(0.2), load({"values": points((0, 1), (1, 5), (2, 3)), "missing": missing}))
    assert output(result, "house.power_kw") == near(expected)
    assert result["estimates"] == [{"device": "house", "field": "power_kw", "from": at(3)}]


def test_zero_fills_and_is_no_estimate():
    result = plan(3, grid(0.2), load({"values": [segment(1, 2, 4)], "missing": "zero"}))
    assert (output(result, "house.power_kw"), result["estimates"]) == (near([0, 4, 0]), [])


def test_nothing_is_an_estimate_where_all_is_known():
    assert plan(2, grid({"values": [segment(0, 2, 0.2)], "missing": "hold"}))["estimates"] == []


def test_hold_bridges_a_gap_in_the_middle():
    assert means(3, {"values": [segment(0, 1, 1), segment(2, 3, 4)], "missing": "hold"}) == near([1, 1, 4])


def test_profile_takes_the_mean_at_that_clock_time_or_else_of_everything():
    known = [segment(-48, -47, 1), segment(-24, -23, 3), segment(-23, -22, 8)]
    assert means(3, {"values": known, "missing": "profile"}) == near([2, 8, 4])


def test_conservative_is_what_is_worst_for_the_home():
    def known(first, second):
        return {"values": points((0, first), (1, second)), "missing": "conservative"}

    assert plan(3, grid(known(0.5, 0.1)), load([0, 0, 1]))["bill"] == near(0.5)
    assert plan(3, grid(1, export_price=known(0.1, 0.3)), solar([0, 0, 1]))["bill"] == near(-0.1)
    assert output(plan(3, grid(1), solar(known(1, 4))), "roof.power_kw") == near([1, 4, 1])
    assert limits(3, known(1, 2)) == near([1, 2, 1])


@pytest.mark.parametrize(
    "ends_early", [[segment(0, 1, 1)], {"values": [segment(0, 1, 1)], "missing": "refuse"}, [segment(1, 2, 1)]]
)
@pytest.mark.parametrize(
    ("make", "field"),
    [
        (grid, "import_price"),
        (lambda series: grid(0.2, export_price=series), "export_price"),
        (solar, "forecast_kw"),
        (load, "power_kw"),
        (lambda series: room(outdoor_c=series), "outdoor_c"),
    ],
)
def test_forecast_that_leaves_time_uncovered_is_refused(make, field, ends_early):
    device = make(ends_early)
    error = refusal(scenario(2, device))
    assert (error.device, error.field) == (device["name"], field)


@pytest.mark.parametrize(
    "parts",
    [
        [[segment(0, 1, 1)], 0.1],
        [[segment(1, 2, 1), segment(2, 3, 2)], 0.1],
        [0.1, [segment(0, 1, 1), segment(1, 2, 2)]],
        [0.1, points((0, 1), (1, 2))],
        [0.1, {"values": [segment(0, 1, 1)], "missing": "refuse"}],
        [[clock("00:00", "01:00", 1)], [clock("01:00", "02:00", 1)]],
    ],
)
def test_fee_does_not_hide_a_forecast_that_leaves_time_uncovered(parts):
    assert "has no value for" in refusal(scenario(3, grid({"sum": parts}))).cause


@pytest.mark.parametrize(
    ("surcharge", "bill"), [([segment(0, 1, 1)], 1.3), ([segment(1, 1.5, 1), segment(2, 3, 2)], 2.8), ([], 0.3)]
)
def test_dated_surcharge_adds_nothing_outside_its_times(surcharge, bill):
    assert plan(3, grid({"sum": [0.1, surcharge]}), load(1))["bill"] == near(bill)


def test_between_clock_segments_export_pays_nothing_but_import_is_refused():
    evening = [clock("01:00", "02:00", 0.3)]
    assert plan(2, grid(1, export_price=evening), solar(1))["bill"] == near(-0.3)
    assert refusal(scenario(2, grid(evening))).field == "import_price"


def levels(hours, price, **fields):
    return output(plan(hours, grid(price), battery(**fields)), "battery.energy_kwh")


FALLING = [0.4, 0.3, 0.2, 0.1]


def test_level_applies_after_the_start():
    assert levels(2, 0.2, minima_kwh=3) == near([0, 3, 3])


def test_level_list_is_for_each_period_s_end():
    assert levels(4, FALLING, minima_kwh=[None, 2, None, 5]) == near([0, 0, 2, 2, 5])


def test_level_segment_includes_both_ends():
    assert levels(4, -1, max_discharge_kw=0, maxima_kwh=[segment(1, 3, 2)])[3:] == near([2, 7])
    assert levels(4, FALLING, minima_kwh=[segment(2, 3, 4)]) == near([0, 0, 4, 4, 4])


@pytest.mark.parametrize("instant", [{"datetime": at(3), "value": 4}, {"at": "03:00", "value": "40%"}])
@pytest.mark.parametrize("wrap", [lambda one: one, lambda one: [one]], ids=["alone", "listed"])
def test_level_at_an_instant(instant, wrap):
    assert levels(4, FALLING, minima_kwh=wrap(instant)) == near([0, 0, 0, 4, 4])


def test_instant_between_boundaries_is_held_against_the_interpolated_level():
    assert levels(2, [0.4, 0.1], minima_kwh=points((1.5, 2))) == near([0, 0, 4])


def test_instants_outside_the_horizon_are_ignored():
    assert levels(2, 0.2, minima_kwh=points((-1, 9), (0, 9), (2.01, 9))) == near([0, 0, 0])


@pytest.mark.parametrize(
    ("when", "kwh"), [({"days": ["thu"]}, 4), ({"days": ["fri"]}, 0), ({"months": [1]}, 4), ({"months": ["feb"]}, 0)]
)
def test_clock_instant_on_some_days_or_months(when, kwh):
    assert levels(4, FALLING, minima_kwh=[{"at": "03:00", "value": 4, **when}])[-1] == near(kwh)


def test_overlapping_levels_take_the_tightest():
    assert levels(2, 0.2, minima_kwh=[segment(0, 2, 1), segment(1, 1.5, 3)]) == near([0, 3, 3])


@pytest.mark.parametrize("seed", range(5))
def test_many_overlapping_limits_and_levels_take_the_tightest(seed):
    dice = random.Random(seed)
    spans = [(start, start + dice.randint(1, 20), dice.uniform(0.1, 2)) for start in dice.choices(range(-5, 40), k=12)]
    segments = [segment(*span) for span in spans]
    lowest = [min((kw for start, end, kw in spans if start <= hour < end), default=0) for hour in range(40)]
    assert limits(40, segments) == near(lowest)
    highest = [max((kwh for start, end, kwh in spans if start <= hour <= end), default=0) for hour in range(1, 41)]
    result = plan(40, grid([1 - hour / 100 for hour in range(40)]), load(9), battery(minima_kwh=segments))
    assert output(result, "battery.energy_kwh")[1:] == near(highest)
