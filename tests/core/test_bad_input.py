"""A malformed or contradictory scenario is refused with one message that names the device, the field and the cause."""

import math

import pytest

from tests.core.support import (
    at,
    battery,
    grid,
    inverter,
    load,
    pool,
    refusal,
    room,
    scenario,
    solar,
    washer,
)


def assert_refused(raw, device, field, *words):
    error = refusal(raw)
    assert (error.device, error.field) == (device, field), error
    assert all(word in str(error) for word in (device or "", field or "", *words)), error
    assert str(error).isprintable()
    assert len(str(error)) < 1000


def segment(start, end, value=1):
    return {"start": at(start), "end": at(end), "value": value}


def clock(**changes):
    return [{"from": "00:00", "to": "24:00", "value": 1} | changes]


@pytest.mark.parametrize("raw", [None, [], "{}", 3, True, [scenario(1, grid(0.2))]])
def test_scenario_that_is_no_object(raw):
    assert_refused(raw, None, None, "object")


@pytest.mark.parametrize(
    ("field", "value", "word"),
    [
        ("start", "tomorrow", "2026-01-15T07:30"),
        ("start", "15/01/2026 00:00", "date and time"),
        ("start", "2026-02-30T00:00:00Z", "date and time"),
        ("start", 1768431600, "date and time"),
        ("start", "0001-01-01T00:00:00+14:00", "years"),
        ("start", "9999-12-31T23:00:00Z", "years"),
        ("time_zone", "Europe/Atlantis", "IANA"),
        ("time_zone", "Europe", "IANA"),
        ("time_zone", "+01:00", "IANA"),
        ("time_zone", "", "name"),
        ("period_minutes", 0, "at least 1"),
        ("period_minutes", 61, "at most 60"),
        ("period_minutes", "5 kW", "wrong unit"),
        ("period_minutes", [], "periods"),
        ("period_minutes", [60, 0], "item 2"),
        ("period_minutes", [60, 61], "item 2"),
        ("horizon_hours", 0.5, "at least 1"),
        ("horizon_hours", 746, "at most 745"),
        ("strict", "yes", "true or false"),
        ("strict", 1, "true or false"),
        ("direction", "maximum", "'max'"),
        ("time_limit_seconds", 0, "above 0"),
        ("currency", "money", "EUR"),
        ("currency", "ct", "EUR"),
        ("devices", {"grid": grid(0.2)}, "list"),
        ("devices", ["grid"], "item 1"),
        ("horizon", 4, "'horizon_hours'"),
    ],
)
def test_scenario_field(field, value, word):
    assert_refused(scenario(2, grid(0.2)) | {field: value}, None, field, word)


@pytest.mark.parametrize(
    "field",
    ["start", "time_zone", "period_minutes", "horizon_hours", "direction", "time_limit_seconds", "currency", "devices"],
)
def test_scenario_field_of_the_wrong_kind(field):
    for value in (None, True, math.nan, math.inf, {}, [None], 10**5000):
        assert_refused(scenario(2, grid(0.2)) | {field: value}, None, field)


@pytest.mark.parametrize("field", ["start", "devices"])
def test_scenario_that_lacks_a_field(field):
    raw = scenario(2, grid(0.2))
    del raw[field]
    assert_refused(raw, None, field, "required")


def test_start_with_no_zone():
    assert_refused({"start": "2026-01-15T00:00:00", "devices": [grid(0.2)]}, None, "start", "time_zone")


def test_horizon_that_disagrees_with_the_listed_periods():
    raw = scenario(None, grid(0.2), period_minutes=[30, 30]) | {"horizon_hours": 48}
    assert_refused(raw, None, "horizon_hours", "1 h")


def test_unknown_type_suggests_the_nearest():
    assert_refused(scenario(2, battery(type="batery")), "battery", "type", "did you mean 'battery'")


def test_unknown_field_suggests_the_nearest():
    assert_refused(scenario(2, battery(capacity=5)), "battery", "capacity", "did you mean 'capacity_kwh'")


def test_field_of_another_type_of_device():
    assert_refused(scenario(2, load(1, curtailable=True)), "house", "curtailable", "unknown")


@pytest.mark.parametrize("name", [None, "", "  ", 7, ["roof"], "x" * 201])
def test_device_with_no_usable_name_is_named_by_its_place(name):
    assert_refused(scenario(2, grid(0.2), solar(1, name=name)), "#2", "name")


