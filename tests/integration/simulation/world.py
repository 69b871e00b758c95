"""Prices, sun and household use: what happens, and what was forecast. Times are seconds since 1970."""

import math
import random
from datetime import datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("Europe/Amsterdam")
MINUTE, QUARTER, HOUR, DAY = 60, 900, 3600, 86400
PRICES_COME_AT = "13:00"


def local(now):
    return datetime.fromtimestamp(now, ZONE)


def at(now, clock_time, days=0):
    """A clock time on the day of `now`, or some days later."""
    day = local(now).date() + timedelta(days=days)
    return datetime.combine(day, time.fromisoformat(clock_time), ZONE).timestamp()


@lru_cache(maxsize=128)
def _clock_hour(hours_since_1970):
    return local(hours_since_1970 * HOUR).hour


def _bump(now, hour, width):
    return math.exp(-(((_clock_hour(now // HOUR) + 0.5 - hour) / width) ** 2))


@lru_cache(maxsize=256)
def _draw(*key):
    return random.Random(repr(key)).uniform(-1, 1)


class World:
    """Every value follows from the seed and the time alone, so the order of asking changes nothing."""

    export_price = 0.04

    def __init__(self, seed):
        self._seed = seed

    def chance(self, name, now, every):
        """From -1 to 1, and the same throughout each stretch of `every` seconds."""
        return _draw(self._seed, name, int(now // every))

    def import_price(self, now):
        shape = 0.1 * _bump(now, 8, 2) + 0.22 * _bump(now, 19, 2.5) - 0.1 * _bump(now, 13, 2.5)
        return round(0.2 + shape + 0.05 * self.chance("wind", now, DAY) + 0.03 * self.chance("price", now, HOUR), 4)

    def prices_known_until(self, now):
        return at(now, "00:00", days=2 if now >= at(now, PRICES_COME_AT) else 1)

    def expected_sun_kw(self, now):
        return round(max(0.0, 4 * _bump(now, 13, 3) - 0.3) * (0.6 + 0.4 * self.chance("sky", now, DAY)), 3)

    def sun_kw(self, now):
        error = 0.4 * self.chance("front", now, 6 * HOUR) + 0.3 * self.chance("cloud", now, QUARTER)
        return self.expected_sun_kw(now) * (1 + error)

    def expected_use_kw(self, now):
        return round(0.3 + 0.5 * _bump(now, 7.5, 1) + 1.2 * _bump(now, 18.5, 2), 3)

    def use_kw(self, now):
        return self.expected_use_kw(now) * (1.1 + 0.5 * self.chance("use", now, QUARTER))


class NightRate(World):
    """Power is bought for less at night than it sells for."""

    export_price = 0.15

    def import_price(self, now):
        return 0.07 if _clock_hour(now // HOUR) < 6 else 0.27
