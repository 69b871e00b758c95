"""Settings that are unusual, that contradict each other, or that no longer hang together."""

import pytest
from wattahead import ScenarioError
from wattahead.schema.fields import Shape, Tier
from wattahead.schema.quantities import Unit
from wattahead.site.base.memory import Memory
from wattahead.site.base.usual import ANY, usual_range
from wattahead.site.cycle.loose_ends import loose_ends
from wattahead.site.cycle.scenario import build_scenario
from wattahead.site.inputs.doubts import typed_doubts, with_guesses
from wattahead.site.kinds import KINDS
from wattahead.site.kinds.heating.fields import USUAL_LOWEST

from tests.core.site_support import GRID, MIDNIGHT, Planned, appliance, car, device, grid, hourly, site

BATTERY = {"capacity_kwh": 10, "initial_kwh": 5, "max_power_kw": 5}
ROOM = {"temperature_c": 24, "outdoor_c": 32, "max_power_kw": 3, "floor_area_m2": 120}
STORE = {"initial_c": 20, "outdoor_c": 5, "max_power_kw": 3, "capacity_kwh_per_c": 5, "conductance_kw_per_c": 0.1}
TANK = {"volume_litres": 200, "temperature_c": 50, "power_kw": 2}


def hours(start, end, **more):
    return [{"from": f"{start:02}:00", "to": f"{end:02}:00", **more}]


@pytest.mark.parametrize(
    ("kind", "field", "typed", "meant", "asked"),
    [
        ("schedulable_load", "power_kw", 2000, 2, "2000 kW is unusual. Did you mean 2 kW?"),
        ("schedulable_load", "duration_hours", 45, 0.75, "0.75 h"),
        ("schedulable_load", "profile", [{"minutes": 9, "power_kw": 900}], [{"minutes": 9, "power_kw": 0.9}], "0.9 kW"),
        ("grid", "import_price", 28, 0.28, "0.28 /kWh"),
        ("grid", "import_price", 280, 0.28, "0.28 /kWh"),
        ("grid", "import_price", hours(7, 9, value=28), hours(7, 9, value=0.28), "0.28 /kWh"),
        ("grid", "import_vat", "0.21%", "21%", "21 %"),
        ("grid", "export_price", 8, 0.08, "0.08 /kWh"),
        ("grid", "import_multiplier", 121, 1.21, "1.21"),
        ("load", "power_kw", 400, 0.4, "0.4 kW"),
        ("load", "power_kw", -1, 1, "mean 1 kW"),
        ("battery", "capacity_kwh", 10_000, 10, "10 kWh"),
        ("battery", "min_kwh", "0.1%", "10%", "10 %"),
        ("electric_vehicle", "target", "0.8%", "80%", "80 %"),
        ("water_heater", "volume_litres", 20_000, 200, "200 L"),
        ("heating", "min_c", 68, 20, "20 °C"),
        ("heating", "max_c", "21 °F", 21, "21 °C"),
        ("hybrid_inverter", "limit_kw", 5000, 5, "5 kW"),
        ("deferrable_load", "needs", hours(8, 18, value=4000), hours(8, 18, value=4), "4 kWh"),
        ("electric_vehicle", "voltage_v", 400, 400, "400 V is unusual. Is it right?"),
    ],
)
def test_a_slip_is_asked_about_with_what_was_likely_meant(kind, field, typed, meant, asked):
    slipped = device(kind, {field: typed})
    (doubt,) = typed_doubts(slipped, "EUR")
    assert (doubt.field, asked in doubt.question) == (field, True)
    assert with_guesses(slipped, "EUR", [doubt]).values == {field: meant}


@pytest.mark.parametrize(
    ("currency", "price", "is_asked"),
    [
        ("JPY", 28, False),
        ("HUF", 28, False),
        ("JPY", 0.28, True),
        ("SEK", 2, False),
        ("SEK", 95, True),
        ("XTS", 28, False),
    ],
)
def test_a_price_is_judged_in_the_homes_currency(currency, price, is_asked):
    assert bool(typed_doubts(grid(price), currency)) is is_asked


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
def test_each_quantity_has_a_usual_range_that_holds_what_the_form_offers(kind):
    shown = {field.name: field for field in kind.fields if field.tier is not Tier.HIDDEN}
    assert {name.partition(".")[0] for name in kind.usual} <= shown.keys()
    for name, field in shown.items():
        if field.unit is not Unit.NUMBER and field.shape is not Shape.QUANTITIES and name not in kind.usual:
            assert usual_range(field, None, "EUR") != ANY, name
    offered = device(kind.name, {name: field.suggested for name, field in shown.items()})
    assert [typed_doubts(offered, currency) for currency in ("EUR", "JPY")] == [[], []]


def check_intent(it):
    """Plan the device as a stored one is, and then check it as a form does."""
    settings = site(GRID, it, period_minutes=60, horizon_hours=24)
    it.kind.check_intent(it, build_scenario(settings, {}, Memory(), MIDNIGHT).state)


