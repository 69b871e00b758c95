"""Adding, editing and removing a site and its devices."""

from unittest.mock import Mock

import pytest
from homeassistant.data_entry_flow import section
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components import wattahead
from custom_components.wattahead.core.site.kinds import KINDS

# For each type, the least that a user must type, and the keys of its entities. These names are kept for good.
WEEK = "mon tue wed thu fri sat sun".split()  # noqa: SIM905
CAR_CONTROLS = ["number.target", *(f"{key}_{day}" for key in ("switch.departs", "time.departure") for day in WEEK)]
CHARGE_NOW = ["switch.charge_now", "number.override_hours", "sensor.override_end"]
OVERRIDES = [*CHARGE_NOW, "switch.hold", "switch.keep_reserve", "number.reserve_level", "number.reserve_hours"]
BATTERY_COMMANDS = ["sensor.mode", "sensor.mode_power", "sensor.target_charge"]
HEAT = ["sensor.temperature", "sensor.target_temperature", "sensor.temperature_offset", "sensor.sg_ready"]
EVERY_DEVICE = ["sensor.power", "sensor.shortfall", "sensor.reason", "sensor.next_change"]
TYPES = {
    "grid": ({"import_price": 0.3}, []),
    "solar": ({"forecast_kw": "sensor.sun"}, ["sensor.curtailed_power", "sensor.export_limit"]),
    "load": ({"power_kw": 0.4}, []),
    "battery": (
        {"capacity_kwh": 10, "initial_kwh": "sensor.soc"},
        ["sensor.state_of_charge", *BATTERY_COMMANDS, *OVERRIDES],
    ),
    "electric_vehicle": (
        {"state_of_charge": "sensor.soc"},
        ["sensor.current", "sensor.charging_current", "sensor.state_of_charge", *CAR_CONTROLS, *CHARGE_NOW],
    ),
    "water_heater": ({"temperature_c": 55}, HEAT),
    "heating": ({"temperature_c": 20, "outdoor_c": 5}, HEAT),
    "hybrid_inverter": ({}, []),
    "schedulable_load": (
        {"power_kw": 1, "duration_hours": 2},
        ["sensor.start", "sensor.end", "sensor.run", "binary_sensor.should_run", "button.start_now", "button.skip"],
    ),
    "resource": ({"capacity": 2, "unit_names": ["Left", "Right"]}, ["sensor.in_use", "sensor.shortfall"]),
    "deferrable_load": ({"max_power_kw": 1}, ["binary_sensor.should_run"]),
    "thermal_load": ({"initial_c": 20, "outdoor_c": 5}, HEAT),
    "connection": ({"source": "garage", "limit_kw": 3}, []),
}
SITE_KEYS = ["binary_sensor.problem", "sensor.bill", "sensor.marginal_price", "sensor.solve_time", "sensor.status"]
SITE_KEYS += ["calendar.plan", "sensor.expected_saving", "switch.paused", "switch.away", "datetime.back_at"]


def shown(schema, answers=None):
    """What a browser would send: all that the form shows, with `answers` typed over it. None empties a field."""
    values = {}
    for marker, field in schema.schema.items():
        if isinstance(field, section):
            values[str(marker)] = shown(field.schema, answers)
            continue
        offered = marker.default() if callable(marker.default) else (marker.description or {}).get("suggested_value")
        if (value := (answers or {}).get(str(marker), offered)) is not None:
            values[str(marker)] = value
    return values


async def submit(home, kind, answers, subentry_id=None):
    flows = home.hass.config_entries.subentries
    context = {"source": "reconfigure", "subentry_id": subentry_id} if subentry_id else {"source": "user"}
    form = await flows.async_init((home.entry.entry_id, kind), context=context)
    result = await flows.async_configure(form["flow_id"], shown(form["data_schema"], answers))
    if result.get("step_id") == "review":
        result = await flows.async_configure(form["flow_id"], shown(result["data_schema"]))
    await home.hass.async_block_till_done()
    return result


