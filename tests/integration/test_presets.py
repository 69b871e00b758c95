"""The presets' entities."""

from unittest.mock import Mock

import pytest
from homeassistant.core import SupportsResponse
from homeassistant.exceptions import ServiceValidationError

HOURLY = {"period_minutes": 60, "horizon_hours": 4}
GRID = {"Grid": ("grid", {"import_price": 0.2})}


async def set_up_car(home, **values):
    """It charges at 5 kW, which is 10 % an hour."""
    car = {"capacity_kwh": 50, "max_current_a": 10, "phases": 2, "voltage_v": 250, "efficiency": "100%"}
    car |= {"state_of_charge": home.set("sensor.soc", "50", "%"), "plugged_in": home.set("binary_sensor.plug", "on")}
    car |= {"target": "80%", "departures": [{"at": "11:14"}]}
    await home.set_up(GRID | {"Car": ("electric_vehicle", car | values)}, **HOURLY)


async def call(home, action, entity_id, **data):
    await home.hass.services.async_call(entity_id.split(".")[0], action, {"entity_id": entity_id, **data}, True)
    await home.hass.async_block_till_done()


async def test_a_car_shows_its_current_and_its_shortfall_in_plain_words(home):
    await set_up_car(home)
    assert (home.state("sensor.car_planned_power"), home.state("sensor.car_planned_current")) == (5, 10)
    assert home.state("sensor.car_shortfall") == "Car reaches 62 % of the 80 % wanted by 11:14"
    assert home.state("binary_sensor.site_problem") == "off"


async def test_a_departure_on_a_later_day_is_told_with_its_weekday(home):
    await set_up_car(home, capacity_kwh=1000, departures=[{"at": "10:02", "days": ["sat"]}])
    assert home.state("sensor.car_shortfall") == "Car reaches 74 % of the 80 % wanted by Saturday 10:02"


async def test_dashboard_changes_are_planned_for_and_kept_outside_the_subentry(home):
    await set_up_car(home)
    await call(home, "set_value", "number.car_charge_to", value=90)
    await call(home, "set_value", "time.car_leaves_on_thursday_at", time="12:02")
    assert home.state("sensor.car_shortfall") == "Car reaches 70 % of the 90 % wanted by 12:02"
    await call(home, "turn_off", "switch.car_leaves_on_thursday")
    await home.reload()
    assert (home.state("sensor.car_shortfall"), home.state("sensor.car_planned_current")) == ("none", 0)
    assert (home.state("number.car_charge_to"), home.state("switch.car_leaves_on_thursday")) == (90, "off")
    assert home.entry.subentries["Car"].data["target"] == "80%"
    with pytest.raises(ServiceValidationError):
        await call(home, "set_value", "number.car_charge_to", value="nan")


async def test_an_unplugged_car_draws_nothing_and_needs_no_state_of_charge(home):
    await set_up_car(home)
    home.set("binary_sensor.plug", "off")
    home.set("sensor.soc", "unavailable")
    await home.wait(seconds=3)
    assert (home.state("sensor.car_planned_power"), home.state("sensor.car_planned_current")) == (0, 0)
    assert (home.state("sensor.site_status"), home.state("binary_sensor.site_problem")) == ("optimal", "off")
    home.set("binary_sensor.plug", "on")
    await home.wait(seconds=3)
    await home.wait(minutes=15)
    assert (home.state("sensor.car_planned_current"), home.state("binary_sensor.site_problem")) == ("unavailable", "on")


async def test_a_site_whose_only_device_is_left_out_has_a_plan(home):
    await home.set_up({"Car": ("electric_vehicle", {"capacity_kwh": 50, "state_of_charge": 1, "plugged_in": 0})})
    assert (home.state("sensor.car_planned_power"), home.state("binary_sensor.site_problem")) == (0, "off")


async def test_a_car_that_stops_reporting_its_charge_gets_other_entities(home):
    await set_up_car(home)
    car = {"capacity_kwh": 50, "energy_to_add_kwh": 12}
    home.hass.config_entries.async_update_subentry(home.entry, home.entry.subentries["Car"], data=car)
    await home.hass.async_block_till_done()
    assert home.state("number.car_energy_to_add") == 12
    assert not {"number.car_charge_to", "sensor.car_planned_state_of_charge"} & {*home.hass.states.async_entity_ids()}


async def test_heating_reads_a_thermostat_and_asks_the_weather_sparingly(home):
    rows = [{"datetime": f"2026-01-15T{hour}:00:00+01:00", "temperature": 7} for hour in range(10, 20)]
    asked = Mock(return_value={"weather.home": {"forecast": rows}})
    home.hass.services.async_register("weather", "get_forecasts", lambda call: asked(), None, SupportsResponse.ONLY)
    values = {"min_c": 20, "max_power_kw": 3, "floor_area_m2": 100, "insulation": "good", "cop": 4}
    values["temperature_c"] = home.set("climate.room", "heat", current_temperature=20)
    values["outdoor_c"] = home.set("weather.home", "rainy", temperature=7, temperature_unit="°C", supported_features=2)
    await home.set_up(GRID | {"Heating": ("heating", values)}, **HOURLY)
    await home.action("replan")
    assert (home.state("sensor.heating_planned_power"), asked.call_count) == ((1.3 - 0.3) / 4, 1)
    home.set("climate.room", "heat", current_temperature=15)
    await home.go_to("11:00")
    assert (home.state("sensor.heating_planned_power"), asked.call_count) == (3, 2)
    assert home.state("sensor.heating_shortfall") == "Heating is only 17.3 °C at 12:00, under the 20 °C wanted"

    asked.side_effect = TimeoutError
    await home.go_to("18:00")
    assert home.state("binary_sensor.site_problem") == "off"  # the last forecast still reaches ahead
    await home.go_to("19:00")
    await home.go_to("19:15")
    assert home.attribute("binary_sensor.site_problem", "causes")[0].endswith("weather.home gives no forecast")
