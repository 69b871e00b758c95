"""Schedulable loads. The washer takes 2 kW for an hour unless said."""

import pytest

from tests.core.support import at, grid, load, near, output, plan, shortfalls, solar, washer

FALLING = [0.4, 0.3, 0.2, 0.1]
RISING = FALLING[::-1]


def run(prices, **fields):
    return plan(len(prices), grid(prices), washer(**fields))


def start(result):
    return output(result, "washer.start")


def powers(result):
    return output(result, "washer.power_kw")


def test_run_is_not_split_over_the_cheap_hours():
    result = run([0.1, 0.9, 0.2, 0.3], duration_hours=2)
    assert (start(result), output(result, "washer.end"), result["bill"]) == (at(2), at(4), near(1))


def test_part_period_gets_its_share():
    result = run([0.9, 0.2, 0.1, 0.9], duration_hours=1.25)
    assert (start(result), powers(result)) == (at(1.75), near([0, 0.5, 2, 0]))


def test_start_between_corners_where_the_sun_just_covers_it():
    result = plan(2, grid(0.3), solar([0.5, 1.5]), washer())
    assert (start(result), result["bill"]) == (at(0.75), near(0))


def test_start_on_a_boundary():
    assert start(run([0.9, 0.2, 0.1, 0.9], duration_hours=1.25, start_on="boundary")) == at(1)


@pytest.mark.parametrize(
    ("prices", "window", "hours"),
    [
        (RISING, {"earliest_start": at(1.5)}, 1.5),
        (RISING, {"earliest_start": at(-5)}, 0),
        (FALLING, {"latest_start": at(1.25)}, 1.25),
        (FALLING, {"finish_by": at(3.5)}, 2.5),
        (FALLING, {"finish_by": at(30)}, 3),
        (FALLING, {"earliest_start": at(1), "finish_by": at(2)}, 1),
        (FALLING, {"forbidden": [{"start": at(3.25), "end": at(3.5)}]}, 2.25),
        (RISING, {"forbidden": [{"from": "22:00", "to": "01:30"}]}, 1.5),
    ],
)
def test_window(prices, window, hours):
    result = run(prices, **window)
    assert (start(result), result["shortfalls"]) == (at(hours), [])


def test_window_that_opens_too_late_is_left_to_a_later_plan():
    result = run(FALLING, earliest_start=at(3.5))
    assert (start(result), output(result, "washer.end"), result["shortfalls"]) == (None, None, [])


def test_profile_puts_its_heavy_phase_in_the_cheap_hour():
    phases = [{"minutes": 30, "power_kw": 1}, {"minutes": 30, "power_kw": 0}, {"minutes": 60, "power_kw": 3}]
    assert powers(run([0.5, 0.4, 0.1, 0.5], profile=phases)) == near([0, 0.5, 3, 0])


def test_inflexible_run_starts_as_soon_as_it_may():
    assert start(run(FALLING, mode="inflexible", forbidden=[{"start": at(0.5), "end": at(1.25)}])) == at(1.25)


def test_breakable_run_takes_the_cheapest_periods_and_one_part():
    assert powers(run([0.1, 0.9, 0.3, 0.2], mode="breakable", duration_hours=2.5)) == near([2, 0, 1, 2])


def test_breakable_run_uses_only_periods_wholly_in_its_window():
    result = run([0.1, 0.3, 0.2, 0.1], mode="breakable", earliest_start=at(0.5), finish_by=at(3.5), latest_start=at(1))
    assert powers(result) == near([0, 0, 2, 0])


def test_run_under_way_finishes_where_it_is():
    result = run(FALLING, duration_hours=2, started_at=at(-0.5), earliest_start=at(2))
    assert (start(result), powers(result), result["shortfalls"]) == (at(-0.5), near([2, 1, 0, 0]), [])


def test_profile_under_way_goes_on_from_its_present_phase():
    phases = [{"minutes": 60, "power_kw": 3}, {"minutes": 60, "power_kw": 1}]
    assert powers(run(FALLING, profile=phases, started_at=at(-0.5))) == near([2, 0.5, 0, 0])


def test_run_that_has_ended_is_not_repeated():
    result = run(FALLING, started_at=at(-3))
    assert (powers(result), result["shortfalls"]) == (near([0, 0, 0, 0]), [])


def test_run_under_way_may_outlast_the_horizon():
    result = run([0.1, 0.1], duration_hours=5, started_at=at(-1))
    assert (powers(result), output(result, "washer.end")) == (near([2, 2]), at(4))


def test_after():
    result = plan(4, grid([0.9, 0.3, 0.1, 0.9]), washer(name="dryer", after=["washer"]), washer())
    assert (start(result), output(result, "dryer.start")) == (at(1), at(2))


