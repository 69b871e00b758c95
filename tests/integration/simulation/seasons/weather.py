"""A season's temperature, sun and prices, and when the people are away."""

import math
from datetime import datetime

from ..world import DAY, HOUR, QUARTER, World, at, local

PANELS_KW_PER_KW_M2 = 6.0
EMPTY_HOUSE_KW = 0.13


def _hour(now):
    clock = local(now)
    return clock.hour + clock.minute / 60


class Season(World):
    """`away` is when the people leave, and when they are back."""

    export_price = 0.06

    def __init__(self, seed, away_days):
        super().__init__(seed)
        self.start = datetime.fromisoformat(self.begins).timestamp()
        self.away = at(self.start, "09:00", away_days[0]), at(self.start, "17:00", away_days[1])

    def is_away(self, now):
        return self.away[0] <= now < self.away[1]

    def _drift(self, name, now, every):
        """From -1 to 1, in straight lines between draws."""
        share = now % every / every
        return (1 - share) * self.chance(name, now, every) + share * self.chance(name, now + every, every)

    def expected_outdoor_c(self, now):
        daily_c = self.swing_c * math.cos((_hour(now) - 15) * math.pi / 12)
        return round(self.mean_c + daily_c + 5 * self._drift("spell", now, 3 * DAY), 1)

    def outdoor_c(self, now):
        return self.expected_outdoor_c(now) + self._drift("gust", now, 6 * HOUR)

    def expected_sun_kw(self, now):
        middle = _hour(now // HOUR * HOUR + HOUR / 2)
        height = math.cos(min(abs(middle - self.noon_hour) / self.daylight_hours, 0.5) * math.pi)
        sky = 1 - self.cloudiness * (1 + self.chance("sky", at(now, "12:00"), DAY)) / 2
        return round(PANELS_KW_PER_KW_M2 * self.clear_kw_m2 * sky * height**1.5, 3)

    def sun_kw(self, now):
        error = 0.2 * self.chance("front", now, 6 * HOUR) + 0.15 * self.chance("cloud", now, QUARTER)
        return self.expected_sun_kw(now) * (1 + error)

    def sunshine_kw_m2(self, now):
        return self.sun_kw(now) / PANELS_KW_PER_KW_M2

    def use_kw(self, now):
        if self.is_away(now):
            return EMPTY_HOUSE_KW * (1 + 0.3 * self.chance("fridge", now, QUARTER))
        return 0.8 * super().use_kw(now) - 0.1


class Winter(Season):
    begins = "2027-01-11T00:00+01:00"
    mean_c, swing_c = 3, 2.5
    noon_hour, daylight_hours, clear_kw_m2, cloudiness = 12.7, 8.5, 0.45, 0.85

    def import_price(self, now):
        """Noon is less cheap than in the rest of the year."""
        return round(super().import_price(now) + 0.04 + 0.08 * (10 <= local(now).hour < 16), 4)


class Summer(Season):
    begins = "2027-07-05T00:00+02:00"
    mean_c, swing_c = 23, 5.5
    noon_hour, daylight_hours, clear_kw_m2, cloudiness = 13.7, 15.5, 0.85, 0.6


SEASONS = {"winter": Winter, "summer": Summer}
