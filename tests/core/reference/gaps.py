"""By how much a power or a level passes a requirement, as (period, gap, weight). A gap above 0 is a miss."""

import math


def over_limit(home, device, field, power):
    limit = home.limit(device, field)
    return [(t, power[t] - limit[t], home.hours[t]) for t in home.periods if limit[t] < math.inf]


def under_level(home, device, field, level, kwh_per_unit=1.0):
    return [(t, want - has, weight * kwh_per_unit) for t, has, want, weight in home.levels(device, field, level)]


def over_level(home, device, field, level, kwh_per_unit=1.0):
    return [(t, has - want, weight * kwh_per_unit) for t, has, want, weight in home.levels(device, field, level)]
