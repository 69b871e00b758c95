"""Makes one plan, from entity states to what the sensors show. All of it runs in the executor."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial
from time import perf_counter

from ..const import LOGGER
from ..core import Planner, ScenarioError
from ..core.messages import Message
from ..core.planning.result import explain, replay_of
from ..core.schema.spans import Item
from ..core.site.base.clock import period_boundaries
from ..core.site.base.fields import meaning
from ..core.site.base.kind import DeviceSettings, Settings
from ..core.site.base.memory import Memory
from ..core.site.base.problems import Effect, Problem
from ..core.site.cycle.fallback import Doubts, Fault, InputFallback, LastGood, LastGoodReading, subject_of
from ..core.site.cycle.leaving_out import plan_the_rest
from ..core.site.cycle.plan import SitePlan
from ..core.site.cycle.remembering import SourceHistories, source_history
from ..core.site.cycle.scenario import SiteScenario, sources_of
from ..core.site.inputs.forecast_errors import errors_place
from ..core.site.inputs.source_history import identity_of, is_forecast, known_until
from ..core.site.inputs.sources import Readings, Source, find_sources
from ..forecasting import LearnedState
from ..sources import Inputs, SourceReader, needs_person
from ..storage.prices import Prices
from .prices import planned_prices
from .published import PriceReach, Published, lay_out


@dataclass(frozen=True)
class Attempt:
    """The result of one attempt to plan. It can hold both a plan and problems."""

    published: Published | None = None
    problems: tuple[Problem, ...] = ()
    refused_scenario: Item | None = None
    seen: SourceHistories = field(default_factory=dict)
    last_good: LastGood | None = None
    doubts: Doubts = field(default_factory=dict)
    prices: Prices = field(default_factory=dict)


def make_plan(
    planner: Planner,
    settings: Settings,
    inputs: Inputs,
    learned: LearnedState,
    memory: Memory,
    now: float,
    last: Published | None,
    last_good: LastGood,
    doubts: Doubts,
) -> Attempt:
    """Read the inputs, bridge those that are lost, solve, and lay the plan out for the sensors."""
    fallback = InputFallback(settings, last_good, last.plan.devices if last else {}, now)
    try:
        reader = SourceReader(inputs, settings.zone, now)
        errors = _read(fallback, reader, settings, now)
        doubts = fallback.hold_back_jumps(doubts, reader.updated_at)
        seen = source_history(settings, fallback.fresh, memory, now)
        fitted, readings, unlearned = learned.complete(settings, {**fallback.readings, **errors}, memory, now)
        readings = {**readings, **_learned(fallback, settings, readings, unlearned, now)}
        troubles = fallback.finish()
    except ScenarioError as error:
        return Attempt(problems=(Problem("plan", error.message, Effect.NO_PLAN, needs_person=True),))
    found = (*(problem for _, problem in troubles), *learned.stale)
    attempt = Attempt(None, found, None, seen, fallback.last_good, doubts, planned_prices(settings, fallback, now))
    if any(problem.effect is Effect.NO_PLAN for problem in attempt.problems):
        return attempt
    unknown = {device_id for device_id, problem in troubles if problem.effect is Effect.LEFT_OUT}
    began = perf_counter()
    planned = plan_the_rest(
        fallback.with_estimates(fitted), readings, memory, now, unknown, partial(_explained_plan, planner)
    )
    solve_seconds, site, problems = perf_counter() - began, planned.site, [*attempt.problems, *planned.problems]
    if site is None or planned.plan is None:
        return replace(attempt, problems=tuple(problems), refused_scenario=site.scenario if site else None)
    if planned.plan.json["status"] == "fallback":
        problems.append(
            Problem(
                "fallback",
                Message(
                    "planned_by_rule", "the plan was made by a simple rule: {detail}", detail=planned.plan.json["cause"]
                ),
            )
        )
    prices = {device.id: _price_reach(device, site, fallback) for device in settings.devices if has_read_prices(device)}
    return replace(attempt, published=lay_out(planned.plan, solve_seconds, prices, last), problems=tuple(problems))


def has_read_prices(device: DeviceSettings) -> bool:
    """Whether a device is a grid whose prices come from a source, and so can run out."""
    return bool(_price_sources(device))


def _price_sources(grid: DeviceSettings) -> list[Source]:
    """The sources of a grid's prices, under its present contract and its next."""
    prices = {field.name for field in grid.kind.price_fields}
    return find_sources(grid.values, (field for field in grid.kind.fields if meaning(field) in prices), (grid.id,))


def _explained_plan(planner: Planner, site: SiteScenario) -> SitePlan:
    plan = planner.plan(site.to_plan())
    json = plan.as_dict()
    try:
        json |= explain(plan, site.baselines)
    except Exception:  # a home is better steered without reasons than not at all
        LOGGER.exception("The plan could not be explained")
    return SitePlan.of(site, replay_of(plan).scenario, json)


def _read(fallback: InputFallback, reader: SourceReader, settings: Settings, now: float) -> Readings:
    """Read every source that is not learned. Returns the errors of the fresh forecasts that have any."""
    boundaries, errors = period_boundaries(now, settings.options, settings.zone), {}
    for source in reader.in_reading_order(source for source in sources_of(settings) if not source.is_learned):
        try:
            reading = reader.read(source, "")
        except ScenarioError as error:
            fallback.lose(source, _fault(error))
        else:
            forecast = reader.forecasts.get(source.place)
            good = LastGoodReading(identity_of(source), now, reading, forecast.firm_until if forecast else None)
            fallback.take(source, good, reader.stale.get(source.place), reader.gap(source))
            if source.place in fallback.fresh and (found := reader.errors(source, boundaries)):
                errors[errors_place(source.place)] = found
    return errors


def _learned(
    fallback: InputFallback,
    settings: Settings,
    readings: Readings,
    unlearned: list[tuple[Source, ScenarioError]],
    now: float,
) -> Readings:
    """The learned readings, with the same fallback as any others."""
    errors = {source.place: error for source, error in unlearned}
    sources = [source for source in sources_of(settings) if source.is_learned]
    for source in sources:
        if source.place in errors:
            fallback.lose(source, _fault(errors[source.place]))
        else:
            boundaries = period_boundaries(now, settings.options, settings.zone)
            fallback.take(
                source, LastGoodReading(identity_of(source), now, readings[source.place], boundaries=boundaries)
            )
    return {source.place: fallback.readings[source.place] for source in sources}


def _fault(error: ScenarioError) -> Fault:
    return Fault(error.cause, needs_person(error))


def _price_reach(grid: DeviceSettings, site: SiteScenario, fallback: InputFallback) -> PriceReach:
    """How far a grid's prices are known: until its first source ends. A price with no forecast lasts one period."""
    state, known, firm = site.state, [], []
    unneeded = grid.kind.unneeded_fields(grid.values, state)
    for source in (each for each in _price_sources(grid) if each.field.name not in unneeded):
        good = fallback.last_good.get(subject_of(source.place))
        if good and is_forecast(good.reading):
            known.append(known_until(good.reading, state.now, state.settings.zone))
            firm.append(min(known[-1], good.firm_until or state.now))
        else:
            known.append(state.boundaries[1] if source.place in fallback.fresh else state.now)
            firm.append(known[-1])
    return PriceReach(min(known, default=state.boundaries[-1]), min(firm, default=state.boundaries[-1]))
