"""The strategy `usual`, by which sites guess prices. A load shows what each period was given."""

import pytest

from tests.core.support import at, grid, load, near, output, plan


def guessed(price_at, known_days=7, missing="usual"):
    """Four days' prices from Thursday on, guessed from the days before. `price_at` takes the day, 0 for Thursday."""
    rows = [{"start": at(n), "end": at(n + 1), "value": price_at(n // 24, n % 24)} for n in range(-24 * known_days, 0)]
    result = plan(96, grid(1), load({"values": rows, "missing": missing}))
    assert result["estimates"] == [{"device": "house", "field": "power_kw", "from": at(0)}]
    return output(result, "house.power_kw")


def tariff(day, hour):
    return 4 if 7 <= hour < 22 and day % 7 not in (2, 3) else 2


EXPECTED = [tariff(n // 24, n % 24) for n in range(96)]


def test_weekdays_and_weekends_keep_their_own_prices():
    assert guessed(tariff) == near(EXPECTED)


@pytest.mark.parametrize("odd_day", range(-7, 0))
@pytest.mark.parametrize("odd", [0, 90])
def test_one_odd_hour_on_any_day_leaves_no_trace(odd_day, odd):
    assert guessed(lambda day, hour: odd if (day, hour) == (odd_day, 23) else tariff(day, hour)) == near(EXPECTED)


def test_a_weekend_that_has_not_been_seen_is_like_the_weekdays():
    assert guessed(tariff, known_days=3) == near(EXPECTED[:24] * 4)


def test_a_clock_time_that_has_not_been_seen_takes_the_usual_value_of_all():
    rows = [{"start": at(n), "end": at(n + 1), "value": value} for n, value in enumerate([2, 90, 2, 2])]
    assert output(plan(5, grid(1), load({"values": rows, "missing": "usual"})), "house.power_kw")[4] == near(2)


def test_a_scenarios_profile_stays_the_plain_mean():
    assert guessed(lambda day, hour: 9 if day == -1 else 2, missing="profile") == near([3] * 96)
