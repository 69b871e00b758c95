"""The devices behind one meter, and the entities, actions and statistics that other integrations would give them."""

from collections import Counter, defaultdict
from functools import lru_cache

from homeassistant.core import callback
from homeassistant.util import dt as dt_util

from ..devices import Appliance, Meter
from ..house import REPORT_SECONDS, STEP_SECONDS
from ..world import DAY, HOUR, at, local
from .heat import Building, HeatPump, Tank
from .stores import Commuter, WornBattery


class House:
    def __init__(self, world):
        self.world, self.meter, is_warm = world, Meter(world), world.mean_c > 15
        self.building, self.tank = Building(world, *[24 if is_warm else 20.5] * 2), Tank(world)
        self.heat_pump = HeatPump(self.building, self.tank, *(("cool", 25) if is_warm else ("heat", 20.5)))
        self.battery, self.car, self.dishwasher = WornBattery(world), Commuter(world), Appliance(world, 1.2, 1.5)
        self.drawn_kw, self.kwh = Counter(), Counter()
        """By device: in the last step, and in all."""
        self.means = defaultdict(Counter)
        """By the start of each hour, the mean of each sensor that has statistics."""
        self.writes, self._written_at = Counter(), 0
        self._levels = self._read_levels(world.start)

    def next_change(self, now):
        ends = [instant for run in self.dishwasher.runs[-1:] for instant in run]
        instants = (now // STEP_SECONDS + 1) * STEP_SECONDS, self._written_at + REPORT_SECONDS, *ends
        return min(instant for instant in instants if instant > now)

    def step(self, now, seconds):
        """A step must not pass the next change."""
        world, hours = self.world, seconds / HOUR
        drawn_kw = Counter(dict(zip(("rooms", "tank"), self.heat_pump.step(now, hours), strict=True)))
        drawn_kw.update(car=self.car.step(now, hours), dishwasher=self.dishwasher.step(now, hours))
        drawn_kw.update(use=world.use_kw(now), sun=-world.sun_kw(now))
        drawn_kw["battery"] = self.battery.step(now, hours, drawn_kw.total())
        self.meter.count(now, hours, drawn_kw.total())
        self.drawn_kw = drawn_kw
        self.kwh.update({name: kw * hours for name, kw in drawn_kw.items()})
        readings = self._read_powers() | self._read_levels(now)
        self.means[now // HOUR * HOUR].update({key: value * hours for key, (value, _) in readings.items()})
        if (now + seconds) % HOUR == 0:  # each change makes a plan, which takes most of the time
            self._levels = self._read_levels(now + seconds)

    def _read_levels(self, now):
        return {
            "sensor.battery_level": (round(self.battery.percent, 1), "%"),
            "sensor.car_level": (round(self.car.percent), "%"),
            "sensor.tank": (round(self.tank.temperature_c, 1), "°C"),
            "sensor.rooms": (round(self.building.rooms_c, 1), "°C"),
            "sensor.outdoor": (round(self.world.outdoor_c(now), 1), "°C"),
        }

    def _read_powers(self):
        kw = {f"{name}_power": self.drawn_kw[name] for name in ("rooms", "tank", "use")}
        kw |= {"charger_power": self.drawn_kw["car"], "grid_power": self.meter.power_kw}
        kw |= {"sun_power": -self.drawn_kw["sun"], "battery_discharge": -self.drawn_kw["battery"]}
        return {f"sensor.{name}": (round(1000 * each), "W") for name, each in kw.items()}

    @property
    def stored_kwh(self):
        return self.battery.energy_kwh + self.car.percent * self.car.capacity_kwh / 100

    @property
    def units(self):
        """Those of the sensors that have statistics."""
        return {key: unit for key, (_, unit) in (self._read_powers() | self._levels).items()}

    def entities(self, now):
        """Each one's state and attributes, by id."""
        world, midnight = self.world, at(now, "00:00")
        readings = self._read_powers() | self._levels
        readings |= {"sensor.price": (world.import_price(now), "EUR/kWh"), "sensor.sun": (0, "kW")}
        found = {key: (value, {"unit_of_measurement": unit}) for key, (value, unit) in readings.items()}
        for key, value_at, end in (
            ("sensor.price", world.import_price, world.prices_known_until(now)),
            ("sensor.sun", world.expected_sun_kw, midnight + 4 * DAY),
            ("sensor.outdoor", world.expected_outdoor_c, midnight + 4 * DAY),
        ):
            found[key][1]["forecast"] = _rows(value_at, int(midnight), int(end))
        return found | {"binary_sensor.car_plug": ("on" if self.car.is_home(now) else "off", {})} | self._controls()

    def _controls(self):
        pump = self.heat_pump
        rooms = {
            "temperature": pump.room_target_c,
            "min_temp": 7,
            "max_temp": 32,
            "hvac_modes": ["off", "heat", "cool"],
        }
        return {
            "climate.rooms": (pump.mode, rooms),
            "water_heater.tank": ("heat_pump", {"temperature": pump.tank_target_c, "min_temp": 10, "max_temp": 70}),
            "input_button.dishwasher": ("unknown", {}),
        }

    def connect(self, hass):
        """Register the actions. Each counts as one write to its device."""
        pump = self.heat_pump

        def set_rooms(data, now):
            pump.mode, pump.room_target_c = (
                data.get("hvac_mode", pump.mode),
                data.get("temperature", pump.room_target_c),
            )

        actions = {
            "inverter.set_mode": (
                "battery",
                lambda data, now: self.battery.receive(now, data["mode"], data["power_w"]),
            ),
            "charger.set": ("car", lambda data, now: self.car.receive(now, data["current_a"], data["phases"])),
            "climate.set_temperature": ("rooms", set_rooms),
            "climate.set_hvac_mode": ("rooms", set_rooms),
            "water_heater.set_temperature": (
                "tank",
                lambda data, _: setattr(pump, "tank_target_c", data["temperature"]),
            ),
            "input_button.press": ("dishwasher", lambda _, now: self.dishwasher.start(now)),
        }

        @callback
        def on_call(call):
            (name, write), self._written_at = actions[f"{call.domain}.{call.service}"], dt_util.utcnow().timestamp()
            write(call.data, self._written_at)
            self.writes[name] += 1
            for entity_id, (state, attributes) in self._controls().items():
                hass.states.async_set(entity_id, state, attributes)

        for action in actions:
            hass.services.async_register(*action.split("."), on_call)


@lru_cache(maxsize=3)
def _rows(value_at, start, end):
    return [{"datetime": local(hour).isoformat(), "value": value_at(hour)} for hour in range(start, end, HOUR)]
