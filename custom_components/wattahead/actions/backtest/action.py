"""The backtest action: chooses the days, and runs the backtest in the executor."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from functools import partial
from threading import Event
from typing import Any
from zoneinfo import ZoneInfo

import voluptuous as vol
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ...const import DOMAIN, Schema
from ...coordinator import SiteCoordinator
from ...core import ScenarioError
from ...core.backtest import CancelledError, backtest
from ...core.forecast.sun import Location
from ...core.messages import Message
from ...core.site.base.clock import DAY, MIDNIGHT, day_of, on_day
from ...core.site.base.options import CAUTIONS
from .changes import with_changes, with_fitted
from .recorded import async_recorded

USUAL_DAYS, MAX_DAYS = 7, 366
USUAL_PERIOD_MINUTES = 30  # statistics are hourly, but many tariffs change on the half hour
FIRST_DAY = date(2000, 1, 1)
COMPILING_SECONDS = 900  # after an hour's end, by when the recorder has its statistics
PAUSE_SECONDS = 0.02
BY_PERIOD = ("boundaries", "costs", "devices")

BACKTEST_SCHEMA = Schema(
    {
        vol.Optional(ATTR_CONFIG_ENTRY_ID): cv.string,
        vol.Optional("start"): vol.All(cv.date, vol.Range(min=FIRST_DAY)),
        vol.Optional("days"): vol.All(vol.Coerce(int), vol.Range(1, MAX_DAYS)),
        vol.Optional("changes", default={}): {cv.string: vol.Any(None, dict)},
        vol.Optional("caution"): vol.In(dict(CAUTIONS)),
        vol.Optional("prices_published_at"): cv.time,
        vol.Optional("period_minutes"): vol.All(vol.Coerce(int), vol.Range(5, 60)),
        vol.Optional("summary_only", default=False): cv.boolean,
    }
)


async def async_backtest(coordinator: SiteCoordinator, data: Mapping[str, Any]) -> dict[str, Any]:
    """Run a backtest and return its report."""
    texts = {"site": coordinator.config_entry.title}
    refuse_if_running(coordinator)
    try:
        async with coordinator.backtest_lock:
            report = await async_run(coordinator, data)
    except ScenarioError as error:
        raise coordinator.wording.refusal("bad_backtest", error, "backtest", **texts) from error
    except CancelledError as error:
        raise HomeAssistantError(
            translation_domain=DOMAIN, translation_key="backtest_cancelled", translation_placeholders=texts
        ) from error
    report["compared_with"] = coordinator.wording.word(report["compared_with"])
    by_period = {key: report.pop(key) for key in BY_PERIOD}
    return report if data["summary_only"] else report | by_period


def refuse_if_running(coordinator: SiteCoordinator) -> None:
    """Refuse a second backtest. A site runs one at a time, under its `backtest_lock`."""
    if coordinator.backtest_lock.locked():
        texts = {"site": coordinator.config_entry.title}
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="backtest_running", translation_placeholders=texts
        )


async def async_recorded_days(coordinator: SiteCoordinator) -> tuple[date, int]:
    """The first of the whole days that the site can be backtested on, and how many there are."""
    zone = coordinator.settings.zone
    past = await async_recorded(coordinator, coordinator.settings, *_span(None, MAX_DAYS, zone), None)
    start, end = await coordinator.hass.async_add_executor_job(past.covered)
    first = day_of(start - 1, zone) + DAY
    return first, max((day_of(end, zone) - first).days, 0)


async def async_run(
    coordinator: SiteCoordinator, data: Mapping[str, Any], progress: Callable[[float], None] = lambda _share: None
) -> dict[str, Any]:
    """The report for the action's arguments. `progress` is called in the executor. Cancelling stops the work."""
    hass, settings, abandoned = coordinator.hass, coordinator.settings, Event()
    start, end = _span(data.get("start"), data.get("days"), settings.zone)
    minutes = data.get("period_minutes", max(settings.options.period_minutes, USUAL_PERIOD_MINUTES))
    caution = dict(CAUTIONS)[data["caution"]] if "caution" in data else settings.options.caution
    settings = replace(settings, options=replace(settings.options, period_minutes=minutes, caution=caution))
    settings = replace(settings, absences=coordinator.site_state.away.absences)
    settings = with_fitted(settings, coordinator.learner.results)
    settings = await hass.async_add_executor_job(with_changes, settings, data["changes"])
    past = await async_recorded(coordinator, settings, start, end, data.get("prices_published_at"))

    def is_cancelled() -> bool:
        # Threads share one interpreter, so a live plan would otherwise get half of it.
        while coordinator.is_solving and not abandoned.wait(PAUSE_SECONDS):
            pass
        return abandoned.is_set() or coordinator.is_stopped

    location = Location(hass.config.latitude, hass.config.longitude)
    run = partial(backtest, readings=past.readings, location=location, progress=progress, is_cancelled=is_cancelled)
    try:
        report = await hass.async_add_executor_job(run, past.settings, past.histories, start, end)
    finally:
        abandoned.set()  # a script that is stopped leaves no work behind
    return report | {"inputs": past.inputs}


def _span(first: date | None, days: int | None, zone: ZoneInfo) -> tuple[float, float]:
    today = day_of(dt_util.utcnow().timestamp() - COMPILING_SECONDS, zone)
    first = first or today - (days or USUAL_DAYS) * DAY
    if (past_days := (today - first).days) < 1:
        raise ScenarioError(Message("date_too_late", "must be {latest} or earlier", latest=today - DAY), field="start")
    if days and days > past_days:
        raise ScenarioError(
            Message(
                "too_many_days",
                "must be at most {limit}, for the whole days since {first}",
                limit=past_days,
                first=first,
            ),
            field="days",
        )
    last = first + (days or min(past_days, MAX_DAYS)) * DAY
    return on_day(first, MIDNIGHT, zone), on_day(last, MIDNIGHT, zone)