def test_two_devices_of_one_name():
    assert_refused(scenario(2, load(1), solar(1, name="house")), "house", "name", "another")


def test_message_keeps_control_characters_and_long_text_out():
    name = "red\x1b[31m\nline"
    for device in (load("\x1b" * 10_000, name=name), washer(after=["zzz"], name=name), load(1, **{name: 1})):
        message = str(refusal(scenario(2, device, washer(name="\x07"))))
        assert message.isprintable()
        assert len(message) < 500


@pytest.mark.parametrize(
    ("device", "field", "word"),
    [
        (battery(roundtrip_efficiency=95), "roundtrip_efficiency", '"95%"'),
        (battery(charge_efficiency=95), "charge_efficiency", '"95%"'),
        (battery(discharge_efficiency=95), "discharge_efficiency", '"95%"'),
        (battery(discharge_efficiency=1.1), "discharge_efficiency", "at most 1"),
        (battery(roundtrip_efficiency=0), "roundtrip_efficiency", "not 0"),
        (battery(retention_per_hour=99), "retention_per_hour", '"99%"'),
        (inverter(efficiency=97), "efficiency", '"97%"'),
        (inverter(reverse_efficiency=1.01), "reverse_efficiency", "at most 1"),
        (room(efficiency=95), "efficiency", '"95%"'),
        (battery(capacity_kwh="10 kW"), "capacity_kwh", "wrong unit"),
        (battery(max_power_kw="5 kWh"), "max_power_kw", "wrong unit"),
        (battery(max_power_kw="50%"), "max_power_kw", "wrong unit"),
        (battery(capacity_kwh=0), "capacity_kwh", "not 0"),
        (battery(initial_kwh=10.3), "initial_kwh", "capacity_kwh"),
        (battery(initial_kwh=-0.3), "initial_kwh", "at least 0"),
        (battery(initial_kwh=80), "initial_kwh", "capacity_kwh"),
        (battery(minima_kwh=[None, 11]), "minima_kwh", "item 2"),
        (battery(targets_kwh={"at": "01:00", "value": "110%"}), "targets_kwh", "capacity_kwh"),
        (battery(final_value="automatic"), "final_value", "automatic"),
        (grid("0.2 EUR"), "import_price", "wrong unit"),
        (grid("0.2 EUR/kW"), "import_price", "wrong unit"),
        (grid("12 hal/kWh"), "import_price", "wrong unit"),
        (grid("0,25"), "import_price", "point"),
        (grid("€0,25/kWh"), "import_price", "point"),
        (load("1,500 W"), "power_kw", "thousands"),
        (load("1 500 W"), "power_kw", "thousands"),
        (load("unavailable"), "power_kw", "unavailable"),
        (washer(duration_hours="1:30"), "duration_hours", "PT1H30M"),
        (washer(duration_hours="P1M"), "duration_hours", "PT1H30M"),
        (washer(mode="shiftible"), "mode", "'shiftable'"),
    ],
)
def test_value_that_people_mistype(device, field, word):
    assert_refused(scenario(2, device), device["name"], field, word)


@pytest.mark.parametrize(
    ("first", "second"),
    [("EUR", "USD"), ("€", "$"), ("EUR", "p"), ("£", "øre"), ("SEK", "NOK"), ("GBp", "snt")],
)
def test_two_currencies(first, second):
    devices = grid(f"1 {first}/kWh"), battery(charge_cost=f"1 {second}/kWh")
    assert_refused(scenario(2, *devices), "battery", "charge_cost", "one currency")


def test_price_in_another_currency_than_the_scenario_s():
    assert_refused(scenario(2, grid("1 USD/kWh"), currency="EUR"), "grid", "import_price", "EUR", "USD")


def nested(depth, wrap):
    value = 1
    for _ in range(depth):
        value = wrap(value)
    return value


