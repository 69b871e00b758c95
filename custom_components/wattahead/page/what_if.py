"""The tab "What if": a backtest of the site as it is and as it might be, which goes on when the tab is left."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers.dispatcher import async_dispatcher_connect, async_dispatcher_send
from homeassistant.util.hass_dict import HassKey

from ..actions.backtest.action import async_recorded_days, async_run, refuse_if_running
from ..const import DOMAIN, LOGGER
from ..coordinator import SiteCoordinator
from ..core import ScenarioError
from ..core.backtest import CancelledError
from ..core.messages import Message
from ..core.site.kinds.battery.kind import BatteryKind
from ..helpers.texts import Wording, under
from .command import PageRequest, page_command
from .what_if_bills import side_by_side, summary, told
from .what_if_choices import CHOICE_SCHEMA, arguments, async_offers, figure_labels

Json = dict[str, Any]
_TRIALS: HassKey[dict[str, Trials]] = HassKey(f"{DOMAIN}_what_if")
"""By entry id, for the sites that have tried something since they were loaded."""


@dataclass(frozen=True)
class Compared:
    """A finished trial. `tried` is None if nothing was changed."""

    choice: Json
    arguments: Json  # of the backtest of the site as it is
    as_it_is: Json
    tried: Json | None


class Trials:
    """One site's trial under way, and the last one that was finished. Both end with the site's settings."""

    def __init__(self, site: SiteCoordinator) -> None:
        self._site, self._hass = site, site.hass
        self._task: asyncio.Task[None] | None = None
        self._status, self._percent, self._choice = "idle", 0, Json()
        self._error: ScenarioError | None = None
        self._last: Compared | None = None
        site.config_entry.async_on_unload(self._close)

    def state(self, wording: Wording) -> Json:
        """What a tab shows. `frontend/page/what-if.js` describes it."""
        state: Json = {"status": self._status, "percent": self._percent, "choice": self._choice}
        if self._error:
            state["cause"] = _cause(self._error, wording)
        if last := self._last:
            homes = {"as_it_is": told(last.as_it_is, wording), "tried": last.tried and told(last.tried, wording)}
            state["result"] = {"choice": last.choice, **homes, **side_by_side(last.as_it_is, last.tried)}
        return state

    @callback
    def async_start(self, choice: Json, as_it_is: Json, tried: Json) -> None:
        """Start a trial of these arguments of the backtest, unless the site has a backtest running."""
        refuse_if_running(self._site)
        self._choice, self._percent, self._error = choice, 0, None
        self._tell("running")
        work = self._async_run(choice, as_it_is, tried)
        self._task = self._site.config_entry.async_create_background_task(self._hass, work, f"{DOMAIN} what if")

    async def async_cancel(self) -> None:
        """Stop the trial under way, if there is one."""
        if self._task and self._task.cancel():
            await asyncio.wait([self._task])

    async def _async_run(self, choice: Json, as_it_is: Json, tried: Json) -> None:
        last, status = self._last, "cancelled"
        known = last.as_it_is if last and last.arguments == as_it_is else None
        # The trial goes first, since it is the one that may be refused.
        due = [tried] * (tried != as_it_is) + [as_it_is] * (known is None)
        try:
            async with self._site.backtest_lock:
                homes = []
                for done, each in enumerate(due):
                    report = await async_run(self._site, each, self._progress(done, len(due)))
                    homes.append(await self._hass.async_add_executor_job(summary, report))
            self._last = Compared(choice, as_it_is, known or homes[-1], homes[0] if tried != as_it_is else None)
            status = "done"
        except CancelledError:
            pass
        except ScenarioError as error:
            self._error, status = error, "failed"
        except Exception as error:  # the tab must not wait for ever
            LOGGER.exception("The backtest of %s failed", self._site.config_entry.title)
            cause = Message("planning_failed", "planning failed: {error}", error=repr(error))
            self._error, status = ScenarioError(cause), "failed"
        finally:
            self._tell("unloaded" if self._site.is_stopped else status)

    def _progress(self, done: int, count: int) -> Callable[[float], None]:
        """A function that the executor tells the share that it has done of one backtest."""
        task, told_percent = asyncio.current_task(), 0

        @callback
        def show(percent: int) -> None:
            if task and not task.done():
                self._percent = percent
                self._tell("running")

        def went_on(share: float) -> None:
            nonlocal told_percent
            if (percent := int(100 * (done + share) / count)) > told_percent:
                told_percent = percent
                self._hass.loop.call_soon_threadsafe(show, percent)

        return went_on

    @callback
    def _tell(self, status: str) -> None:
        self._status = status
        async_dispatcher_send(self._hass, _signal(self._site), self)

    @callback
    def _close(self) -> None:
        """Forget the result, which was for other settings. Home Assistant cancels the task."""
        del self._hass.data[_TRIALS][self._site.config_entry.entry_id]
        self._last = self._error = None
        self._tell("unloaded" if self._status == "running" else "idle")


def _trials(hass: HomeAssistant, site: SiteCoordinator) -> Trials:
    by_site, entry_id = hass.data.setdefault(_TRIALS, {}), site.config_entry.entry_id
    if site.is_stopped:  # while a command was on its way
        raise HomeAssistantError(
            translation_domain=DOMAIN,
            translation_key="backtest_cancelled",
            translation_placeholders={"site": site.config_entry.title},
        )
    if entry_id not in by_site:
        by_site[entry_id] = Trials(site)
    return by_site[entry_id]


def _signal(site: SiteCoordinator) -> str:
    return f"{DOMAIN}_{site.config_entry.entry_id}_what_if"


def _cause(error: ScenarioError, wording: Wording) -> str:
    """A refusal in the tab's labels, without the advice that only the action's caller can follow."""
    if isinstance(cause := error.cause, Message) and isinstance(lack := cause.figures.get("lack"), Message):
        error = ScenarioError(lack, error.device, error.field)
    span = {name.removesuffix(".name"): text for name, text in under("backtest.fields.", wording.actions).items()}
    return wording.word(error, {**span, **wording.labels(BatteryKind.name), **figure_labels(wording)})


@page_command("what_if/offers", needs_admin=True)
async def offers(request: PageRequest) -> Json:
    """What can be tried, and on which days. With no days, `cause` says why if a source has no history at all."""
    try:
        first, days = await async_recorded_days(request.site)
    except ScenarioError as error:
        return {"days": 0, "cause": _cause(error, request.wording)}
    return {"first_day": first.isoformat(), "days": days, **await async_offers(request.site, request.wording)}


@page_command("what_if/follow", needs_admin=True)
async def follow(request: PageRequest) -> None:
    """Send the state of the site's trials now, and whenever it changes."""
    send = partial(request.connection.send_event, request.message["id"])

    @callback
    def tell(trials: Trials) -> None:
        send(trials.state(request.wording))

    tell(_trials(request.hass, request.site))
    stop = async_dispatcher_connect(request.hass, _signal(request.site), tell)
    request.connection.subscriptions[request.message["id"]] = stop


@page_command("what_if/start", CHOICE_SCHEMA, needs_admin=True)
async def start(request: PageRequest) -> None:
    """Start a trial. Its progress and its end reach those who follow."""
    choice = {str(key): request.message[key] for key in CHOICE_SCHEMA if key in request.message}
    try:
        both = await request.hass.async_add_executor_job(arguments, request.site, choice, request.wording)
    except ScenarioError as error:
        texts = {"site": request.site.config_entry.title, "cause": _cause(error, request.wording)}
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="bad_backtest", translation_placeholders=texts
        ) from error
    _trials(request.hass, request.site).async_start(choice | {"start": choice["start"].isoformat()}, *both)


@page_command("what_if/cancel", needs_admin=True)
async def cancel(request: PageRequest) -> None:
    """Stop the trial under way."""
    await _trials(request.hass, request.site).async_cancel()


COMMANDS = (offers, follow, start, cancel)
