"""The tab "Health": a site's problems, sources, forecasts and steered devices."""

from collections.abc import Iterator
from functools import partial

from homeassistant.util import dt as dt_util

from ..card.payload import Json
from ..core.errors import ScenarioError
from ..core.site.base.clock import day_of
from ..core.site.base.kind import DeviceSettings
from ..core.site.control.driver import SteeredKind
from ..forecasting.forecaster import Trained
from ..hardware.self_test import outcome
from ..storage.days import Day
from .command import PageRequest, page_command
from .health_gaps import followers, gaps, is_read
from .health_sources import away_rows, meter_rows, provider_titles, source_rows


@page_command("health")
async def health(request: PageRequest) -> Json:
    """All that the tab shows."""
    hass, site, wording = request.hass, request.site, request.wording
    days, now = await site.days.async_read(), dt_util.utcnow().timestamp()
    today = days.get(day_of(now, site.settings.zone).isoformat(), Day())
    problems, titles = site.health.problems, provider_titles(hass)
    read = partial(source_rows, site.settings, site.data.last_good, problems, titles, wording, now)
    steered = (each for each in site.settings.devices if isinstance(each.kind, SteeredKind))
    return {
        "now": now,
        "is_paused": site.store.memory.is_paused,
        "problems": [wording.word(each.cause) for each in problems],
        "gaps": list(gaps(hass, site)),
        "sources": [*await hass.async_add_executor_job(read), *away_rows(request), *meter_rows(request)],
        "forecasts": list(_forecasts(request)),
        "devices": [row for device in steered if (row := _steered(request, device, today))],
    }


def _forecasts(request: PageRequest) -> Iterator[Json]:
    """Each forecast of a power, and each device that is fitted, with its error if that is measured."""
    learner, wording = request.site.learner, request.wording
    for forecaster in learner.forecasters:
        device, result = forecaster.device, learner.results.get(forecaster.place)
        if device.kind.fitting and not forecaster.error_key:  # it only recalls what happened
            continue
        row = _named(device) | {"error_key": forecaster.error_key}
        if isinstance(result, Trained):
            is_guess, cause = result.method == "guess" and forecaster.is_asked_for, result.notes.get("cause")
            row |= {"error": result.error, "days": result.shown["days_of_history"], "is_guess": is_guess}
            row["cause"] = isinstance(cause, str) and wording.word(cause, wording.labels(device.kind.name))
        elif result:
            row["fault"] = wording.word(ScenarioError(result.cause, device.name, str(forecaster.place[1])))
        yield row
    listed = {forecaster.device.id for forecaster in learner.forecasters}
    for device in request.site.settings.devices:
        if device.id not in listed and is_read(device.values.get(device.kind.forecast_field or "")):
            yield _named(device) | {"error_key": None}


def _named(device: DeviceSettings) -> Json:
    return {"name": device.name, "icon": device.kind.look and device.kind.look.icon}


def _steered(request: PageRequest, device: DeviceSettings, today: Day) -> Json | None:
    """How a device is steered, and whether it obeys. Panels that nothing turns down are left out."""
    site, word = request.site, request.wording.word
    steering, names = site.hardware.devices.get(device.id), followers(request.hass, device)
    if not (steering or names or device.kind.baseline):
        return None
    own = today.devices.get(device.id)
    row = _named(device) | {
        "automations": names,
        "obedience": site.control.result.obedience.get(device.id, "uncontrolled"),
        "commands": own.commands if own else 0,
    }
    if steering:
        binding, record = steering.binding, steering.record
        has_flash = binding and binding.has_flash
        row["hardware"] = {
            "title": binding and binding.title,
            "state": steering.state,
            "steers": steering.steers,
            "trouble": steering.trouble and word(steering.trouble),
            "writes": own.writes if own else 0,
            "flash": [record.flash_writes_today, binding.profile.flash_writes_per_day]
            if binding and has_flash
            else None,
            "self_test": record.self_test and outcome(record.self_test),
        }
    return row