@pytest.mark.parametrize(
    ("series", "word"),
    [
        ([1], "1 values, but there are 2 periods"),
        ([1, 2, 3], "3 values"),
        ([], "no value for 2026-01-15T00:00:00+01:00"),
        ([1, segment(0, 2)], "item 2"),
        ([segment(0, 2), 1], "item 2"),
        ([segment(2, 0)], "ends before it starts"),
        ([segment(0, 1.5, 1), segment(1, 2, 2)], "overlap at 2026-01-15T01:00:00+01:00"),
        ([{"start": at(0), "value": 1}], "'end' or 'duration'"),
        ([segment(0, 2) | {"duration": 2}], "'end' or 'duration'"),
        ([{"start": at(0), "end": at(2)}], "lacks 'value'"),
        ([{"start": at(0), "end": at(2), "valeu": 1}], "did you mean 'value'"),
        ([{"start": at(0), "duration": -1, "value": 1}], "ends before it starts"),
        ([{"datetime": at(0), "value": 1}, {"datetime": at(0), "value": 2}], "two different values"),
        ([{"datetime": at(0), "value": 1}, segment(1, 2)], "item 2"),
        ([{"datetime": "noon", "value": 1}], "date and time"),
        ([{"at": "00:00", "value": 1}], "'at'"),
        (clock(to="25:00"), "clock time"),
        (clock(to="7pm"), "clock time"),
        (clock(to=1320), "clock time"),
        (clock(days=["mo"]), "did you mean 'mon'"),
        (clock(days=[1]), "mon, tue"),
        (clock(days=[10**5000]), "mon, tue"),
        (clock(months=[13]), "jan, feb"),
        (clock(months=[True]), "jan, feb"),
        (clock() + clock(value=2), "overlap"),
        ({"values": [segment(0, 2)], "between": "cubic"}, "linear"),
        ({"values": [segment(0, 2)], "missing": "guess"}, "profile"),
        ({"values": [], "missing": "profile"}, "no value"),
        ({"missing": "hold"}, "lacks 'values'"),
        ({"sum": []}, "one or more"),
        ({"sum": 3}, "list"),
        ({"sum": [1, None]}, "item 2"),
        ({"sum": [1], "missing": "hold"}, "'missing'"),
        ({"sum": [1e6, 1e6]}, "at most"),
        ({"entity_id": "sensor.power"}, "'entity_id'"),
        (nested(5000, lambda inner: {"sum": [inner]}), "nested"),
        (nested(5000, lambda inner: [inner]), "1 values"),
        (nested(5000, lambda inner: {"values": inner}), "'values'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_malformed_series(series, word):
    assert_refused(scenario(2, load(series)), "house", "power_kw", word)


def curve(*corners):
    return [{"level_kwh": level, "power_kw": kw} for level, kw in corners]


def without(device, field):
    return {key: value for key, value in device.items() if key != field}


PROFILE = [{"minutes": 30, "power_kw": 1}]


@pytest.mark.parametrize(
    ("device", "fields"),
    [
        (battery(min_kwh=6, max_kwh=4), "min_kwh max_kwh"),
        (battery(roundtrip_efficiency=0.9, charge_efficiency=0.9), "roundtrip_efficiency charge_efficiency"),
        (battery(roundtrip_efficiency=0.9, discharge_efficiency=0.9), "roundtrip_efficiency discharge_efficiency"),
        (without(battery(max_charge_kw=2), "max_power_kw"), "max_discharge_kw max_power_kw"),
        (without(battery(max_discharge_kw=2), "max_power_kw"), "max_charge_kw max_power_kw"),
        (battery(min_charge_kw=6), "min_charge_kw"),
        (battery(min_discharge_kw=2, max_discharge_kw=1), "min_discharge_kw"),
        (battery(targets_kwh=[segment(0, 2, 1), segment(1, 2, 2)]), "targets_kwh"),
        (battery(charge_curve=curve((2, 1), (8, 4))), "charge_curve"),
        (battery(charge_curve=curve((2, 4), (11, 1))), "charge_curve"),
        (battery(min_on_minutes=30), "min_on_minutes"),
        (pool(min_off_minutes=30), "min_off_minutes"),
        (pool(min_power_kw=1, on_for_minutes=5, off_for_minutes=5), "on_for_minutes off_for_minutes"),
        (pool(min_power_kw=3), "min_power_kw"),
        (pool(min_energy_kwh=3, max_energy_kwh=2), "min_energy_kwh max_energy_kwh"),
        (pool(needs=[segment(0, 2), segment(1, 3)]), "needs"),
        (room(min_power_kw=3), "min_power_kw"),
        (room(min_c=22, max_c=18), "min_c max_c"),
        (room(capacity_kwh_per_c=0), "capacity_kwh_per_c"),
        (washer(duration_hours=3), "duration_hours"),
        (washer(profile=[{"minutes": 180, "power_kw": 1}]), "profile"),
        (washer(profile=[]), "profile power_kw"),
        (washer(profile=PROFILE, power_kw=2), "profile power_kw"),
        (washer(profile=PROFILE, mode="breakable"), "profile mode"),
        (without(washer(), "power_kw"), "power_kw"),
        (without(washer(), "duration_hours"), "duration_hours"),
        (washer(earliest_start=at(1), latest_start=at(0.5)), "earliest_start latest_start"),
        (washer(earliest_start=at(1), finish_by=at(0.5)), "earliest_start finish_by"),
        (washer(started_at=at(0.5)), "started_at"),
        (washer(forbidden=[segment(0, 1)]), "forbidden"),
        (inverter(source="home"), "source target"),
        (grid(0.2, peaks=[{"price": 1, "drawn_kwh": 1}]), "peaks"),
        (grid(0.2, peak_import_price=1, peak_window=0.5), "peak_window"),
        (grid(0.2, peaks=[{"price": 1, "mean_of_days": 2.5}]), "peaks"),
        (grid(0.2, import_limit_kw=1, import_breach_price=[segment(0, 1)]), "import_breach_price"),
    ],
)
def test_contradiction(device, fields):
    """`fields` are those of which the message may name either."""
    error = refusal(scenario(2, device))
    assert error.device == device["name"]
    assert error.field in fields.split()


def test_after_an_unknown_run_suggests_the_nearest():
    devices = washer(name="Washer"), washer(name="dryer", after=["wascher"])
    assert_refused(scenario(4, *devices), "dryer", "after", "did you mean 'Washer'")


def test_after_something_that_is_no_run():
    assert_refused(scenario(4, load(1), washer(after=["house"])), "washer", "after", "house")


@pytest.mark.parametrize("length", [1, 2, 3, 400])
def test_cycle_in_after(length):
    runs = [washer(name=f"run {n}", after=[f"run {(n + 1) % length}"]) for n in range(length)]
    error = refusal(scenario(4, washer(after=["run 0"]), *runs))
    assert (error.field, "cycle" in error.cause) == ("after", True)
    assert error.device.startswith("run ")


def loads(count):
    return [load(1, name=f"load {n}") for n in range(count)]


def holds_itself():
    parts = []
    parts.append({"sum": parts})
    return parts


@pytest.mark.parametrize(
    ("make", "field", "limit"),
    [
        (lambda: scenario(None, grid(0.2), period_minutes=[0.5] * 12_001), "period_minutes", "12,000"),
        (lambda: scenario(None, grid(0.2), period_minutes=[60] * 747), "period_minutes", "746 h"),
        (lambda: scenario(1, *loads(501)), "devices", "500"),
        (lambda: scenario(168, *loads(50), period_minutes=1), "devices", "500,000"),
        (lambda: scenario(168, *(washer(name=str(n)) for n in range(199)), period_minutes=1), "devices", "4 runs"),
        (lambda: scenario(745, grid(0.2), period_minutes=3), "horizon_hours", "12,000"),
        (lambda: scenario(1, load([0] * 2_000_001)), "devices", "2,000,000"),
        (lambda: scenario(1, load(nested(60, lambda inner: {"sum": [inner, inner]}))), "devices", "2,000,000"),
        (lambda: scenario(1, load({"sum": holds_itself()})), "devices", "2,000,000"),
        (lambda: scenario(1, load([segment(0, 1)] * 50_001)), "power_kw", "50,000"),
        (lambda: scenario(1, load(clock() * 2001)), "power_kw", "2,000"),
        (lambda: scenario(1, load({"sum": [0] * 101})), "power_kw", "100"),
        (lambda: scenario(1, *(one | {"power_kw": {"sum": [0] * 91}} for one in loads(11))), "power_kw", "1,000"),
        (lambda: scenario(1, grid(0.2, peaks=[{"price": 1}] * 201)), "peaks", "200"),
        (lambda: scenario(1, *(grid(0.2, name=n, peaks=[{"price": 1}] * 51) for n in "ab")), "peaks", "100"),
        (lambda: scenario(1, load(["1 kW"] * 700_000)), "devices", "2,000,000"),
    ],
)
def test_limit_of_size(make, field, limit):
    error = refusal(make())
    assert error.field == field
    assert limit in error.cause
