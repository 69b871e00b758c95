"""Three days of a simulated house, over a night in which the clocks go back and a month ends."""

import logging

from simulation.loop import ClosedLoop
from simulation.verdict import CHECKS
from simulation.wiring import IMPORT_LIMIT_KW, PUMP


def test_three_days_of_trouble(tmp_path, freezer, caplog):
    loop = ClosedLoop(tmp_path, freezer, seed=1, start="2027-10-29T12:00+02:00", days=3).run()

    assert [fault for check in CHECKS for fault in check(loop)] == []
    assert [record.getMessage() for record in caplog.records if record.levelno >= logging.ERROR] == []
    # The checks had something to judge.
    assert len(loop.started_at) == 5
    for (name, appliance), fewest in zip(loop.house.appliances.items(), (3, 2, 1), strict=True):
        assert len(appliance.runs) >= fewest, name
    assert loop.house.batteries["battery"].ignored >= 3
    assert any(moment.battery_to_cars_kw > 1 for moment in loop.moments)
    assert any(moment.problem for moment in loop.moments)
    # The smallest of the loads would have passed the limit.
    assert max(moment.expected_import_kw for moment in loop.moments) > IMPORT_LIMIT_KW - PUMP["max_power_kw"]
