"""The devices behind one meter, and the entities that other integrations would make of them."""

from .devices import Appliance, Battery, Car, Meter, Pump, Tank
from .world import DAY, HOUR, QUARTER, World, at, local


class House:
    def __init__(self, seed):
        self.world = world = World(seed)
        self.battery, self.car, self.pump, self.tank, self.meter = Battery(), Car(world), Pump(), Tank(world), Meter()
        self.dishwasher = Appliance(world, power_kw=1.2, hours=1.5, most_delay_minutes=8)
        self.washer = Appliance(world, power_kw=2, hours=1.25)
        self.dryer = Appliance(world, power_kw=1.5, hours=1)
        self.appliances = {"dishwasher": self.dishwasher, "washer": self.washer, "dryer": self.dryer}
        self.surprise_kw = 0.0
        """How much more the house takes than the forecasts said."""

    def next_change(self, now):
        """Until then every power stays the same, unless a command comes."""
        runs = (instant for each in self.appliances.values() for run in each.runs[-1:] for instant in run)
        return min([(now // QUARTER + 1) * QUARTER, *(instant for instant in runs if instant > now)])

    def step(self, now, seconds):
        """A step must not pass the next change."""
        world, hours = self.world, seconds / HOUR
        devices = self.battery, self.car, self.pump, self.tank, *self.appliances.values()
        unsteered_kw = world.use_kw(now) - world.sun_kw(now)
        self.surprise_kw = unsteered_kw - world.expected_use_kw(now) + world.expected_sun_kw(now)
        self.meter.count(now, hours, unsteered_kw + sum(device.step(now, hours) for device in devices))

    def lose_link(self):
        """The inverter idles when nothing answers it. The others keep their last command."""
        self.battery.discharge_kw = 0

    def entities(self, now):
        """Each one's state and attributes, by id."""
        world, midnight = self.world, at(now, "00:00")
        ahead = midnight + 3 * DAY
        return {
            "sensor.price": _forecast(world.import_price, "EUR/kWh", now, midnight, world.prices_known_until(now)),
            "sensor.sun": _forecast(world.expected_sun_kw, "kW", now, midnight, ahead),
            "sensor.use": _forecast(world.expected_use_kw, "kW", now, midnight, ahead),
            "sensor.battery_level": _reading(round(self.battery.percent, 1), "%"),
            "sensor.car_level": _reading(round(self.car.percent), "%"),
            "binary_sensor.car_plug": ("on" if self.car.is_home(now) else "off", {}),
            "sensor.tank": _reading(round(self.tank.temperature_c, 1), "°C"),
            "sensor.bought": _reading(round(self.meter.bought_kwh, 3), "kWh"),
            "sensor.dishwasher_plug": _reading(1000 * self.dishwasher.power_kw * self.dishwasher.is_running(now), "W"),
        }


def _reading(value, unit):
    return value, {"unit_of_measurement": unit}


def _forecast(value_at, unit, now, start, end):
    rows = [
        {"datetime": local(hour).isoformat(), "value": value_at(hour)} for hour in range(int(start), int(end), HOUR)
    ]
    return value_at(now), {"unit_of_measurement": unit, "forecast": rows}
