"""Decides when a problem is reported: on the problem sensor, in the log and as a repair issue."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_track_point_in_utc_time
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..core.site.base.problems import Effect, Problem
from ..helpers.issues import async_clear_issues, async_raise_issue
from ..helpers.texts import Wording

BLIP_SECONDS = 900
OUTAGE_SECONDS = 6 * 3600  # after this, even a source that is bridged is unlikely to come back by itself
ISSUE_PREFIX = "problem_"


@dataclass
class _Case:
    problem: Problem
    since: float
    is_logged: bool = False

    @property
    def told_at(self) -> float:
        return self.since + (0 if self.problem.effect is Effect.UNSTEERED else BLIP_SECONDS)

    @property
    def repair_at(self) -> float:
        if self.problem.is_certain:
            return self.since
        can_wait = self.problem.effect is Effect.BRIDGED and not self.problem.needs_person
        return self.since + OUTAGE_SECONDS if can_wait else self.told_at


_CASES: HassKey[dict[str, dict[tuple[str, str], _Case]]] = HassKey(f"{DOMAIN}_problems")
"""Open problems by entry id, then by reporter and subject. A reload neither restarts the wait nor logs twice."""


@callback
def async_forget_problems(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Forget the problems of a site that is disabled or deleted."""
    hass.data.get(_CASES, {}).pop(entry.entry_id, None)
    async_clear_issues(hass, entry)


class Health:
    """The problems of one site."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, wording: Wording, on_change: Callable[[], None]
    ) -> None:
        self._hass, self._entry, self._wording, self._on_change = hass, entry, wording, on_change
        self._cases = hass.data.setdefault(_CASES, {}).setdefault(entry.entry_id, {})
        self._job = HassJob(self._on_time, f"{DOMAIN} health", cancel_on_shutdown=True)
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._stopped = False

    @property
    def problems(self) -> list[Problem]:
        """All present problems, however brief."""
        return [case.problem for case in self._cases.values()]

    @property
    def all_causes(self) -> list[str]:
        """The causes of all present problems, however brief, as messages."""
        return [case.problem.cause for case in self._cases.values()]

    def left_out(self, wording: Wording | None = None) -> list[str]:
        """Why devices are left out of the plan, however briefly, in the home's words or in others."""
        problems = (case.problem for case in self._cases.values())
        return [(wording or self._wording).word(each.cause) for each in problems if each.effect is Effect.LEFT_OUT]

    def causes(self, has_plan: bool, wording: Wording | None = None) -> list[str]:
        """The problems to report, in the owner's words. With no plan to follow, even a brief one is reported."""
        cases = self._cases.values()
        return [
            (wording or self._wording).word(c.problem.cause)
            for c in cases
            if c.is_logged or (not has_plan and c.problem.effect is Effect.NO_PLAN)
        ]

    @callback
    def async_report(self, reporter: str, problems: Iterable[Problem]) -> None:
        """Replace the problems that this reporter gave before."""
        if self._stopped:
            return
        now, found = dt_util.utcnow().timestamp(), {(reporter, each.subject): each for each in problems}
        for key in [key for key in self._cases if key[0] == reporter and key not in found]:
            if (case := self._cases.pop(key)).is_logged:
                LOGGER.info("%s: this has cleared: %s", self._entry.title, case.problem.cause)
        for key, problem in found.items():
            case = self._cases.setdefault(key, _Case(problem, now))
            case.problem, case.since = problem, min(case.since, problem.since or now)
        self._tell(now)

    @callback
    def stop(self) -> None:
        """Stop the timer that reports lasting problems."""
        self._stopped = True
        self._stop_timer()

    @callback
    def _on_time(self, _due: datetime) -> None:
        self._cancel_timer = None
        self._tell(dt_util.utcnow().timestamp())
        self._on_change()

    def _tell(self, now: float) -> None:
        raised = set()
        for (reporter, subject), case in self._cases.items():
            if now >= case.told_at and not case.is_logged:
                case.is_logged = True
                LOGGER.warning("%s: %s", self._entry.title, case.problem.cause)
            if now >= case.repair_at:
                raised.add(name := f"{ISSUE_PREFIX}{reporter}_{subject}")
                cause = self._wording.word(case.problem.cause)
                async_raise_issue(self._hass, self._entry, name, case.problem.effect.value, cause=cause)
        async_clear_issues(self._hass, self._entry, ISSUE_PREFIX, but=raised)
        self._stop_timer()
        if ahead := [at for case in self._cases.values() for at in (case.told_at, case.repair_at) if at > now]:
            due = dt_util.utc_from_timestamp(min(ahead))
            self._cancel_timer = async_track_point_in_utc_time(self._hass, self._job, due)

    def _stop_timer(self) -> None:
        if self._cancel_timer:
            self._cancel_timer()
            self._cancel_timer = None
