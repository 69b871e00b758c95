"""Planning: read the scenario, solve its model, verify the plan, and fall back on a rule if need be."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from threading import Event
from time import monotonic
from typing import Any

from ..arrays import Floats
from ..devices.base.device import Decision
from ..devices.base.ledger import SLACK, Ledger
from ..devices.custom import OwnType, with_built_in
from ..errors import InfeasibleError
from ..messages import DeviceName, FieldName, Listed, Message
from ..model.builder import LinearProblem, Model
from ..model.matrix import Objective
from ..model.network import Network
from ..model.node import close_node
from ..model.size import OUTCOME_BYTES
from ..solve.budget import Budget, NoSolutionError
from ..solve.solver import Solution, Solver
from ..solve.tuning import Tuning
from ..solve.what_if import WhatIf
from .hedge import LevelHedge, hedge_level
from .limits import Limits
from .replay import Replay
from .result import Plan
from .scenario import Scenario, read_scenario
from .spare_sun import SaleHedge, hedge_sale
from .timetabling import Progress, find_tasks, solve_many

_LOGGER = logging.getLogger(__name__)


class Planner:
    """Makes plans, and keeps what makes the next one fast. It makes one at a time.

    `device_types` adds types of one's own, by name. Each is a function that declares a device to a `Builder`.
    A long search calls `progress` many times a second, with the share of the time limit that has gone and the
    objective of its best plan so far, or None.
    """

    def __init__(self, *, device_types: Mapping[str, OwnType] | None = None, progress: Progress | None = None) -> None:
        self._progress = progress or (lambda share, objective: None)
        self._types = with_built_in({} if device_types is None else device_types)
        self._solver, self._cancelled = Solver(Tuning()), Event()

    def plan(self, scenario: Mapping[str, Any]) -> Plan:
        """The cheapest plan for a scenario, given as parsed JSON.

        Raises `ScenarioError` for bad input, and `InfeasibleError` if a strict scenario cannot be met.
        """
        began, read = monotonic(), read_scenario(scenario, self._types)
        tuning = self._solver.tuning
        limits = Limits(read, tuning, began, self._cancelled)
        try:
            replay, solution = limits.solve(self._solve_any, partial(read_scenario, scenario, self._types))
        except NoSolutionError as error:
            return Plan(limits.by_rule(), cause=str(error))
        except Exception as error:  # a home that runs unattended needs a plan more than a traceback
            _LOGGER.exception("The solver failed")
            return Plan(limits.by_rule(), cause=f"the solver failed: {error!r}")
        if read.strict:
            _refuse_shortfalls(replay.ledger)
        return Plan(
            replay,
            _bound(replay, solution),
            cost_of_starting=WhatIf(solution.problem, solution.x, limits.budget, tuning).cost_of_starting,
        )

    def cancel(self) -> None:
        """From any thread: end the solve under way with the best plan so far. Later plans are made by rule."""
        self._cancelled.set()

    def _solve_any(self, scenario: Scenario, network: Network, budget: Budget) -> tuple[Replay, Solution]:
        """The plan from one matrix or, with many runs, from a timetable too."""
        solve, tuning = partial(self._solve_hedged, scenario, network), self._solver.tuning
        if tasks := find_tasks(scenario, network, budget, tuning):
            return solve_many(scenario, network, tasks, solve, budget, self._progress, tuning)
        return solve(budget)

    def _solve_hedged(self, scenario: Scenario, network: Network, budget: Budget) -> tuple[Replay, Solution]:
        """The plan on the central forecast, made again if the outcomes call for another start."""
        (plan, solution), tuning = self._solve(scenario, network, budget), self._solver.tuning
        if network.errors_kw is None or budget.has_spent(1.0):
            return plan, solution
        level, sale = hedge_level(plan, solution, tuning), hedge_sale(plan, tuning)
        if hedges := [each for each in (level, sale) if each]:
            with suppress(NoSolutionError):
                # A risk is no price that anyone pays, so it stays out of the marginal ones.
                hedged = self._solve(scenario, network, budget, hedges, solution.prices if sale else None)
                gain = sum(each.gain(hedged[0]) for each in hedges)
                if hedged[0].missed <= plan.missed + SLACK and _pays(hedged[0], plan, gain, tuning):
                    return hedged
        return plan, solution

    def _solve(
        self,
        scenario: Scenario,
        network: Network,
        budget: Budget,
        hedges: Sequence[LevelHedge | SaleHedge] = (),
        prices: Mapping[str, Floats] | None = None,
    ) -> tuple[Replay, Solution]:
        """Build the model, solve it and replay the solution. Raises `NoSolutionError` if the replay finds a fault."""
        readers: dict[bool, dict[str, Callable[[Floats], Decision]]] = {}

        def build(is_elastic: bool) -> LinearProblem:
            with closing(Model(network, is_elastic, budget.admit)) as model:
                model.size.borrow(0 if network.errors_kw is None else OUTCOME_BYTES * network.errors_kw.size)
                readers[is_elastic] = {device.name: device.build(model) for device in scenario.in_order}
                for hedge in hedges:
                    hedge.adjust(model)
                for couple in model.couplings:
                    couple()
                for node in model.nodes.values():
                    close_node(model, node)
                for close in model.closings:
                    close()
                return model.assemble()

        solution = self._solver.solve(build, budget, "hedged" if hedges else "")
        decisions = {name: read(solution.x) for name, read in readers[solution.is_elastic].items()}
        replay = Replay(scenario, network, decisions, prices or solution.prices)
        if replay.ledger.faults:
            raise NoSolutionError(f"the solver's plan failed its check: {replay.ledger.faults[0]}")
        return replay, solution


def plan(scenario: Mapping[str, Any]) -> Plan:
    """The cheapest plan for a scenario, from a new `Planner`."""
    return Planner().plan(scenario)


def tuned_planner(tuning: Tuning, progress: Progress | None = None) -> Planner:
    """A planner that searches with other constants, for the core's own use and for tests."""
    planner = Planner(progress=progress)
    planner._solver = Solver(tuning)
    return planner


