"""Seeded random sites whose runs share resources, repeat, prefer hours and keep gaps."""

from datetime import datetime

from .homes import Dice, _battery, _load, _peak_charge, _solar

FEATURES = ("uses", "gaps", "preferred", "repeats")
CLOCK_CHANGES = ("2026-03-29T01:00:00+00:00", "2026-10-25T01:00:00+00:00")  # in Amsterdam


class Workshop(Dice):
    """Its runs first take place in the `span` of minutes with which the horizon begins."""

    def __init__(self, label, features):
        super().__init__(f"{label} {features}", (6, 10))
        self.features, self.cycle = features, 0
        self.capacities = {name: self.choice([1, 1, 2, 3]) for name in ("bench", "oven")[: self.choice([1, 1, 2])]}
        if "repeats" in features:
            self.cycle, self.span = 1440 * self.choice([1, 1, 1, 7]), 420
            self.minutes = [self.choice([60, 60, 25])] + [60] * ((self.cycle + self.span) // 60)
            self.minutes += [60] * 24 * (self.cycle == 1440 and self.chance(0.3))
            if self.chance(0.6):  # the clocks change while it runs for the first time or the second
                self.start = datetime.fromisoformat(self.choice(CLOCK_CHANGES))
                self.start = datetime.fromisoformat(self.at(-self.choice([0, self.cycle]) - self.randrange(0, 300, 20)))

    def has(self, feature, share):
        return feature in self.features and self.chance(share)

    def minute(self, low, high):
        """Round numbers make runs meet exactly."""
        return self.randint(low, max(low, high)) // 5 * 5 if self.chance(0.8) else self.randint(low, max(low, high))

    def spans(self, minutes):
        """In each cycle, one that is about this long."""
        days = range(0, int(sum(self.minutes)), self.cycle) if self.cycle else [0]
        opens = self.minute(0, self.span - minutes)
        starts = [day + opens + self.choice([0, 0, 25]) for day in days]
        return [{"start": self.at(start), "end": self.at(start + minutes)} for start in starts]


def _times(dice, minutes):
    opens = dice.minute(0, dice.span // 4)
    closes = dice.minute(min(opens + minutes + dice.span // 3, dice.span), dice.span)
    if dice.has("tight", 0.6):
        closes = opens + dice.minute(minutes // 2, 2 * minutes)
    times = {"earliest_start": dice.at(opens), "finish_by": dice.at(closes)}
    return times if dice.cycle and dice.chance(0.9) else dice.some(0.6, **times)


def _shape(dice, run, minutes):
    if dice.has("modes", 0.5):
        run["mode"] = dice.choice(["inflexible", "breakable"])
    if dice.has("repeats", 0.7) and run.get("mode") != "breakable":
        run |= {
            "repeat_every": "day" if dice.cycle == 1440 else "week",
            **dice.some(0.3, repeat_times=dice.randint(1, 2)),
        }
    if run.get("mode") != "breakable" and dice.chance(0.15):
        run["profile"] = [{"minutes": minutes * share, "power_kw": dice.number(0.2, 3)} for share in (0.4, 0.6)]
    else:
        run |= {"power_kw": dice.number(0.5, 3), "duration_hours": minutes / 60}


def _when(dice, run, minutes):
    began = {"started_at": dice.at(-dice.minute(0, minutes + 20))}
    if "repeat_every" not in run and run.get("mode") != "breakable" and dice.has("windows", 0.35):
        second = {
            "earliest_start": dice.at(dice.minute(dice.span // 3, dice.span // 2)),
            "finish_by": dice.at(dice.span),
        }
        run["windows"] = [began if dice.has("running", 0.4) else _times(dice, minutes), second]
    elif "repeat_every" not in run and dice.has("running", 0.3):
        run |= began
    else:
        run |= _times(dice, minutes) | dice.some(0.25, value=dice.number(0, 1.5))
    run |= dice.some(0.2, forbidden=dice.spans(dice.minute(10, dice.span // 6)), start_on="boundary")
    if dice.has("preferred", 0.7):
        run |= {"preferred": dice.spans(dice.choice([minutes, minutes + 45])), "outside_cost": dice.number(0, 0.4)}


def _order(dice, run, earlier):
    run["after"] = [other["name"] for other in dice.sample(earlier, dice.randint(1, min(2, len(earlier))))]
    least = dice.choice([0, dice.minute(5, dice.span // 6)])
    run |= {"min_gap_hours": least / 60} | dice.some(0.6, max_gap_hours=(least + dice.choice([0, 20, 60])) / 60)
    run |= dice.some(0.25, on_later_day=True)


def _uses(dice, run, free):
    names = dice.sample(sorted(dice.capacities), dice.randint(1, len(dice.capacities)))
    run["uses"] = {name: dice.randint(1, dice.capacities[name]) for name in names}
    if "started_at" in run and free[names[0]] and dice.chance(0.7):
        run["held_units"] = [{"resource": names[0], "unit": free[names[0]].pop()}]
    if "site" in dice.features:  # beside a store or a peak, only these starts are sure to be tried
        run["start_on"] = "boundary"


def workshop(seed, features):
    """Two to four runs. The features are of `FEATURES`, and "modes", "running", "windows", "tight" and "site"."""
    dice, runs = Workshop(seed, features), []
    free = {name: [str(n + 1) for n in range(capacity)] for name, capacity in dice.capacities.items()}
    for name in ("saw", "lathe", "press", "kiln")[: dice.choice([2, 3, 3, 4 - ("windows" in features)])]:
        run, minutes = {"type": "schedulable_load", "name": name}, dice.minute(10, dice.span // 4)
        _shape(dice, run, minutes)
        _when(dice, run, minutes)
        if runs and dice.has("gaps", 0.7):
            _order(dice, run, runs)
        if dice.has("uses", 0.85):
            _uses(dice, run, free)
        runs.append(run)
    grid = {"type": "grid", "name": "grid", "import_price": dice.numbers(dice.choice([0.05, 0.05, -0.1]), 0.5)}
    devices = [grid, *runs, *({"type": "resource", "name": name, "capacity": n} for name, n in dice.capacities.items())]
    if "site" in features:
        grid |= dice.some(0.6, peaks=[_peak_charge(dice)]) | dice.some(0.3, import_limit_kw=dice.number(3, 6))
        devices += [_solar(dice), _load(dice), *([] if dice.cycle else [_battery(dice)])]
    dice.shuffle(devices)
    return dice.home(devices)
