"""The search for one problem's best plan, from its relaxation to its tie-breaks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, dot
from ..model.builder import LinearProblem
from ..model.choices import OPEN
from ..model.matrix import Objective
from .basis import Basis, start_at_rest
from .budget import Budget
from .dive import dive, improve, leaves_only_modes, settle
from .exact import Mip, binary_count
from .highs import NO_LIMIT, Bounds
from .last_choices import GapHistory, LastChoices
from .lp import Lp, Point
from .mode_search import choose_modes
from .restricted_lp import Candidate, Choices, RestrictedLp
from .resuming import Resumption


def precision(objective: Objective) -> float:
    """The difference within which two values of an objective count as equal."""
    return 1e-6 if objective < Objective.MONEY else 2e-5 if objective is Objective.MONEY else 1e-4


@dataclass(frozen=True)
class ValidPlan:
    """A plan that keeps every choice. `priced` is the solve for money; with a `basis`, `x` has broken its ties."""

    choices: Choices
    priced: Point
    x: Floats
    basis: Basis | None = None


class Search:
    """The search for one problem's plan. It holds the best valid plan so far, for whenever time runs out."""

    def __init__(self, lp: Lp) -> None:
        self.problem = problem = lp.problem
        self.lp, self.tuning = lp, lp.tuning
        self._size = max(binary_count(problem), 1) * problem.timeline.count
        self._is_short = problem.timeline.count <= self.tuning.proven_periods
        self.is_small = self._size <= self.tuning.small_size * (3 if self._is_short else 1)
        if problem.mode_choices:
            self.is_small &= len(problem.mode_choices) * problem.timeline.count <= self.tuning.proven_mode_periods
            # The MIP solver counts neither falls nor stays.
            self.is_small &= not any(
                each.initial.setpoint_kw is not None or each.stay_costs.any() for each in problem.mode_choices
            )
        self.best: ValidPlan | None = None
        self.is_outdated = False  # the best plan has choices that no longer suit, and no search found others
        self.basis: Basis | None = None
        self.relaxed: Floats | None = None
        self.proven = -np.inf  # what the MIP solver has shown that money cannot go under
        self._gaps: GapHistory | None = None  # those of a plan that has kept the last one's choices
        self._unfixed: Candidate | None = None  # the relaxation, as the dive weighs it
        self._ranked = [weights for objective, weights in problem.objectives.items() if objective <= Objective.MONEY]
        self._ties = [weights for objective, weights in problem.objectives.items() if objective > Objective.MONEY]

    @cached_property
    def _restricted(self) -> RestrictedLp:
        return RestrictedLp(self.lp)

    def run(self, basis: Basis | None, last: LastChoices | None) -> None:
        """Relax. Unless that is a valid plan, start from the last plan's choices, or else from nothing."""
        problem, free = self.problem, Choices.none(self.problem)
        if (relaxation := self._relax(basis)) is None:
            return
        root, tied = relaxation
        self.relaxed, self.basis = tied.x, Basis.of(self.lp, tied, Bounds.of(problem))
        if problem.is_valid(tied.x):
            self.best = ValidPlan(free, root, problem.with_modes(tied.x), self.basis)
            if not problem.switch_costs(self.best.x):
                return
        elif self.best:
            self.best = replace(self.best, x=problem.with_modes(self.best.x))
            self._polish(root.x, free)
        is_valid = self.best is not None
        has_resumed = last is not None and self._resume(last, root)
        resumed = self.best
        if not has_resumed:
            self.is_outdated = not self._search_afresh(root, is_valid) and resumed is not None
        if resumed and self.best is resumed and resumed.basis is None:
            self._polish(resumed.x, resumed.choices)
        if self.is_small and not has_resumed:
            self._solve_exactly(tied.x)

    def _search_afresh(self, root: Point, is_valid: bool) -> bool:
        """Dive from the relaxation, unless the modes are all that it leaves to choose. Say whether there is a plan."""
        problem = self.problem
        self._unfixed = unfixed = self._weighed(root)
        if unfixed is None:
            return is_valid
        if problem.mode_choices and leaves_only_modes(problem, unfixed):
            chosen = choose_modes(self._restricted, unfixed)
            self._take(chosen)
            if chosen or is_valid:
                return True
        elif is_valid and not problem.one_ofs and not problem.weighs_switches:
            return True
        self._improve(first := dive(self._restricted, unfixed))
        return is_valid or first is not None

    def to_resume(self) -> LastChoices | None:
        """What the next re-plan can start from."""
        if self.best is None or self.relaxed is None or self.is_outdated:
            return None
        if (basis := self.best.basis or self.basis) is None:
            return None
        if basis is self.basis and not self.problem.weighs_switches and self.problem.is_valid(self.relaxed):
            return None  # it took no choices
        gaps = self._gaps_of(self.best.x)
        return LastChoices.of(
            self.problem, self.best.choices, self.best.x, basis, self._gaps or GapHistory(gaps, gaps, gaps)
        )

    def _resume(self, last: LastChoices, root: Point) -> bool:
        """Start from the last plan's choices, and say whether that leaves no cause to search afresh."""
        problem, tuning = self.problem, self.tuning
        has_leapt = np.count_nonzero(last.values.is_new(problem.timeline)) > tuning.max_new_periods
        if has_leapt or (self.is_small and (self._is_short or problem.one_ofs)):
            return False
        relaxed = Candidate(Choices.none(problem), root)
        resumption = Resumption(self._restricted, last, relaxed)
        is_modes_only = bool(problem.mode_choices) and leaves_only_modes(problem, relaxed)
        if is_modes_only and problem.timeline.count < tuning.min_kept_mode_periods:
            return False
        if last.gaps.replans_since_afresh >= tuning.max_kept_replans:
            if kept := next(resumption.kept(), None):
                self._offer_unpolished(kept)  # for the fresh search to beat
        elif self._keep_or_improve(resumption, last.gaps, is_modes_only):
            return True
        if self.basis:
            self.basis.start(self.lp)
        return False

    def _keep_or_improve(self, resumption: Resumption, before: GapHistory, is_modes_only: bool) -> bool:
        """Search ever more of the last choices again until a plan will do, and say whether one does."""
        problem, tuning = self.problem, self.tuning
        switch_cost = max((each.cost for each in problem.mode_choices), default=0.0)
        searched = max(tuning.searched_gap_kwh * problem.typical_price, tuning.searched_gap_switches * switch_cost)
        kept = searched * tuning.kept_gap_share * min(problem.timeline.count / tuning.home_periods, 1.0)
        for candidate in resumption.kept():
            if self._will_do(candidate, before, kept, searched, has_searched=False):
                return True
            if is_modes_only:
                break
        improved = None if is_modes_only else resumption.improved()
        return improved is not None and self._will_do(improved, before, searched, searched, has_searched=True)

    def _will_do(self, candidate: Candidate, before: GapHistory, rise: float, fall: float, has_searched: bool) -> bool:
        """Offer a candidate, and say whether the best plan's gaps have moved by no more than this much money."""
        self._offer_unpolished(candidate)
        assert self.best
        if before.allow(gaps := self._gaps_of(self.best.x), rise, fall):
            self._gaps = before.then(gaps, has_searched)
        return self._gaps is not None

    def _gaps_of(self, x: Floats) -> Floats:
        """How far a plan is over the relaxation in each ranked objective."""
        assert self.relaxed is not None
        ranked = (each for each in self.problem.objectives.items() if each[0] <= Objective.MONEY)
        return np.array([self.problem.value(each, x) - dot(weights, self.relaxed) for each, weights in ranked])

    def _relax(self, basis: Basis | None) -> tuple[Point, Point] | None:
        """The relaxation's best for money, and the same with its ties broken where that can be of use."""
        problem, lp, leaning = self.problem, self.lp, None
        if basis is None or not basis.start(lp):
            start_at_rest(lp)
        elif self._ties and not problem.misses and not problem.one_ofs:  # among a run's starts, leaning is slower
            leaning = lp.lean(self._ranked[-1], self._ties[-1], Bounds.of(problem))
        if (root := self._rank(Choices.none(problem))) is None:
            return None
        if problem.is_valid(root.x):
            self.best = ValidPlan(Choices.none(problem), root, root.x)  # its modes are chosen later
        is_tied = leaning is not None and len(self._ties) == 1 and (np.abs(leaning.x - root.x) <= 1e-9).all()
        is_of_use = self.best or self.is_small or self._may_be_invalid_by_a_tie(root)
        return root, lp.refine(root, self._ties) if is_of_use and not is_tied else root

    def _may_be_invalid_by_a_tie(self, root: Point) -> bool:
        """Whether power only flows both ways where nothing pays for that, as at equal prices to buy and to sell."""
        problem, either_ors = self.problem, self.problem.either_ors
        return not (problem.one_ofs or problem.cuts or (either_ors.broken(root.x) & either_ors.is_switch).any())

    def _rank(self, choices: Choices) -> Point | None:
        """Minimise the misses and then the money, under some choices.

        Misses alone leave most costs at 0, among which the simplex is lost, so a weighted sum first leads it near.
        """
        if self.problem.misses and self._restricted.solve(choices) is None:
            return None
        return self.lp.rank(self._ranked, choices.bounds(self.problem))

    def _weighed(self, root: Point) -> Candidate | None:
        """The relaxation as the dive weighs it, with misses and money in one sum."""
        restricted, free = self._restricted, Choices.none(self.problem)
        return Candidate(free, root) if restricted.costs is self._ranked[-1] else restricted.solve(free)

    def _improve(self, first: Candidate | None) -> None:
        """Improve a valid plan for as long as that gains, break its ties, and choose its modes."""
        last, tuning = None, self.tuning
        passes = 0 if self.is_small and tuning.proof_work else tuning.max_passes  # there the MIP solver is quicker
        for last in improve(self._restricted, first, self._unfixed, passes) if first and self._unfixed else ():
            self._offer_unpolished(last)
        if last and self.problem.mode_choices and self._take(choose_modes(self._restricted, last)):
            return
        if self.best:
            self._polish(self.best.x, self.best.choices)

    def _take(self, chosen: Candidate | None) -> bool:
        """Offer a plan whose modes are chosen, and say whether it is the best so far."""
        before = self.best
        if chosen:
            self._offer_unpolished(chosen)
            if self.best is not before:
                self._polish(chosen.point.x, chosen.choices)
        return self.best is not before

    def misses_needlessly(self) -> bool:
        """Whether the plan drops load or passes a grid limit by clearly more than the relaxation says that it must."""
        if self.best is None or self.relaxed is None:
            return self.relaxed is not None
        objectives = (
            weights for objective, weights in self.problem.objectives.items() if objective <= Objective.GRID_LIMITS
        )
        return any(
            dot(weights, self.best.x) > 1.1 * dot(weights, self.relaxed) + self.tuning.needless_kwh
            for weights in objectives
        )

    def rescue(self, budget: Budget) -> None:
        """Start again from the MIP solver's first plan, for a large problem in which the dive failed."""
        problem, mip, x = (
            self.problem,
            Mip(self.problem, is_lean=False, weighs_switches=False, at_stake=True),
            self.best.x if self.best else None,
        )
        for objective in [objective for objective in problem.misses if objective <= Objective.RUNS_LEFT_OUT] or [
            Objective.MONEY
        ]:
            plans = 1 if objective is Objective.MONEY else NO_LIMIT
            found = mip.minimise(
                objective,
                x,
                self.tuning.needless_kwh,
                budget.share(0.5),
                self.tuning.rescue_nodes,
                plans,
            )
            if (x := found.x) is not None:
                mip.cap(objective, dot(problem.objectives[objective], x) + precision(objective))
        if x is None:
            return
        sides, switches = problem.either_ors.sides_of(x, x), np.flatnonzero(problem.either_ors.is_switch)
        candidate = self._restricted.solve(
            Choices.none(problem).with_options_of(problem, x).with_sides(switches, sides[switches])
        )
        self._improve(candidate and settle(self._restricted, candidate, [], sides))

    def _polish(self, guide: Floats, choices: Choices) -> None:
        """Go through every objective with the choices of a valid plan, fixing no more of them than is needed."""
        problem = self.problem
        choices, sides = choices.with_options_of(problem, guide), problem.either_ors.sides_of(guide, guide)
        choices = choices.with_sides(problem.held_switches, sides[problem.held_switches])
        guide = problem.with_modes(guide)
        for choice in (each for each in problem.mode_choices if each not in choices.modes):
            choices = choices.with_modes(choice, guide, guide)
        ties = self._ties[:-1] + _steadiness(problem, choices) + self._ties[-1:]
        for rounds in range(self.tuning.lazy_rounds + 1):
            if (priced := self._rank(choices)) is None:
                return
            tied = self.lp.refine(priced, ties)
            if not (broken := problem.either_ors.broken(tied.x)).any():
                basis = Basis.of(self.lp, tied, choices.bounds(problem))
                self._offer(ValidPlan(choices, priced, tied.x, basis))
                if self.best and self.best.basis is None:  # the guide has won on a tie, and this is the nearest basis
                    self.best = replace(self.best, basis=basis)
                return
            fixed = np.flatnonzero(broken | (rounds == self.tuning.lazy_rounds - 1))
            choices = choices.with_sides(fixed, sides[fixed])

    def _offer_unpolished(self, candidate: Candidate) -> None:
        self._offer(ValidPlan(candidate.choices, candidate.point, candidate.point.x))

    def _offer(self, new: ValidPlan) -> None:
        """Keep the plan that is better by the first objective in which the two differ, and else the newer.

        Where modes are chosen a steady power outranks the last tie-break, which then decides nothing.
        """
        problem = self.problem
        new = replace(new, x=problem.with_modes(new.x)) if problem.mode_choices else new
        old, objectives = self.best or new, list(problem.objectives)
        if new.choices.modes and self._ties:
            objectives.pop()
        changes = ((problem.value(each, new.x) - problem.value(each, old.x), each) for each in objectives)
        first = next((change for change, objective in changes if abs(change) > 2.5 * precision(objective)), 0.0)
        self.best = old if first > 0 else new

    def _nodes(self, objective: Objective, spent_steps: int) -> int:
        """The MIP solver's limit for an objective. Nodes, unlike seconds, give the same plan on every machine."""
        if objective <= Objective.MONEY:
            return NO_LIMIT if objective < Objective.MONEY else self.tuning.proof_work // self._size
        is_quick = self._is_short or (self._size < self.tuning.small_size // 2 and objective is not Objective.OWN_POWER)
        # It knows nothing of steady powers.
        if self.problem.mode_choices or not is_quick or spent_steps > self.tuning.tie_after_steps:
            return 0
        return self.tuning.tie_work // self._size

    def _solve_exactly(self, relaxed: Floats) -> None:
        """Run the MIP solver on each objective in turn, holding the earlier ones at their best."""
        problem = self.problem
        at_stake = problem.either_ors.broken(relaxed) | (self.best.choices.sides != OPEN if self.best else True)
        mip, is_as_relaxed, steps = Mip(problem, is_lean=True, weighs_switches=True, at_stake=at_stake), True, 0
        for objective, weights in problem.objectives.items():
            floor = dot(weights, relaxed) if is_as_relaxed else 0.0 if objective < Objective.MONEY else -np.inf
            reached = problem.value(objective, self.best.x) if self.best else np.inf
            if (nodes := self._nodes(objective, steps)) and reached > floor + precision(objective):
                budget = self.lp.budget.share(self.tuning.exact_share)
                found = mip.minimise(objective, self.best.x if self.best else None, precision(objective), budget, nodes)
                if found.x is not None and problem.value(objective, found.x) < reached - precision(objective):
                    self._polish(found.x, Choices.none(problem))
                steps += found.simplex_steps
                self.proven = found.bound if objective is Objective.MONEY else self.proven
            if self.best is None:
                return
            reached = problem.value(objective, self.best.x)
            is_as_relaxed &= reached <= dot(weights, relaxed) + precision(objective)
            mip.cap(objective, reached + precision(objective))


def _steadiness(problem: LinearProblem, choices: Choices) -> list[Floats]:
    """A tie-break, if any modes are forced: the power at which each forced stretch begins, and from which it falls."""
    weights = np.zeros(len(problem.lower))
    for choice, fixed in choices.modes.items():
        begins = choice.is_forced[fixed.modes] & np.append(True, fixed.switches[1:])
        for feed in choice.stock.feeds:
            weights[feed.flow.power.index[begins]] = 1.0
    return [weights] if weights.any() else []