def entity_keys(home, owner_id):
    entities = er.async_entries_for_config_entry(er.async_get(home.hass), home.entry.entry_id)
    prefix = f"{owner_id}_"
    return sorted(f"{e.domain}.{e.unique_id.removeprefix(prefix)}" for e in entities if e.unique_id.startswith(prefix))


@pytest.fixture(autouse=True)
async def sensors(home):
    home.set("sensor.soc", "50", "%")
    home.set("sensor.power", "300", "W")
    home.set_hourly("sensor.sun", [300] * 24, "W")


async def test_the_site_is_added_on_its_defaults_and_can_be_edited(home):
    flows = home.hass.config_entries.flow
    form = await flows.async_init("wattahead", context={"source": "user"})
    entry = (await flows.async_configure(form["flow_id"], {}))["result"]
    assert entry.data == {
        "horizon_hours": 48,
        "period_minutes": 5,
        "plan_every_periods": 1,
        "time_limit_seconds": 10,
        "longer_periods_ahead": False,
        "caution": 0.0,
        "switch_cost": "clear_gains",
    }
    form = await flows.async_init("wattahead", context={"source": "reconfigure", "entry_id": entry.entry_id})
    refused = await flows.async_configure(form["flow_id"], {"horizon_hours": 200})
    assert refused["errors"] == {"horizon_hours": "invalid", "base": "see_field"}
    assert refused["description_placeholders"]["cause"] == "Look ahead: must be a whole number from 1 to 168, not 200"
    await flows.async_configure(form["flow_id"], {"horizon_hours": 24})
    await home.hass.async_block_till_done()
    assert entry.runtime_data.settings.options.horizon_hours == 24


async def test_edits_during_a_slow_start_make_one_reload(home, monkeypatch):
    await home.set_up()
    reads = Mock(wraps=wattahead.read_settings)
    monkeypatch.setattr(wattahead, "read_settings", reads)
    async with home.entry.setup_lock:
        for hours in (10, 11, 12):
            home.hass.config_entries.async_update_entry(home.entry, data={"horizon_hours": hours})
    await home.hass.async_block_till_done()
    assert (reads.call_count, home.entry.runtime_data.settings.options.horizon_hours) == (1, 12)


async def test_these_are_all_the_types_and_the_sites_entities(home):
    await home.set_up()
    assert list(home.entry.supported_subentry_types) == list(TYPES)
    assert entity_keys(home, home.entry.entry_id) == sorted(SITE_KEYS)


@pytest.mark.parametrize("kind", TYPES)
async def test_a_device_is_added_edited_and_removed(home, kind):
    answers, keys = TYPES[kind]
    await home.set_up({"Mains": ("grid", {"import_price": 0.3})}, period_minutes=30, horizon_hours=12)
    assert (await submit(home, kind, answers | {"name": "Thing"}))["type"] == "create_entry"
    _, added = home.entry.subentries.values()
    stored, key = dict(added.data), added.subentry_id
    assert (added.title, added.subentry_type) == ("Thing", kind)
    assert stored.keys() <= {field.name for field in KINDS[kind].fields}
    has_power = kind != "resource"
    assert entity_keys(home, key) == sorted([*EVERY_DEVICE * has_power, *keys])
    assert isinstance(home.state("sensor.thing_planned_power" if has_power else "sensor.thing_in_use"), float)
    assert (home.state("binary_sensor.site_problem"), home.state("sensor.thing_shortfall")) == ("off", "none")

    assert (await submit(home, kind, {"name": "Other"}, key))["reason"] == "reconfigure_successful"
    assert (home.entry.subentries[key].title, home.entry.subentries[key].data) == ("Other", stored)

    home.hass.config_entries.async_remove_subentry(home.entry, key)
    await home.hass.async_block_till_done()
    assert (entity_keys(home, key), list((await home.action("get_plan"))["devices"])) == ([], ["Mains"])
    assert len(dr.async_entries_for_config_entry(dr.async_get(home.hass), home.entry.entry_id)) == 2


