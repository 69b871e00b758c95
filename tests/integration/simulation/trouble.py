"""What goes wrong, and what the owner does, day by day."""

import random
from dataclasses import dataclass
from math import inf

from .world import DAY, HOUR, MINUTE, at

UNAVAILABLE, GONE = "unavailable", None
LOSABLE = "sensor.price", "sensor.sun", "sensor.use", "sensor.battery_level", "sensor.tank", "sensor.car_level"


@dataclass(frozen=True)
class Outage:
    entity_id: str
    start: float
    minutes: float
    shows: object = UNAVAILABLE

    @property
    def end(self):
        return self.start + self.minutes * MINUTE


@dataclass(frozen=True)
class Restart:
    """Comes at its time or, if it names an appliance, when that next runs. Entities take a while to come back."""

    after: float
    during: str | None = None
    power_cut: bool = False
    down_minutes: float = 5


@dataclass(frozen=True)
class Trouble:
    outages: list
    restarts: list
    reloads: list
    laundry: list  # when the washer is loaded, and by when it must be done

    def next_change(self, now):
        instants = [instant for outage in self.outages for instant in (outage.start, outage.end)]
        instants += [*self.reloads, *dict(self.laundry), *(restart.after for restart in self.restarts)]
        return min((instant for instant in instants if instant > now), default=inf)

    def disturb(self, entities, now):
        """The entities as Home Assistant sees them."""
        shown = {each.entity_id: each.shows for each in self.outages if each.start <= now < each.end}
        return {
            entity_id: (shown[entity_id], _unit(attributes)) if entity_id in shown else (state, attributes)
            for entity_id, (state, attributes) in entities.items()
            if shown.get(entity_id, UNAVAILABLE) is not GONE
        }


def _unit(attributes):
    return {key: value for key, value in attributes.items() if key == "unit_of_measurement"}


def make_trouble(seed, start, days):
    """All restarts are in the first three days, since one would hide a leak. Other trouble comes every day."""
    chance = random.Random(seed)

    def about(clock_time, day):
        return at(start, clock_time, day) + 5 * MINUTE * chance.randint(-6, 6)

    restarts = [
        Restart(at(start, "00:00", 1), during="dishwasher", power_cut=True),
        Restart(about("23:00", 1)),  # in the outage of prices below
        Restart(at(start, "00:00", 2), during="dryer", power_cut=True),
        Restart(about("17:00", 2), power_cut=True),
    ]
    outages = [
        Outage("sensor.battery_level", about("19:00", 0), 75),
        Outage("sensor.sun", about("10:00", 1), 180, GONE),
        Outage("sensor.price", about("21:00", 1), 360),
        Outage("sensor.battery_level", about("12:00", 2), 30, shows=6553.5),
        Outage("sensor.car_level", about("02:00", 3), 45),
    ]
    for day in range(days + 1):
        outages.append(Outage(chance.choice(LOSABLE), about("15:00", day), 10))
        if day > 2:
            outages.append(Outage(chance.choice(LOSABLE), about("20:00", day), chance.choice([30, 60, 90])))
    reloads = [at(start, "00:00", day) + chance.randrange(0, DAY, HOUR) + 20 * MINUTE for day in range(1, days + 1)]
    laundry = [(about("21:00", day), at(start, "07:00", day + 1)) for day in range(0, days, 2)]
    return Trouble(outages, restarts, reloads, laundry)
