"""Tariffs, and what stands in for a forecast that runs out."""

from datetime import datetime, timedelta

import pytest
from wattahead import ScenarioError
from wattahead.site.base.kind import Settings, SiteState
from wattahead.site.base.memory import Memory
from wattahead.site.base.options import SiteOptions
from wattahead.site.cycle.remembering import remember, source_history, with_source_history
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.kinds import device_settings
from wattahead.site.kinds.grid.tariff import PriceEvent

from tests.core.site_support import ZONE, instant, restarted

THURSDAY = "2026-01-15T00:00"
SPOT = {"entity_id": ["sensor.spot"]}
PEAK = {"from": "02:00", "to": "03:00", "days": ["mon", "tue", "wed", "thu", "fri"], "value": 0.4}


def site(values, hours=4, kind="grid"):
    options = SiteOptions.read({"period_minutes": 60, "horizon_hours": hours})
    return Settings(ZONE, options, (device_settings("g", kind, "Grid", values),))


def hourly(first, values):
    times = [(datetime.fromisoformat(first) + timedelta(hours=n)).isoformat() for n in range(len(values) + 1)]
    return {"values": [{"start": a, "end": b, "value": v} for a, b, v in zip(times, times[1:], values, strict=False)]}


def planned(values, field="import_price", start=THURSDAY, reading=None, memory=None, hours=4, kind="grid"):
    """The field's value for each hour, as the scenario reads it."""
    settings = site(values, hours, kind)
    built = build_scenario(settings, {("g", name): reading for name in values}, memory or Memory(), instant(start))
    fields = tuple(each for each in settings.devices[0].kind.fields if each.name == field)
    given = {field: built.scenario["devices"][0][field]}
    return pytest.approx(built.state.reader().device(fields, given)[field].tolist())


def test_fees_and_vat_are_added_to_a_spot_price_and_selling_has_its_own_rules():
    grid = {"import_price": SPOT, "import_fee": "10 ct/kWh", "import_vat": "25%", "import_multiplier": 2}
    grid |= {"export_price": SPOT, "export_fee": 0.02, "export_multiplier": 0.5}
    spot = hourly(THURSDAY, [0.1, -0.2, 0, 0.3])
    assert planned(grid, reading=spot) == [0.375, -0.375, 0.125, 0.875]
    assert planned(grid, "export_price", reading=spot) == [0.03, -0.12, -0.02, 0.13]


def test_net_metering_pays_the_price_to_buy_less_its_fee():
    grid = {"import_price": 0.2, "import_fee": [PEAK], "import_vat": "50%", "net_metering": True, "export_fee": 0.1}
    assert planned(grid, "export_price") == [0.2, 0.2, 0.8, 0.2]
    with pytest.raises(ScenarioError, match=r"'export_price'.*left empty"):
        planned(grid | {"export_price": 0.1})


@pytest.mark.parametrize("order", [1, -1])
def test_rows_begin_and_end_on_a_date_in_any_order(order):
    night = {"from": "23:00", "to": "01:00"}
    rows = [{"value": 0.2}, {"value": 0.3, "first_day": "2026-01-15"}, night | {"value": 0.1, "last_day": "2026-01-14"}]
    assert planned({"import_price": [*rows, PEAK][::order]}, start="2026-01-14T22:00", hours=5) == [
        *(0.2, 0.1, 0.3, 0.3, 0.4)
    ]


def test_a_holiday_counts_as_a_sunday_until_its_night_is_over():
    rows = [{"value": 0.2}, PEAK, {"from": "23:00", "to": "01:00", "days": ["sun"], "value": 0.1}]
    grid = {"import_price": rows, "holidays": {"entity_id": ["calendar.holidays"]}}
    off = {"values": [{"start": THURSDAY, "end": "2026-01-16T00:00", "value": 1}], "missing": "zero"}
    assert planned(grid, reading=off) == [0.2] * 4
    assert planned(grid, reading=off, start="2026-01-16T00:00") == [0.1, 0.2, 0.4, 0.2]


@pytest.mark.parametrize(
    ("day", "prices"), [("2026-03-29", [0.2, 0.2, 0.3, 0.2, 0.2]), ("2026-10-25", [0.2, 0.2, 0.4, 0.4, 0.3])]
)
def test_a_table_follows_the_clock_across_its_change(day, prices):
    rows = [{"value": 0.2}, PEAK | {"days": ["sun"]}, {"from": "03:00", "to": "04:00", "value": 0.3}]
    assert planned({"import_price": rows}, start=f"{day}T00:00", hours=5) == prices


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"value": 1, "days": PEAK["days"]}], "no value for Saturday 2026-01-17 00:00"),
        ([{"value": 1, "months": [1, 2]}], "no value for Sunday 2026-03-01 00:00"),
        ([{"value": 1}, PEAK, {"value": 2, "months": ["jul"]}], "Wednesday 2026-07-01 02:00: .* from 02:00 to 03:00"),
        ([{"value": 1, "from": "07:00"}], "the row of 1 /kWh needs both"),
        ([{"value": 1, "first_day": "1/2/2026"}], "needs a date like"),
        ([{"value": 1, "first_day": "2026-02-01", "last_day": "2026-01-31"}], "last day before its first"),
    ],
)
def test_a_fault_anywhere_in_the_coming_year_is_refused(rows, cause):
    settings = site({"import_price": rows})
    with pytest.raises(ScenarioError, match=cause):
        settings.devices[0].kind.check(settings.devices[0], SiteState(settings, Memory(), instant(THURSDAY)))


