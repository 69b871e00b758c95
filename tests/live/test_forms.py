"""A home with all four presets, entered through the forms of a real Home Assistant."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from scripts.harness import home_assistant, wait_for

WEATHER = {
    "name": "Outside",
    "condition": "cloudy",
    "temperature": 5,
    "temperature_unit": "°C",
    "humidity": 80,
    "forecast_hourly": "{{ [{'datetime': (now() + timedelta(hours=2)).isoformat(), 'temperature': -5},"
    " {'datetime': (now() + timedelta(hours=60)).isoformat(), 'temperature': -5}] }}",
}


@pytest.fixture(scope="module")
def planned():
    """Power is cheap from 2 to 8 hours ahead, the car leaves after 10, and the sun shines from 12 to 16."""
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    with home_assistant(time_zone="UTC", more_yaml=f"template: {json.dumps([{'weather': [WEATHER]}])}") as home:

        def sensor(name, unit, state, hourly=None):
            attributes = {"unit_of_measurement": unit}
            if hourly:
                times = ((hour + timedelta(hours=n)).isoformat() for n in range(48))
                attributes["forecast"] = [{"datetime": at, "value": hourly(n % 24)} for n, at in enumerate(times)]
            home.set_state(f"sensor.{name}", state, attributes)
            return f"sensor.{name}"

        site = home.add_site({"period_minutes": 15, "horizon_hours": 24})

        def add(kind, name, **answers):
            return home.add_device(site, kind, {"name": name, **answers})

        add(
            "grid",
            "Grid",
            import_price=sensor("price", "ct/kWh", 40, lambda n: 10 if 2 <= n < 8 else 40),
            export_price=0.05,
        )
        add("load", "House", power_kw=0.4)
        roof = add("solar", "Roof", forecast_kw=sensor("sun", "W", 0, lambda n: 12000 * (12 <= n < 16)))
        battery = add("battery", "Battery", capacity_kwh=10, initial_kwh=sensor("battery", "%", 20))
        add("hybrid_inverter", "Inverter", behind=[roof, battery])
        departures = [{"at": f"{hour + timedelta(hours=10):%H:%M}"}]
        add("electric_vehicle", "Car", state_of_charge=sensor("car", "%", 30), departures=departures)
        add("water_heater", "Tank", temperature_c=sensor("tank", "°F", 140))
        add("heating", "Heating", temperature_c=sensor("room", "°C", 21), outdoor_c="weather.outside", min_c=20)
        wait_for(lambda: home.states().get("sensor.heating_shortfall", {}).get("state") == "none", "the plan")
        plan = home.action("get_plan")
        ahead = [(datetime.fromisoformat(at) - hour) / timedelta(hours=1) for at in plan["boundaries"]]
        return plan, np.array(ahead), home.states(), home.diagnostics(site)["data"]["scenario"], home.complaints()


def test_it_plans_sensibly(planned):
    plan, hours, states, scenario, complaints = planned

    def forecast(name):
        return np.array([row["value"] for row in states[f"sensor.{name}"]["attributes"]["forecast"]])

    is_cheap = (hours[:-1] >= 2) & (hours[:-1] < 8)
    assert (plan["shortfalls"], states["binary_sensor.wattahead_problem"]["state"], complaints) == ([], "off", [])

    assert np.interp(10, hours, forecast("car_planned_state_of_charge")) == pytest.approx(80, abs=2)
    assert not forecast("car_planned_power")[~is_cheap].any()
    assert set(forecast("car_planned_current")) <= {0, *range(6, 17)}

    tank_c = forecast("tank_planned_temperature")
    assert (tank_c[0], tank_c.min() >= 44.99, tank_c.max() <= 65.01) == (60, True, True)
    assert set(forecast("tank_planned_power")) == {0, 2}

    room_c = forecast("heating_planned_temperature")
    assert room_c.min() >= 19.99
    assert np.interp(8, hours, room_c) > 22  # warmed ahead of the dear hours
    cop = next(device["efficiency"] for device in scenario["devices"] if device["name"] == "Heating")
    assert cop[-1] == pytest.approx(3.8 * 38 / 50, abs=1e-3)  # at the forecast's −5 °C

    assert forecast("inverter_planned_power").max() == 5
    assert forecast("roof_planned_curtailment").max() > 0
