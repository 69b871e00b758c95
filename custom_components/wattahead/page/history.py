"""The tab "History": the cost and saving over time, and one day's record. `frontend/page/history.js` shows them."""

from collections.abc import Iterator
from dataclasses import asdict
from datetime import date
from typing import Any

import voluptuous as vol
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from ..card.payload import Json, reason_payload
from ..const import DOMAIN
from ..core.site.base.kind import Kind, Settings
from ..core.site.base.roles import SiteRole
from ..core.site.control.driver import SteeredKind
from ..core.site.kinds import KINDS
from ..core.site.savings import comparison
from ..helpers.texts import Wording
from ..runtime.days import PastDevice, quarters
from ..runtime.days.notes import LEVEL_UNITS, level_output
from ..storage.days import Days, Sent
from ..storage.messages import read_message
from .command import PageRequest, page_command
from .history_accounts import accounts, async_earlier_openings


@page_command("history")
async def history(request: PageRequest) -> Json:
    """The dates that can be opened and, if the site's grid is metered, its accounts."""
    hass, site = request.hass, request.site
    days = await site.days.async_read()
    answer: Json = {
        "now": dt_util.utcnow().timestamp(),
        "dates": [key for key, day in days.items() if day.devices],
        "metering": site.savings.metering,
        "compared_with": request.wording.word(comparison(site.settings)),
        "devices": [
            _named(each.id, each.name, each.kind) | {"is_grid": each.kind.role is SiteRole.GRID}
            for each in site.settings.devices
            if each.kind.look
        ],
    }
    if site.savings.today:
        savings = site.savings.savings
        own = {key: day.opening for key, day in days.items() if day.opening and key < savings.day}
        own[savings.day] = savings.total - savings.today
        earlier = await async_earlier_openings(hass, site, min(own)) if own[min(own)].hours else {}
        answer["accounts"] = await hass.async_add_executor_job(accounts, savings, own, earlier, site.settings.zone)
    return answer


@page_command("history_day", {vol.Required("date"): cv.date})
async def history_day(request: PageRequest) -> Json:
    """One day's prices, powers, levels and reasons, and what each device was sent."""
    days, wanted = await request.site.days.async_read(), request.message["date"]
    return await request.hass.async_add_executor_job(_day, days, wanted, request.site.settings, request.wording)


def _day(days: Days, wanted: date, settings: Settings, wording: Wording) -> Json:
    """A day's devices in the site's order, and after them any that have been deleted since."""
    if (day := days.get(wanted.isoformat())) is None or not day.devices:
        raise ServiceValidationError(translation_domain=DOMAIN, translation_key="day_not_recorded")
    past = quarters(days, day.start, day.end)
    levels = {each.id: level_output(each.kind.outputs(each)) for each in settings.devices}
    units = {device_id: level and LEVEL_UNITS[level.measure] for device_id, level in levels.items()}
    devices = [
        _device(device_id, own, wording) | {"level_unit": units.get(device_id)}
        for device_id in {**units, **past.devices}
        if (own := past.devices.get(device_id)) and KINDS[own.kind].look
    ]
    return {"boundaries": past.boundaries, "pauses": past.pauses, "devices": devices}


def _named(device_id: str, name: str, kind: Kind[Any]) -> Json:
    return {"id": device_id, "name": name, "type": kind.name, "look": kind.look and asdict(kind.look)}


def _device(device_id: str, own: PastDevice, wording: Wording) -> Json:
    kind = KINDS[own.kind]
    return {
        **vars(own),
        **_named(device_id, own.name, kind),
        "reasons": list(map(reason_payload, own.reasons)),
        "sent": [_sent(each, kind, wording) for each in own.sent],
    }


def _sent(sent: Sent, kind: Kind[Any], wording: Wording) -> Json:
    if sent.line:
        return {"at": sent.at, "line": wording.word(read_message(sent.line))}
    command = sent.command or {}
    return {
        "at": sent.at,
        "attempt": sent.attempt,
        "parts": list(_parts(command, kind)) if command.get("controlled") else None,
    }


def _parts(command: Any, kind: Kind[Any]) -> Iterator[Json]:
    """A command as its entities showed it. Beside the main one, those with nothing to say are left out."""
    for output in kind.command_outputs if isinstance(kind, SteeredKind) else ():
        if (value := command.get(output.field)) or output.attributes is not None:
            yield {"key": output.key, "measure": output.measure.name.lower(), "value": value}
