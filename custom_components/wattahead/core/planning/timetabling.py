"""A scenario with too many runs for one matrix: a timetable places them, and the rest is solved around it, by turns."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from time import monotonic

from ..arrays import Floats, dot
from ..devices.schedulable.device import SchedulableLoad
from ..devices.schedulable.unbroken import Unbroken
from ..model.matrix import Objective
from ..model.network import Link, Network
from ..model.run import Task
from ..model.size import START_BYTES, Size
from ..solve.budget import Budget, NoSolutionError, TooLargeError
from ..solve.solver import Solution
from ..solve.timetable.anneal import Annealer
from ..solve.timetable.board import Board
from ..solve.timetable.first import place_all
from ..solve.timetable.lines import routes
from ..solve.tuning import Tuning
from .replay import Replay, by_rule
from .scenario import Scenario

Progress = Callable[[float, float | None], None]
Found = tuple[Replay, Solution]
Solve = Callable[[Budget], Found]


def solve_many(
    scenario: Scenario,
    network: Network,
    tasks: list[Task],
    solve: Solve,
    budget: Budget,
    progress: Progress,
    tuning: Tuning,
) -> Found:
    """Solve a scenario with many runs. One matrix is exact and mostly quick, so it goes first unless it is hopeless."""
    found: list[Found] = []
    if len(tasks) < tuning.many_runs or sum(task.starts.size for task in tasks) <= tuning.max_matrix_starts:
        share = budget.share(tuning.matrix_share)
        with suppress(NoSolutionError):
            found.append(solve(share))
            if (len(tasks) < tuning.many_runs and not share.has_spent(0.9)) or _is_near(
                found[0][1], tasks, network, tuning
            ):
                return found[0]
    try:
        found.append(_by_turns(scenario, network, tasks, solve, budget, progress, tuning))
    except NoSolutionError:
        if not found:
            raise
    replay, solution = best = min(found, key=_rank)
    # The matrix's bound holds for every plan that misses as much as its own.
    return (replay, replace(solution, bound=found[0][1].bound)) if _rank(best)[:-1] == _rank(found[0])[:-1] else best


def _is_near(solution: Solution, tasks: list[Task], network: Network, tuning: Tuning) -> bool:
    """Whether a plan is so near its bound that a timetable is not worth trying."""
    problem, energy_kwh = solution.problem, sum(task.profile.energy_kwh * len(task.starts) for task in tasks)
    gap = problem.money(solution.x) + problem.money_offset - solution.bound
    return gap <= tuning.near_share * energy_kwh * network.typical_price()


def _by_turns(
    scenario: Scenario,
    network: Network,
    tasks: list[Task],
    solve: Solve,
    budget: Budget,
    progress: Progress,
    tuning: Tuning,
) -> Found:
    """Anneal and solve in rounds, and return the best. If none has a plan, the network keeps the timetable."""
    network.pinned = dict.fromkeys(task.key for task in tasks)
    board, around = Board(tasks, network, tuning), by_rule(scenario, network)
    network.pinned = {}
    board.surround(_powers_kw(around), are_limits_final=False)
    place_all(board, budget)
    annealer, found, solve_seconds, failure = Annealer(board), list[Found](), 0.0, None

    def report() -> None:
        ledger = found[0][0].ledger if found else None
        share = (monotonic() - budget.began) / scenario.time_limit_seconds
        progress(min(share, 1.0), None if ledger is None else ledger.bill + ledger.other_costs)

    for number, turn in enumerate(tuning.timetable_rounds):
        kept = tuning.solve_margin * solve_seconds * (len(tuning.timetable_rounds) - number)
        annealer.cool(
            replace(budget, deadline=budget.deadline - kept).share(turn.anneal_share),
            turn.moves_per_run * len(tasks),
            turn.first_progress,
            report,
        )
        network.pinned, began = _pins(board), monotonic()
        try:
            replay, solution = solve(budget.share(turn.solve_share))
            board.surround(_powers_kw(replay), are_limits_final=True)
            found.append((replay, replace(solution, bound=-inf)))  # its bound holds for this timetable alone
            found.sort(key=_rank)
        except NoSolutionError as error:
            if isinstance(error, TooLargeError) and not found:
                raise
            failure = error
        solve_seconds = max(solve_seconds, monotonic() - began)
        report()
        if budget.cancelled.is_set() or budget.has_spent(1.0):
            break
    if not found:
        raise failure or NoSolutionError
    return found[0]


def _pins(board: Board) -> dict[str, float | None]:
    """The starts to pin. Required runs with no place are left to the matrix, with their chains if those are few."""
    starts, tasks = board.starts(), [job.task for job in board.jobs]
    lost = {task for task in tasks if task.is_required and starts[task.key] is None}
    free = next(each for each in (tied_to(lost, tasks), lost, set()) if len(each) <= board.tuning.max_unpinned_runs)
    return {task.key: starts[task.key] for task in tasks if task not in free}


def _powers_kw(replay: Replay) -> dict[str | Link, Floats]:
    """A plan's net power through each meter and link, as a timetable's lines take it."""
    ledger, network = replay.ledger, replay.ledger.network
    powers_kw: dict[str | Link, Floats] = {
        meter.node: ledger.import_kw[meter.node] - ledger.export_kw[meter.node] for meter in network.meters
    }
    powers_kw[network.meters[0].node] = powers_kw[network.meters[0].node] - ledger.curtailed_kw
    for link in network.links:
        backs = (other for other in network.links if (other.source, other.target) == (link.target, link.source))
        powers_kw[link] = ledger.link_kw[link] - sum(ledger.link_kw[back] * back.efficiency for back in backs)
    return powers_kw


def _rank(found: Found) -> list[float]:
    """A plan's objectives down to money, as a sort key. It adds the runs that a timetable left out."""
    replay, solution = found
    objectives = solution.problem.objectives
    values = {
        objective: round(dot(objectives[objective], solution.x), 5) if objective in objectives else 0.0
        for objective in Objective
    }
    values[Objective.MONEY] += solution.problem.money_offset
    values[Objective.RUNS_LEFT_OUT] = sum(
        placing.is_required and span is None
        for device in replay.scenario.devices
        if isinstance(device, SchedulableLoad)
        for placing, (_, span) in zip(device.placings, replay.ledger.runs[device.name], strict=True)
    )
    return [values[objective] for objective in Objective if objective <= Objective.MONEY]


def find_tasks(scenario: Scenario, network: Network, budget: Budget, tuning: Tuning) -> list[Task]:
    """The runs for a timetable, each after those that it follows. A small scenario has none."""
    devices = [device for device in scenario.in_order if isinstance(device, SchedulableLoad)]
    count = sum(len(device.placings) for device in devices)
    if count < tuning.timetable_min_runs or count * scenario.timeline.count < tuning.timetable_min_run_periods:
        return []
    nodes, runs = routes(network)[1], dict[str, list[tuple[float, Task | None]]]()
    tied: list[Task] = []  # by their order, to a run that is no task
    size = Size(budget.admit)
    for device in devices:
        runs[device.name] = []
        for opens, placing in zip(device.opens, device.placings, strict=True):
            task = placing.task(device.gap) if isinstance(placing, Unbroken) and device.node in nodes else None
            size.hold(START_BYTES * task.starts.size if task else 0)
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
    """The `tied` tasks, and all that any chain of orders ties to them."""
    while links := [{task, other} for task in tasks for other in task.follows if (task in tied) != (other in tied)]:
        tied = tied.union(*links)
    return tied
