"""The devices behind one meter, and the entities that other integrations would make of them."""

from collections import Counter
from functools import lru_cache

from . import controls
from .devices import Appliance, Battery, Car, GuestCar, Meter, Pump, Tank
from .world import DAY, HOUR, QUARTER, at, local

STEP_SECONDS = 300
REPORT_SECONDS = 5  # power sensors show a change this much later


class House:
    def __init__(self, world, battery_names):
        self.world, self.meter = world, Meter(world)
        # Each ignores other commands than the one before it.
        self.batteries = {name: Battery(world, received=1000 * n) for n, name in enumerate(battery_names)}
        self.car, self.guest, self.pump, self.tank = Car(world), GuestCar(), Pump(), Tank(world)
        self.dishwasher = Appliance(world, power_kw=1.2, hours=1.5, max_delay_minutes=8)
        self.washer = Appliance(world, power_kw=2, hours=1.25)
        self.dryer = Appliance(world, power_kw=1.5, hours=1)
        self.appliances = {"dishwasher": self.dishwasher, "washer": self.washer, "dryer": self.dryer}
        self.plain_batteries, self.plain_meter = {name: Battery(world) for name in battery_names}, Meter(world)
        """What the same loads, at the same times, would make of batteries that are left in self-consumption."""
        self.surprise_kw = 0.0
        """How much more the house takes than the forecasts said."""
        self.drawn_kw = Counter()
        """By device, in the last step."""
        self.writes, self.is_linked, self._written_at = Counter(), True, 0
        self.report_levels()

    def report_levels(self):
        """They come each quarter of an hour, as from a maker's cloud."""
        self._levels = {
            **{f"sensor.{name}_level": _reading(round(each.percent, 1), "%") for name, each in self.batteries.items()},
            "sensor.car_level": _reading(round(self.car.percent), "%"),
            "sensor.tank": _reading(round(self.tank.temperature_c, 1), "°C"),
        }

    def note_write(self, name, now):
        self.writes[name] += 1
        self._written_at = now

    def next_change(self, now):
        """Until then every power and sensor stays the same, unless a command comes or a store fills."""
        instants = [
            (now // STEP_SECONDS + 1) * STEP_SECONDS,
            *(battery.forgets_at for battery in self.batteries.values()),
            self._written_at + REPORT_SECONDS,
        ]
        instants += [instant for each in self.appliances.values() for run in each.runs[-1:] for instant in run]
        instants += [at(now, clock_time) + REPORT_SECONDS for clock_time in GuestCar.HOURS]
        return min(instant for instant in instants if instant > now)

    def step(self, now, seconds):
        """A step must not pass the next change."""
        world, hours = self.world, seconds / HOUR
        loads = {"car": self.car, "guest": self.guest, "pump": self.pump, "tank": self.tank, **self.appliances}
        drawn_kw = Counter({name: load.step(now, hours) for name, load in loads.items()})
        unsteered_kw = world.use_kw(now) - world.sun_kw(now)
        self.surprise_kw = unsteered_kw + drawn_kw["guest"] - world.expected_use_kw(now) + world.expected_sun_kw(now)
        net_load_kw = unsteered_kw + drawn_kw.total()
        drawn_kw.update(self._react(self.batteries, self.meter, now, hours, net_load_kw))
        self._react(self.plain_batteries, self.plain_meter, now, hours, net_load_kw)
        self.drawn_kw = drawn_kw
        if (now + seconds) % QUARTER == 0:
            self.report_levels()

    def _react(self, batteries, meter, now, hours, net_load_kw):
        """What each battery draws. Forced ones go first, and chance decides which of the others does."""

        def turn(name):
            return not batteries[name].is_forced(now), self.world.chance(name, now, STEP_SECONDS)

        drawn_kw = Counter()
        for name in sorted(batteries, key=turn):
            drawn_kw[name] = batteries[name].step(now, hours, net_load_kw + drawn_kw.total())
        meter.count(now, hours, net_load_kw + drawn_kw.total())
        return drawn_kw

    def entities(self, now):
        """Each one's state and attributes, by id."""
        world, midnight = self.world, at(now, "00:00")
        ahead = midnight + 3 * DAY
        return {
            "sensor.price": _forecast(world.import_price, "EUR/kWh", now, midnight, world.prices_known_until(now)),
            "sensor.sun": _forecast(world.expected_sun_kw, "kW", now, midnight, ahead),
            "sensor.use": _forecast(world.expected_use_kw, "kW", now, midnight, ahead),
            **self._levels,
            "binary_sensor.car_plug": ("on" if self.car.is_home(now) else "off", {}),
            "sensor.bought": _reading(round(self.meter.bought_kwh, 3), "kWh"),
            "sensor.dishwasher_plug": _reading(1000 * self.dishwasher.power_kw * self.dishwasher.is_running(now), "W"),
            **{
                f"sensor.{name}_discharge": _reading(round(-1000 * self.drawn_kw[name]), "W") for name in self.batteries
            },
            "sensor.pump_energy": _reading(round(self.pump.kwh_by_day.total(), 3), "kWh"),
            "sensor.charger": _reading(round(1000 * self.drawn_kw["car"]), "W"),
            "sensor.guest_socket": _reading(round(1000 * self.drawn_kw["guest"]), "W"),
            **controls.entities(self),
        }


def _reading(value, unit):
    return value, {"unit_of_measurement": unit}


def _forecast(value_at, unit, now, start, end):
    return value_at(now), {"unit_of_measurement": unit, "forecast": _rows(value_at, int(start), int(end))}


@lru_cache(maxsize=3)
def _rows(value_at, start, end):
    return [{"datetime": local(hour).isoformat(), "value": value_at(hour)} for hour in range(start, end, HOUR)]