WEEKDAYS, WEEKEND = {"days": PEAK["days"]}, {"days": ["sat", "sun"]}
DAY, NIGHT = {"from": "07:00", "to": "23:00", "value": 3}, {"from": "23:00", "to": "07:00", "value": 1}
EVENING = {"from": "17:00", "to": "21:00", "value": 4}
WORKDAY = [1] * 7 + [3] * 16 + [1]
WITH_EVENING = [1] * 7 + [3] * 10 + [4] * 4 + [3, 3, 1]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("field", ["import_price", "export_price"])
@pytest.mark.parametrize(
    ("rows", "workday", "weekend"),
    [
        ([DAY, NIGHT, WEEKEND | {"value": 2}], WORKDAY, [2] * 24),
        ([DAY | WEEKDAYS, NIGHT | WEEKDAYS, WEEKEND | {"value": 2}], WORKDAY, [2] * 24),
        ([{"value": 3}, NIGHT | WEEKDAYS, WEEKEND | {"value": 2}], WORKDAY, [2] * 24),
        ([DAY, NIGHT, EVENING], WITH_EVENING, WITH_EVENING),
        ([DAY, NIGHT, EVENING, WEEKEND | {"value": 2}], WITH_EVENING, [2] * 24),
        ([DAY, NIGHT, DAY | WEEKEND | {"value": 1}], WORKDAY, [1] * 24),
        ([WEEKDAYS | {"value": 3}, WEEKEND | {"value": 2}, NIGHT], WORKDAY, [1] * 7 + [2] * 16 + [1]),
        ([DAY | {"value": 9}, NIGHT, DAY | {"months": ["jan"]}], WORKDAY, WORKDAY),
    ],
)
def test_rows_are_taken_as_people_write_them(rows, workday, weekend, field, order):
    grid = {"import_price": 1, field: rows[::order]}
    assert planned(grid, field, start="2026-01-19T00:00", hours=168) == workday * 5 + weekend * 2


def test_a_night_row_for_weekdays_covers_monday_morning_if_nothing_else_does():
    rows = [DAY | WEEKDAYS, NIGHT | WEEKDAYS, WEEKEND | {"value": 1}]
    assert planned({"import_price": rows}, start="2026-01-19T00:00", hours=24) == WORKDAY


def test_a_table_that_was_valid_keeps_its_nights_on_the_days_on_which_they_begin():
    rows = [{"value": 3}, NIGHT | WEEKDAYS]
    assert planned({"import_price": rows}, start="2026-01-17T00:00", hours=56) == [1] * 7 + [3] * 49
    assert planned({"import_price": 0, "import_fee": rows[1:]}, start="2026-01-19T00:00") == [0] * 4


def test_events_raise_or_replace_the_final_price_and_are_forgotten():
    session = [{"start": "2026-01-15T01:00", "end": "2026-01-15T02:30", "value": 1}]
    events = [{"calendar": session, "applies_to": "both", "price": 2}]
    grid = {"import_price": 0.2, "import_vat": "50%", "price_events": events}
    free = {"start": "2026-01-15T03:00", "end": "2026-01-15T04:00", "applies_to": "import", "change": "replace"}
    settings, memory = site(grid), Memory()
    (device,) = settings.devices
    for event in (free | {"change": "add", "price": 5}, free | {"price": 0}):
        state = SiteState(settings, memory, instant(THURSDAY))
        memory = memory.with_device("g", device.kind.with_event(device, PriceEvent(**event), state))
    assert planned(grid, memory=memory) == [0.3, 2.3, 1.3, 0]
    assert planned(grid, "export_price", memory=memory) == [0, 2, 1, 0]
    assert len(remember(site(grid), memory, {"g": None}, instant("2026-01-15T03:59")).of("g").events) == 1
    assert remember(site(grid), memory, {"g": None}, instant("2026-01-15T04:00")) == Memory()


