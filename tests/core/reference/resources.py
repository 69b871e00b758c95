"""Resources: runs in pairs in the program, and named units in the replay."""

from dataclasses import dataclass
from itertools import combinations

from .home import SECOND
from .run_times import Run, runs_of
from .runs import every_run

LATER = 1e-3  # hours: shorter than any run


def _units(device):
    return device.get("unit_names") or [str(n + 1) for n in range(device.get("capacity", 1))]


def model(program, device):
    program.resources[device["name"]] = len(_units(device))


def model_couplings(program):
    """As each run starts, every other has ended, starts later, is left out, or is counted."""
    for name, capacity in program.resources.items():
        holders = [own for own in every_run(program) if name in own["run"].uses]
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
    for t in ledger.periods:
        opens, closes = ledger.edges[t : t + 2]
        most = max(map(in_use, [opens, *(held.start for held in holds if opens < held.start < closes - SECOND / 2)]))
        ledger.expect(device, result["in_use"][t] == most, f"has {most} in use in period {t}")