async def test_a_battery_stores_a_real_homes_values(home):
    await home.set_up()
    assert (await submit(home, "battery", TYPES["battery"][0]))["data"] == {
        "capacity_kwh": 10,
        "initial_kwh": {"entity_id": ["sensor.soc"]},
        "max_power_kw": 5,
        "min_kwh": "10%",
        "roundtrip_efficiency": "90%",
        "discharge_cost": 0.02,
    }


@pytest.mark.parametrize(
    ("kind", "answers", "places", "cause"),
    [
        ("battery", {"roundtrip_efficiency": 120}, ["roundtrip_efficiency"], "must be from 1 % to 100 %, not 120 %"),
        ("battery", {"max_kwh": 5}, ["min_kwh"], "Reserve: is above “Charge up to”"),
        ("battery", {"max_charge_kw": -1}, ["max_charge_kw", "more"], "must be at least 0 kW"),
        ("battery", {"initial_kwh": "sensor.power"}, ["initial_kwh"], "sensor.power is in 'W'"),
        ("grid", {"import_price": ["sensor.missing"]}, ["import_price"], "sensor.missing does not exist"),
        ("grid", {"import_price": ["sensor.pounds"]}, ["import_price"], "use one currency"),
        ("grid", {"import_price": [{"from": "08:00:00", "to": "20:00:00", "value": 1}]}, ["import_price"], "no value"),
        ("load", {"name": "  "}, ["name"], "must have from 1"),
        ("schedulable_load", {"duration_hours": 50}, ["duration_hours"], "only 48 h ahead"),
        (
            "schedulable_load",
            {"repeat": "on_request", "duration_hours": 50},
            ["duration_hours"],
            "only 48 h ahead",
        ),
        ("schedulable_load", {"activity": "sensor.soc"}, ["activity"], "sensor.soc is in '%'"),
        ("grid", {"peak_import_price": 4, "import_meter": ["sensor.soc"]}, ["import_meter", "more"], "is in '%'"),
        ("schedulable_load", {"min_gap_hours": 1, "repeat": "on_request"}, ["min_gap_hours", "more"], "“Only after”"),
        ("schedulable_load", {"outside_cost": 1}, ["outside_cost", "more"], "needs “Preferred hours”"),
        ("resource", {"capacity": 0}, ["capacity"], "at least 1"),
        ("resource", {"capacity": 3}, ["unit_names", "more"], "names 2 units"),
        ("grid", {"credits": [{"amount": 1, "up_to_kwh": 0.06}]}, ["credits", "more"], "Hours that count: is required"),
        ("grid", {"billing_day": 40}, ["billing_day", "more"], "31"),
        ("electric_vehicle", {"min_current_a": 20}, ["min_current_a", "more"], "above the maximum current"),
        ("water_heater", {"min_c": 70}, ["min_c"], "must be under the maximum"),
        ("heating", {"min_on_minutes": 10}, ["min_on_minutes", "more"], "Minimum power"),
    ],
)
async def test_a_fault_is_refused_at_its_field_and_what_was_typed_is_kept(home, kind, answers, places, cause):
    home.set("sensor.pounds", "0.3", "GBP/kWh")
    await home.set_up({"Mains": ("grid", {"import_price": home.set("sensor.euros", "0.3", "EUR/kWh")})})
    result = await submit(home, kind, typed := TYPES[kind][0] | answers)
    assert list(result["errors"]) == [*places, "base"]
    assert cause in result["description_placeholders"]["cause"]
    kept = shown(result["data_schema"])
    kept |= kept.get("more", {})
    assert all(kept[name] == value for name, value in typed.items() if name != "name")
    assert len(home.entry.subentries) == 1


async def test_an_entity_that_is_asleep_is_accepted(home):
    await home.set_up()
    home.set("sensor.soc", "unavailable")
    assert (await submit(home, "battery", TYPES["battery"][0]))["type"] == "create_entry"


