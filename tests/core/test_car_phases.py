"""A charger that switches between one phase and three."""

from itertools import groupby

import numpy as np
import pytest
from wattahead.errors import ScenarioError
from wattahead.site.cycle.controller import Controller

from tests.core.site_support import METERED_GRID, NOON, look, scheduled, steered_site
from tests.core.support import near

CAR = {"capacity_kwh": 80, "state_of_charge": "20%", "switches_phases": True, "top_up_below_price": 0.1}


def sunny(sun_kw, grid=None, **car):
    return steered_site(
        grid=("grid", METERED_GRID | {"export_price": 0.05} | (grid or {})),
        sun=("solar", {"forecast_kw": sun_kw}),
        car=("electric_vehicle", CAR | car),
    )


def follow(settings, spare_kw, seconds=30):
    """The commands to a car that obeys, as the spare sun changes every so many seconds."""
    (schedule, _), controller, drawn_kw, told = scheduled(settings), Controller(settings), 0.0, []
    for step, kw in enumerate(spare_kw):
        result = look(controller, settings, schedule, NOON + seconds * step, grid=drawn_kw - kw)
        told.append(command := result.issued["car"].command)
        drawn_kw = command.power_kw
    return told


def stretches(told):
    return [current for current, _ in groupby((each.current_a, each.phases) for each in told)]


@pytest.mark.parametrize(("switches", "kw", "current"), [(True, 1.4, (6, 1)), (False, 0, (0, 3))])
def test_it_starts_on_the_sun_of_one_phase(switches, kw, current):
    settings = sunny(1.4, switches_phases=switches)
    assert scheduled(settings)[1]["devices"]["car"]["charge_kw"] == near([kw] * 16)
    assert stretches(follow(settings, [1.4] * 3)) == [current]


def test_a_cloud_takes_it_to_one_phase_and_only_lasting_sun_takes_it_back():
    told = follow(sunny(7), [7] * 2 + [2] * 3 + [7] * 2 + [2] * 6 + [7] * 12 + [3] + [7] * 40, 30)
    assert stretches(told) == [(10, 3), (6, 3), (10, 3), (6, 3), (9, 1), (16, 1), (13, 1), (16, 1), (6, 3), (10, 3)]
    assert sum(each.phases == 1 for each in told) * 30 == 1200


@pytest.mark.parametrize("max_a", [10, 16, 32])
def test_on_a_cloudy_day_it_switches_rarely_and_never_asks_for_the_gap(max_a):
    spare_kw = np.random.default_rng(max_a).uniform(0.5, 8, 80).repeat(6)
    told = follow(sunny(4, max_current_a=max_a), spare_kw.tolist())
    crossings = np.abs(np.diff(spare_kw > 4.14)).sum()
    assert 2 <= len(list(groupby(each.phases for each in told))) - 1 <= crossings / 2.5
    for each in told:
        assert each.current_a in (0, *range(6, min(max_a, 18 if each.phases == 1 else 32) + 1))
        assert each.power_kw == pytest.approx(each.current_a * each.phases * 0.23)


def test_a_planned_power_in_the_gap_is_rounded_down_to_one_phase():
    settings = sunny(0, {"import_price": 0.05, "import_limit_kw": 4})
    assert stretches(follow(settings, [0] * 3)) == [(16, 1)]


def test_a_grid_with_no_room_for_three_phases_gets_one_and_a_hob_does_not_rattle_it():
    settings = sunny(0, {"import_price": 0.05, "import_limit_kw": 7})
    told = follow(settings, [0, -4, 0, -4, 0, -4] + [0] * 8)
    assert stretches(told) == [(10, 3), (13, 1), (16, 1), (13, 1), (16, 1), (13, 1), (16, 1), (6, 3), (10, 3)]


@pytest.mark.parametrize(("quarters", "current"), [(1, (6, 3)), (3, (8, 1))])
def test_a_short_planned_time_on_one_phase_is_not_switched_for(quarters, current):
    sun_kw = [7] + [2] * quarters + [7] * (15 - quarters)
    settings = sunny(sun_kw, {"import_meter": []})
    (schedule, _), controller = scheduled(settings), Controller(settings)
    told = [look(controller, settings, schedule, NOON + seconds).issued["car"].command for seconds in (0, 910)]
    assert stretches(told) == [(10, 3), current]


def test_stopping_keeps_the_phases_and_a_release_gives_all_back():
    settings = sunny(2)
    (schedule, _), controller = scheduled(settings), Controller(settings)
    readings = [(schedule, 0, -2), (schedule, 30, 2), (schedule, 150, 2), (None, 180, 0)]
    told = [look(controller, settings, plan, NOON + s, grid=kw).issued["car"].command for plan, s, kw in readings]
    assert stretches(told) == [(9, 1), (6, 1), (0, 1), (16, 3)]


def test_one_phase_cannot_be_switched():
    with pytest.raises(ScenarioError, match=r"switches_phases.*more than one phase"):
        scheduled(sunny(2, phases=1))
