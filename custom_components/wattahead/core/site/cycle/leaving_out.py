"""Planning the rest of a site while some of its devices cannot be known."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from ...errors import ScenarioError, quote
from ...messages import Message
from ..base.clock import period_boundaries
from ..base.kind import DeviceSettings, Settings
from ..base.memory import Memory
from ..base.problems import Effect, Problem
from ..inputs.source_history import completed
from ..inputs.sources import Readings
from .loose_ends import loose_ends
from .plan import SitePlan
from .scenario import SiteScenario, build_scenario, sources_of


@dataclass(frozen=True)
class PartialPlan:
    """A plan for the devices that are known. With no plan, `site` is the refused scenario, if one was built."""

    site: SiteScenario | None
    plan: SitePlan | None
    problems: list[Problem]


def plan_the_rest(
    settings: Settings,
    readings: Readings,
    memory: Memory,
    now: float,
    unknown: Collection[str],
    solve: Callable[[SiteScenario], SitePlan],
) -> PartialPlan:
    """Plan without the `unknown` devices, and without any whose values are refused."""
    loose = loose_ends(settings)
    problems = [*_skipped(settings, readings, memory, now, unknown), *loose]
    left_out = {*unknown, *(problem.subject for problem in loose if problem.effect is Effect.LEFT_OUT)}
    while not any(problem.effect is Effect.NO_PLAN for problem in problems):
        problems += _leave_out_followers(settings, left_out)
        rest, site = replace(settings, devices=tuple(d for d in settings.devices if d.id not in left_out)), None
        if not rest.devices:
            return PartialPlan(
                None,
                None,
                [*problems, Problem("plan", Message("no_device_left", "no device is left to plan"), Effect.NO_PLAN)],
            )
        try:
            site = build_scenario(rest, readings, memory, now)
            return PartialPlan(site, solve(site), problems)
        except ScenarioError as error:
            device = _blamed(error, rest, site)
            if device is None or device.is_wiring:
                return PartialPlan(
                    site, None, [*problems, Problem("plan", error.message, Effect.NO_PLAN, needs_person=True)]
                )
            left_out.add(device.id)
            problems.append(Problem(device.id, error.message, Effect.LEFT_OUT, needs_person=True))
    return PartialPlan(None, None, problems)


def _skipped(
    settings: Settings, readings: Readings, memory: Memory, now: float, unknown: Collection[str]
) -> list[Problem]:
    """The problems of sources that are set to skip the plan when they run out. They skip the whole site's plan."""
    names = {device.id: device.name for device in settings.devices if device.id not in unknown}
    for source in sources_of(settings):
        if source.options.get("missing") == "refuse" and (name := names.get(str(source.place[0]))) is not None:
            boundaries = period_boundaries(now, settings.options, settings.zone)
            try:
                completed(source, readings[source.place], memory, boundaries, settings.zone)
            except ScenarioError as error:
                return [Problem("plan", ScenarioError(error.cause, name, error.field).message, Effect.NO_PLAN)]
    return []


def _leave_out_followers(settings: Settings, left_out: set[str]) -> list[Problem]:
    """Leave out the devices that depend on one that is left out.

    A dryer must not start early only because its washer is unknown, nor two cars share a charger that is.
    """
    for device in (device for device in settings.devices if device.id not in left_out):
        for other in (*settings.named(device, "after"), *settings.named(device, "uses")):
            if other.id in left_out:
                left_out.add(device.id)
                error = ScenarioError(
                    Message("waits_for_left_out", "waits for {name}, which is left out", name=quote(other.name)),
                    device.name,
                )
                return [Problem(device.id, error.message, Effect.LEFT_OUT), *_leave_out_followers(settings, left_out)]
    return []


def _blamed(error: ScenarioError, settings: Settings, site: SiteScenario | None) -> DeviceSettings | None:
    """The site's device that an error is about. The error has its scenario name, which may differ from its own."""
    for device in settings.devices:
        if error.device in ([part["name"] for part in site.parts[device.id].values()] if site else [device.name]):
            return device
    return None