def _pays(hedged: Replay, central: Replay, gain: float, tuning: Tuning) -> bool:
    """Whether a hedge adds no switch, or gains enough for those that it adds."""
    old, new = central.ledger, hedged.ledger
    switches = new.switch_costs - old.switch_costs
    money = new.bill + new.other_costs - old.bill - old.other_costs - switches
    return switches <= 0 or switches <= max(gain - money, tuning.hedge_gain_factor * (gain - max(money, 0.0)))


def _bound(replay: Replay, solution: Solution) -> float:
    """The model's bound, without the sums that are in its money but not in a plan's objective.

    No search bounds a setpoint's switches, so with one the bound is that of the plans that pay as much for theirs.
    """
    problem, ledger = solution.problem, replay.ledger
    bound = solution.bound + ledger.switch_costs * any(
        each.initial.setpoint_kw is not None for each in problem.mode_choices
    )
    if not problem.is_hedged:
        return bound + ledger.steadiness
    return bound + ledger.bill + ledger.other_costs - problem.value(Objective.MONEY, solution.x) - problem.money_offset


def _refuse_shortfalls(ledger: Ledger) -> None:
    """Raise `InfeasibleError` if any requirement with no price is missed."""
    missed = [
        Message(
            "requirement_missed",
            "device {device}, field {field} is missed by {amount:.4g} {unit} at {when}",
            device=DeviceName(miss.device),
            field=FieldName(miss.field),
            amount=miss.amount,
            unit=miss.unit,
            when=ledger.timeline.when(miss.at_hours),
        )
        for miss in ledger.shortfalls.values()
        if not miss.is_priced
    ]
    if missed:
        raise InfeasibleError(
            Message(
                "infeasible",
                "not every requirement can be met; in the best plan, {missed}",
                missed=Listed(tuple(missed), "; "),
            )
        )