@pytest.mark.parametrize(
    ("it", "field"),
    [
        (appliance(duration_hours=3, finish_by="09:00"), "duration_hours"),
        (appliance(duration_hours=3, finish_by="09:00", repeat="on_request"), "duration_hours"),
        (appliance(forbidden=hours(7, 21)), "forbidden"),
        (appliance(forbidden=hours(9, 19)), "forbidden"),
        (appliance(forbidden=hours(9, 19), mode="breakable", duration_hours=3), "forbidden"),
        (appliance(preferred=hours(22, 6), outside_cost=1), "preferred"),
        (appliance(power_kw=0), "power_kw"),
        (device("battery", BATTERY | {"minima_kwh": "90%", "max_kwh": "80%"}), "minima_kwh"),
        (
            device("battery", BATTERY | {"minima_kwh": hours(7, 9, value=9, days=["tue"]), "maxima_kwh": 8}),
            "minima_kwh",
        ),
        (device("battery", BATTERY | {"min_kwh": 3, "targets_kwh": [{"at": "07:00", "value": 2}]}), "targets_kwh"),
        (device("battery", BATTERY | {"max_power_kw": 0}), "max_power_kw"),
        (device("deferrable_load", {"max_power_kw": 1, "needs": hours(10, 12, value=10)}), "needs"),
        (device("deferrable_load", {"max_power_kw": 1, "min_energy_kwh": 30}), "min_energy_kwh"),
        (device("deferrable_load", {"max_power_kw": 0}), "max_power_kw"),
        (car(max_discharge_kw=3, reserve="80%"), "reserve"),
        (car(top_up_below_price=0.1, top_up_to="50%"), "top_up_to"),
        (device("water_heater", TANK | {"daily_use_litres": 1500}), "daily_use_litres"),
        (device("heating", ROOM | {"min_c": hours(7, 9, value=24, days=["tue"]), "max_c": 23}), "min_c"),
        (device("thermal_load", STORE | {"efficiency": 0}), "efficiency"),
        (device("connection", {"source": "shed", "target": "home", "limit_kw": 0}), "limit_kw"),
    ],
)
def test_a_contradiction_is_refused_at_its_field(it, field):
    with pytest.raises(ScenarioError) as refused:
        check_intent(it)
    assert refused.value.field == field
    assert refused.traceback[2].name == "check_intent"  # so a stored site's scenario is still built


@pytest.mark.parametrize(
    "it",
    [
        appliance(duration_hours=12),
        appliance(earliest_start="22:00", finish_by="06:00", forbidden=hours(23, 4)),
        appliance(forbidden=hours(0, 24, days=["sun"])),
        appliance(forbidden=hours(9, 19), mode="breakable"),
        device("battery", BATTERY | {"minima_kwh": hours(7, 9, value=9), "maxima_kwh": hours(12, 14, value=5)}),
        device("battery", BATTERY | {"max_discharge_kw": 0}),
        device("deferrable_load", {"max_power_kw": 1, "needs": hours(23, 1, value=2)}),
        device("connection", {"source": "shed", "target": "home", "limit_kw": 0, "reverse_limit_kw": 3}),
    ],
)
def test_what_only_just_fits_is_taken(it):
    assert it.kind.check_intent(it, build_scenario(site(GRID, it), {}, Memory(), MIDNIGHT).state) is None


CABLE = device("connection", {"source": "home", "target": "garage", "limit_kw": 11}, "cable")
ROOF = device("solar", {"forecast_kw": 1}, "roof")


@pytest.mark.parametrize(
    ("devices", "told"),
    [
        ((GRID, CABLE, car(node="garage")), []),
        ((GRID, car(node="garage")), ["joins 'it', on the circuit 'garage', to the grid on 'home'"]),
        ((GRID, ROOF, car(node="Home")), ["joins 'it', on the circuit 'Home'"]),
        ((ROOF, car()), ["no grid connection for 'roof', 'it'"]),
        ((GRID, appliance(after=["gone"])), ["'w' has a deleted device in 'after'"]),
        ((GRID, appliance(uses=["gone"])), ["'w' has a deleted device in 'uses'"]),
        ((GRID, ROOF, device("hybrid_inverter", {"behind": ["roof", "gone"]})), ["deleted device in 'behind'"]),
        ((GRID, ROOF, device("hybrid_inverter", {"behind": ["roof"], "node": "shed"})), ["joins 'roof', 'it'"]),
    ],
)
def test_what_is_cut_off_is_named(devices, told):
    causes = [problem.cause for problem in loose_ends(site(*devices))]
    assert [part in cause for part, cause in zip(told, causes, strict=True)] == [True] * len(told)


@pytest.mark.parametrize(
    ("limits", "low", "high"),
    [
        ({"mode": "cool", "max_c": 25}, 23, 25),
        ({"mode": "cool", "max_c": 25, "min_c": USUAL_LOWEST}, 23, 25),
        ({"mode": "cool", "max_c": 25, "min_c": 22}, 22, 25),
        ({"min_c": 22, "outdoor_c": 5}, 22, 24),
    ],
)
def test_a_room_with_one_limit_stays_comfortable_while_power_is_free(limits, low, high):
    planned = Planned(hourly(grid([-0.1] * 6 + [1] * 6), device("heating", ROOM | limits), hours=12))
    lowest, highest = round(min(planned["temperature_c"]), 3), round(max(planned["temperature_c"]), 3)
    assert low <= lowest <= highest <= high
    assert lowest == low if "mode" in limits else highest == high  # free power takes it as far as it may go