def test_after_a_run_under_way():
    result = plan(4, grid(RISING), washer(name="dryer", after=["washer"]), washer(started_at=at(-0.25)))
    assert output(result, "dryer.start") == at(0.75)


def test_inflexible_run_follows_its_forerunner_at_once():
    dryer = washer(name="dryer", after=["washer"], mode="inflexible")
    result = plan(4, grid([0.1, 0.9, 0.8, 0.15]), washer(), dryer)
    assert (start(result), output(result, "dryer.start")) == (at(2), at(3))


@pytest.mark.parametrize(("value", "when", "objective"), [(0.5, at(3), -0.3), (0.1, None, 0)])
def test_optional_run_runs_only_where_it_pays(value, when, objective):
    result = run(FALLING, value=value)
    assert (start(result), result["objective"], result["shortfalls"]) == (when, near(objective), [])


def test_runs_take_turns_under_a_grid_limit():
    result = plan(4, grid(RISING, limit_kw=3), load(1), washer(), washer(name="dryer"))
    assert sorted([start(result), output(result, "dryer.start")]) == [at(0), at(1)]


@pytest.mark.parametrize(
    ("cheap", "saving", "hours"), [(0.195, {}, 2), (0.18, {}, 0), (0.18, {"move_saving": 0.05}, 2), (0.2, {}, 2)]
)
def test_planned_start_is_kept_unless_moving_saves_enough(cheap, saving, hours):
    result = run([cheap, 0.2, 0.2, 0.2], planned_start=at(2), **saving)
    assert start(result) == at(hours)
    assert result["objective"] == near(result["bill"])


@pytest.mark.parametrize("planned", [-1, 0.5, 3.5])
def test_planned_start_that_is_no_longer_allowed_is_dropped(planned):
    result = run(RISING, earliest_start=at(1), planned_start=at(planned))
    assert (start(result), result["shortfalls"]) == (at(1), [])


def test_run_that_cannot_fit_runs_as_near_as_it_can():
    result = run(FALLING, duration_hours=2, finish_by=at(1.5))
    assert (start(result), list(shortfalls(result))) == (at(0), ["washer.window"])


def test_run_whose_latest_start_has_passed_starts_now():
    result = run(FALLING, latest_start=at(-1))
    assert (start(result), list(shortfalls(result))) == (at(0), ["washer.window"])


def test_run_leaves_its_window_to_keep_a_grid_limit():
    result = plan(4, grid(FALLING, limit_kw=2), load([2, 0, 0, 0]), washer(finish_by=at(1)))
    assert (start(result), list(shortfalls(result))) == (at(1), ["washer.window"])


def test_run_is_left_out_only_where_it_would_pass_a_grid_limit():
    result = plan(4, grid(FALLING, limit_kw=0.5), washer())
    assert (start(result), list(shortfalls(result))) == (None, ["washer.window"])


def daily(*spans):
    return [{"earliest_start": at(opens), "finish_by": at(closes)} for opens, closes in spans]


def starts(result, name):
    return [(run["window"], run["start"]) for run in result["devices"][name]["runs"]]


def test_each_window_has_a_run_of_its_own():
    result = plan(6, grid([0.3, 0.1, 0.2, 0.4, 0.5, 0.35]), washer(windows=daily((0, 3), (3, 6), (5.5, 9))))
    assert starts(result, "washer") == [(0, at(1)), (1, at(5))]
    assert output(result, "washer.start") == at(1)
    assert (output(result, "washer.power_kw"), result["shortfalls"]) == (near([0, 2, 0, 0, 0, 2]), [])


def test_run_under_way_leaves_the_next_window_free():
    windows = [{"started_at": at(-0.5)}, *daily((2, 4))]
    assert output(plan(4, grid([9, 0.1, 0.3, 0.2]), washer(windows=windows)), "washer.power_kw") == near([1, 0, 0, 2])


def test_todays_dryer_does_not_wait_for_tomorrows_washer():
    dryer = washer(name="dryer", after=["washer"], windows=daily((0, 3), (3, 6)))
    result = plan(6, grid([0.1, 0.2, 0.3, 0.3, 0.2, 0.1]), washer(windows=daily((3, 6))), dryer)
    assert (starts(result, "washer"), starts(result, "dryer")) == ([(0, at(4))], [(0, at(0)), (1, at(5))])


def test_each_window_may_have_its_own_time_left():
    windows = [daily((0, 2))[0] | {"duration_hours": 0.5}, *daily((2, 4))]
    result = plan(4, grid([0.2, 0.1, 0.1, 0.2]), washer(mode="breakable", windows=windows))
    assert output(result, "washer.power_kw") == near([0, 1, 2, 0])
