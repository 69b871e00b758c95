"""Resources: runs in pairs in the program, named units in the replay, and the shares that draws take."""

from dataclasses import dataclass
from itertools import combinations

from .home import SECOND
from .ledger import SLACK
from .run_times import Run, runs_of
from .runs import every_run

LATER = 1e-3  # hours: shorter than any run


def _units(device):
    return device.get("unit_names") or [str(n + 1) for n in range(device.get("capacity", 1))]


def model(program, device):
    program.resources[device["name"]] = len(_units(device))


def _counts(device):
    uses = device.get("uses", {})
    return uses if isinstance(uses, dict) else {name: uses.count(name) for name in uses}


def _taken(count, power, on, most, least):
    """The units that a draw takes in each period, as numbers or as a program's terms."""
    return [count * (on[t] if least[t] else power[t] * (1 / kw if kw else 0.0)) for t, kw in enumerate(most)]


def model_draw(program, device, power, on, most, least):
    for name, count in _counts(device).items():
        program.shares[name].append(_taken(count, power, on, most, least))


def drawn_units(home, results, name):
    """The units of a resource that a plan's draws take in each period."""
    total = [0.0 for _ in home.periods]
    for device in (each for each in home.devices if each["type"] != "schedulable_load" and name in _counts(each)):
        way = "charge" if device["type"] == "battery" else "power"
        power, most = results[device["name"]][f"{way}_kw"], home.limit(device, "max_power_kw")
        if way == "charge" and not ("charge_breach_price" in device or device.get("soft_power_limits")):
            most = list(map(min, most, home.limit(device, "max_charge_kw")))
        on, least = [kw > SLACK for kw in power], home.series(device, f"min_{way}_kw")
        total = list(map(sum, zip(total, _taken(_counts(device)[name], power, on, most, least), strict=True)))
    return total


def _model_shares(program, name, capacity, holders):
    """The draws fit beside the runs as each period opens, and as each run starts within it."""
    spans = [(own, *span) for own in holders for span in own["spans"]]

    def held_at(instant):
        counted = []
        for own, begins, ends in spans:
            ended, later, is_counted = (program.choice() for _ in range(3))
            program.at_most(own["runs"], ended + later + is_counted)
            program.at_most(ends, instant + program.long * (1 - ended))
            program.at_most(instant + LATER, begins + program.long * (1 - later))
            counted.append(own["run"].uses[name] * is_counted)
        return program.sum(counted)

    at_starts = [(own, begins, held_at(begins)) for own, begins, _ in spans if not own["run"].is_running]
    for t in program.periods:
        drawn = program.sum(units[t] for units in program.shares[name])
        program.at_most(drawn + held_at(program.edges[t]), capacity)
        for own, begins, held in at_starts:
            before, after, within = (program.choice() for _ in range(3))
            program.at_most(own["runs"], before + after + within)
            program.at_most(begins, program.edges[t] + program.long * (1 - before))
            program.at_most(program.edges[t + 1], begins + program.long * (1 - after))
            program.at_most(drawn + held, capacity + capacity * (1 - within))


def model_couplings(program):
    """As each run starts, every other has ended, starts later, is left out, or is counted."""
    for name, capacity in program.resources.items():
        holders = [own for own in every_run(program) if name in own["run"].uses]
        if program.shares[name]:
            _model_shares(program, name, capacity, holders)
        for own in (own for own in holders if not own["run"].is_running):
            for start, _ in own["spans"]:
                counted = [own["run"].uses[name]]
                for other in (other for other in holders if other is not own):
                    for begins, ends in other["spans"]:
                        ended, later, is_counted = (program.choice() for _ in range(3))
                        program.at_most(own["runs"] + other["runs"] - 1, ended + later + is_counted)
                        program.at_most(ends, start + program.long * (1 - ended))
                        program.at_most(start + LATER, begins + program.long * (1 - later))
                        counted.append(other["run"].uses[name] * is_counted)
                program.at_most(program.sum(counted), capacity)


@dataclass
class Held:
    run: Run
    start: float
    end: float
    units: list

    def meets(self, start, end):
        return min(self.end, end) - max(self.start, start, 0.0) > 1.5 * SECOND


def _holds(ledger, name):
    return [
        Held(runs[each["window"]], ledger.time(each["start"]), ledger.time(each["end"]), each["units"][name])
        for device in ledger.of_type("schedulable_load")
        if name in (runs := runs_of(ledger, device))[0].uses
        for each in ledger.results[device["name"]]["runs"]
    ]


def replay(ledger, device, result):
    name, units = device["name"], _units(device)
    holds = _holds(ledger, name)

    def in_use(instant):
        return sum(held.run.uses[name] for held in holds if held.meets(instant, instant + 3 * SECOND))

    too_many = max(0, in_use(0.0) - len(units))
    ledger.note(device, "capacity", too_many)
    for held in holds:
        own = held.run.device
        ledger.expect(own, set(held.units) <= set(units), "has a unit that there is not")
        is_excused = held.run.is_running and too_many
        ledger.expect(own, len(set(held.units)) == held.run.uses[name] or is_excused, f"has the units {held.units}")
        had = {each["unit"] for each in own.get("held_units", []) if each["resource"] == name}
        ledger.expect(own, not held.run.is_running or had <= set(held.units), "has lost the units that it held")
    for one, other in combinations(holds, 2):
        if one.meets(other.start, other.end):
            ledger.expect(device, set(one.units).isdisjoint(other.units), f"gives {one.units} twice at {one.start}")
        if one.run is other.run:
            ledger.moves_units |= one.units != other.units
    for t, drawn in enumerate(drawn_units(ledger, ledger.results, name)):
        opens, closes = ledger.edges[t : t + 2]
        most = max(map(in_use, [opens, *(held.start for held in holds if opens < held.start < closes - SECOND / 2)]))
        ledger.expect(device, abs(result["in_use"][t] - most - drawn) <= SLACK, f"has {most + drawn} in use at {t}")
        ledger.expect(device, drawn <= max(len(units) - most, 0) + SLACK, f"is overdrawn in period {t}")