@pytest.mark.parametrize(
    ("kind", "answers", "keys"),
    [
        ("schedulable_load", {"repeat": "on_request", "days": ["sat"]}, {"switch.requested", "time.finish_by"}),
        ("grid", {"peak_import_price": 4, "import_meter": ["sensor.power"]}, {"sensor.peak_so_far"}),
        ("deferrable_load", {"needs": [{"from": "08:00", "to": "18:00", "value": 2}]}, {"sensor.energy_delivered"}),
    ],
)
async def test_some_settings_bring_entities_of_their_own(home, kind, answers, keys):
    await home.set_up()
    assert (await submit(home, kind, TYPES[kind][0] | answers))["data"].items() >= answers.items()
    assert keys <= set(entity_keys(home, next(iter(home.entry.subentries))))


@pytest.mark.parametrize("repeat", ["daily", "on_request"])
async def test_references_are_stored_by_id_and_a_cycle_is_refused(home, repeat):
    run = {"power_kw": 1, "duration_hours": 1, "repeat": repeat}
    await home.set_up({"Washer": ("schedulable_load", run), "Dryer": ("schedulable_load", run | {"after": ["Washer"]})})
    result = await submit(home, "schedulable_load", {"after": ["Dryer"]}, "Washer")
    assert list(result["errors"]) == ["after", "more", "base"]
    assert "cycle" in result["description_placeholders"]["cause"]


async def test_panels_are_placed_behind_an_inverter_and_outlive_it(home):
    await home.set_up(
        {"Mains": ("grid", {"import_price": 0.3, "export_price": 0.1}), "Roof": ("solar", {"forecast_kw": 8})}
    )
    await submit(home, "hybrid_inverter", {"behind": ["Roof"]})
    assert (home.state("sensor.mains_planned_power"), home.state("sensor.hybrid_inverter_planned_power")) == (-5, 5)
    assert (await submit(home, "hybrid_inverter", {"name": "Second", "behind": ["Roof"]}))["errors"] == {
        "behind": "invalid",
        "base": "see_field",
    }
    home.hass.config_entries.async_remove_subentry(home.entry, list(home.entry.subentries)[-1])
    await home.hass.async_block_till_done()
    assert home.state("sensor.mains_planned_power") == -8


@pytest.mark.parametrize(
    ("before", "typed", "after"), [(False, "solar", "solar"), ("solar", "no", False), (True, False, False)]
)
async def test_where_a_battery_may_discharge_opens_as_stored_and_can_be_changed(home, before, typed, after):
    values = {"capacity_kwh": 10, "initial_kwh": 1, "max_power_kw": 5}
    await home.set_up({"Battery": ("battery", values | {"discharge_to_grid": before})}, period_minutes=60)
    await submit(home, "battery", {}, "Battery")
    assert home.entry.subentries["Battery"].data.get("discharge_to_grid", True) == before
    await submit(home, "battery", {"discharge_to_grid": typed}, "Battery")
    assert home.entry.subentries["Battery"].data == values | {"discharge_to_grid": after}


async def test_editing_loses_nothing_that_the_form_cannot_show(home):
    values = {
        "capacity_kwh": 10,
        "initial_kwh": {"sum": [1, 2]},
        "min_kwh": 1.5,
        "max_power_kw": {"entity_id": ["sensor.power"], "missing": "hold"},
        "minima_kwh": [{"datetime": "2026-01-15T18:00:00+01:00", "value": 3}],
        "discharge_cost": [{"from": "22:00", "to": "06:00", "days": ["mon"], "value": 0.1}],
    }
    await home.set_up({"Battery": ("battery", values)}, period_minutes=60)
    assert (await submit(home, "battery", {"capacity_kwh": 12}, "Battery"))["reason"] == "reconfigure_successful"
    assert home.entry.subentries["Battery"].data == values | {"capacity_kwh": 12}


async def test_mending_the_device_that_kept_a_site_from_loading_loads_it(home):
    await home.set_up({"Battery": ("battery", {"capacity_kwh": 5, "max_power_kw": 1, "initial_kwh": {"sum": ["x"]}})})
    assert "cannot be added up" in home.entry.reason
    await submit(home, "battery", {"initial_kwh": 2}, "Battery")
    assert home.state("sensor.site_status") == "optimal"
