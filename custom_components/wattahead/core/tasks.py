"""Which of a scenario's runs a timetable could place, if they are enough to trouble one matrix."""

from __future__ import annotations

from .devices.schedulable import SchedulableLoad
from .devices.unbroken import Unbroken
from .model.network import Network
from .model.task import Task
from .scenario import Scenario
from .solve.timetable.lines import routes

LEAST_RUNS = 4
LEAST_RUN_PERIODS = 5_000  # runs times periods


def find_tasks(scenario: Scenario, network: Network) -> list[Task]:
    """The runs for a timetable, each after those that it follows. A small scenario has none."""
    devices = [device for device in scenario.in_order if isinstance(device, SchedulableLoad)]
    count = sum(len(device.placings) for device in devices)
    if count < LEAST_RUNS or count * scenario.timeline.count < LEAST_RUN_PERIODS:
        return []
    nodes, runs = routes(network)[1], dict[str, list[tuple[float, Task | None]]]()
    tied: list[Task] = []  # by their order, to a run that is no task
    for device in devices:
        runs[device.name] = []
        for opens, placing in zip(device.opens, device.placings, strict=True):
            task = placing.task(device.gap) if isinstance(placing, Unbroken) and device.node in nodes else None
            earlier = [] if placing.is_running else device.awaited(placing, runs.__getitem__)
            if task and None not in earlier:
                task.follows = [other for other in earlier if other]
                runs[device.name].append((opens, task))
            else:
                tied += [other for other in earlier if other]
                runs[device.name].append((opens, None))
    tasks = [task for own in runs.values() for _, task in own if task]
    for_the_matrix = tied_to(set(tied), tasks)
    tasks = [task for task in tasks if task not in for_the_matrix]
    return tasks if any(task.starts.size > 1 for task in tasks) else []


def tied_to(tied: set[Task], tasks: list[Task]) -> set[Task]:
    """These, and all that any chain of orders ties to them."""
    while links := [{task, other} for task in tasks for other in task.follows if (task in tied) != (other in tied)]:
        tied = tied.union(*links)
    return tied