@pytest.mark.parametrize(
    ("kind", "field", "missing", "filled"),
    [
        ("grid", "import_price", None, 2),
        ("grid", "import_price", "hold", 1.5),
        ("grid", "import_price", "conservative", 3.5),
        ("grid", "export_price", "conservative", 1),
        ("grid", "import_limit_kw", None, 1),
        ("battery", "discharge_cost", None, 2),
        ("thermal_load", "efficiency", None, 1.5),
    ],
)
def test_each_strategy_and_the_usual_one_for_each_kind(kind, field, missing, filled):
    values = {field: SPOT | ({"missing": missing} if missing else {})}
    assert planned(values, field, reading=hourly(THURSDAY, [1, 3.5, 1.5]), kind=kind) == [1, 3.5, 1.5, filled]


def test_a_source_can_have_the_plan_skipped():
    grid = {"import_price": SPOT | {"missing": "refuse"}}
    assert planned(grid, reading=hourly(THURSDAY, [1, 2, 3, 4])) == [1, 2, 3, 4]
    with pytest.raises(ScenarioError, match=r"'Grid'.*known only until 2026-01-15T03:00"):
        planned(grid, reading=hourly(THURSDAY, [1, 2, 3]))


def watched(grid, readings):
    """The memory after each reading was seen at its time, and was stored."""
    memory = Memory()
    for start, reading in readings.items():
        seen = source_history(site(grid), {("g", "import_price"): reading}, memory, instant(start))
        memory = remember(site(grid), with_source_history(site(grid), memory, seen), {"g": None}, instant(start))
    return restarted(site(grid), memory)


def test_the_profile_uses_the_last_week_of_the_same_source_and_no_events():
    grid = {"import_price": SPOT, "price_events": [{"calendar": 1, "change": "replace", "price": 9}]}
    days = {"01": [50] * 4, "13": [1, 2, 3, 4], "14": [1, 4, 5, 8]}
    memory = watched(grid, {f"2026-01-{d}T23:00": hourly(f"2026-01-{d}T00:00", each) for d, each in days.items()})
    now = hourly(THURSDAY, [7])
    assert planned({"import_price": SPOT}, reading=now, memory=memory) == [7, 3, 4, 6]
    assert planned({"import_price": {"entity_id": ["sensor.other"]}}, reading=now, memory=memory) == [7] * 4


@pytest.mark.parametrize(
    ("price", "events", "expected"),
    [
        (0.4, [("00:00", "00:30", "replace", 0), ("00:30", "01:00", "replace", 0)], 0),
        (0.4, [("00:00", "00:20:30", "replace", 0), ("00:20:30", "01:00", "replace", 0)], 0),
        (0.4, [("00:00", "00:30", "replace", -5), ("00:00", "00:45", "replace", 0)], 0.1),
        ([0.4] * 4, [("00:00", "00:15", "add", -5), ("00:00", "00:30", "replace", 0)], 0.2),
        ({"sum": [[0.3] * 4, 0.1]}, [("00:00", "00:30", "replace", 0), ("00:15", "00:45", "add", 1)], 0.7),
        (
            [{"from": "00:00", "to": "00:30", "value": 2}, {"from": "00:30", "to": "24:00", "value": 0.4}],
            [("00:00", "00:30", "replace", 0)],
            0.2,
        ),
    ],
)
@pytest.mark.parametrize("is_in_calendar", [False, True])
def test_an_event_replaces_only_its_own_part_of_a_period(price, events, expected, is_in_calendar):
    grid, memory = {"import_price": price, "price_events": []}, Memory()
    for start, end, change, value in events:
        times = {"start": f"2026-01-15T{start}", "end": f"2026-01-15T{end}"}
        if is_in_calendar and len(start + end) == 10:
            grid["price_events"].append({"calendar": [times | {"value": 1}], "change": change, "price": value})
        else:
            (device,), state = site(grid).devices, SiteState(site(grid), memory, instant(THURSDAY))
            event = PriceEvent(**times, price=value, change=change)
            memory = memory.with_device("g", device.kind.with_event(device, event, state))
    assert planned(grid, memory=memory) == [expected, 0.4, 0.4, 0.4]


def test_a_price_with_no_forecast_lasts_or_by_choice_follows_earlier_days():
    grid = {"import_price": SPOT | {"missing": "profile"}}
    memory = watched(grid, {f"2026-01-14T0{hour}:{minute}": hour for hour in range(4) for minute in ("00", "30")})
    assert planned(grid, reading=7.0, memory=memory) == [7, 1, 2, 3]
    assert planned({"import_price": SPOT}, reading=7.0, memory=memory) == [7] * 4


def test_a_remembered_spike_does_not_come_back():
    grid = {"import_price": SPOT}
    days = {"12": [1, 2, 3, 4], "13": [1, 2, 90, 4], "14": [1, 2, 3, 4]}
    memory = watched(grid, {f"2026-01-{d}T23:00": hourly(f"2026-01-{d}T00:00", each) for d, each in days.items()})
    assert planned(grid, reading=hourly(THURSDAY, [7]), memory=memory) == [7, 2, 3, 4]
