"""Registers the integration's actions."""

import voluptuous as vol
from homeassistant.auth.permissions.const import POLICY_READ
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_ENTITY_ID
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util import dt as dt_util

from .actions.appliances import async_register_run_actions
from .actions.away import async_register_set_away
from .actions.backtest import BACKTEST_SCHEMA, async_backtest
from .actions.callers import async_check_access, heavy
from .actions.overrides import async_register_override
from .actions.plan import PLAN_SCHEMA, async_plan
from .actions.targets import async_find_site
from .const import DOMAIN, Schema
from .coordinator import SiteCoordinator
from .core import ScenarioError
from .core.messages import Message
from .core.schema.fields import Field, Shape
from .core.schema.reader import Values
from .core.site.base.clock import to_text
from .core.site.inputs.sources import Source
from .helpers.settings import time_zone
from .helpers.texts import Wording
from .sources import OPTIONS, QUANTITY_UNITS, Quantity, SourceReader, async_gather, entity_ids

SITE_SCHEMA = Schema({vol.Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
READ_SCHEMA = Schema(
    vol.All(
        {
            vol.Optional(ATTR_ENTITY_ID): cv.entity_ids,
            vol.Required("kind"): vol.In([kind.value for kind in Quantity]),
            **{vol.Optional(option): cv.string for option in OPTIONS if option not in (ATTR_ENTITY_ID, "missing")},
        },
        cv.has_at_least_one_key(ATTR_ENTITY_ID, ATTR_CONFIG_ENTRY_ID),
    )
)
UNIT_NAMES = {Quantity.POWER: "kw", Quantity.TEMPERATURE: "degc", Quantity.CARBON: "g_per_kwh"}


@callback
def async_register_actions(hass: HomeAssistant) -> None:
    """Register all of the integration's actions."""
    async_register_override(hass)
    async_register_set_away(hass)
    async_register_run_actions(hass)
    hass.services.async_register(DOMAIN, "get_plan", _async_get_plan, SITE_SCHEMA, SupportsResponse.ONLY)
    hass.services.async_register(DOMAIN, "replan", _async_replan, SITE_SCHEMA, SupportsResponse.OPTIONAL)
    hass.services.async_register(DOMAIN, "plan", heavy(async_plan), PLAN_SCHEMA, SupportsResponse.ONLY)
    hass.services.async_register(
        DOMAIN, "read_forecast", heavy(_async_read_forecast), READ_SCHEMA, SupportsResponse.ONLY
    )
    hass.services.async_register(DOMAIN, "backtest", heavy(_async_backtest), BACKTEST_SCHEMA, SupportsResponse.ONLY)


async def _async_get_plan(call: ServiceCall) -> ServiceResponse:
    coordinator = await async_find_site(call)
    await async_check_access(call, "sensor", coordinator.config_entry.entry_id, "status", POLICY_READ)
    if coordinator.published is None or coordinator.period is None:
        raise _no_plan(coordinator)
    return dict(coordinator.published.told)


async def _async_replan(call: ServiceCall) -> ServiceResponse:
    coordinator = await async_find_site(call)
    await async_check_access(call, "sensor", coordinator.config_entry.entry_id, "status")
    await coordinator.async_replan()
    if coordinator.data.published is None:
        raise _no_plan(coordinator)
    return dict(coordinator.data.published.told) if call.return_response else None


async def _async_backtest(call: ServiceCall) -> ServiceResponse:
    return await async_backtest(await async_find_site(call), call.data)


async def _async_read_forecast(call: ServiceCall) -> ServiceResponse:
    hass, kind, zone = call.hass, Quantity(call.data["kind"]), time_zone(call.hass)
    source = Source((), Field(kind.value, Shape.SERIES, QUANTITY_UNITS[kind]), call.data)

    def answer(reader: SourceReader) -> Values:
        forecast = reader.forecast(source)
        intervals = [
            {"start": to_text(start, zone), "end": to_text(end, zone), "value": value}
            for start, end, value, _ in forecast.steps()
        ]
        return {"format": forecast.format, "unit": UNIT_NAMES.get(kind, "per_kwh"), "intervals": intervals}

    try:
        for entity_id in entity_ids(source):
            if hass.states.get(entity_id) is None:
                raise ScenarioError(Message("does_not_exist", "{entity} does not exist", entity=entity_id))
        reader = SourceReader(await async_gather(hass, [source]), zone, dt_util.utcnow().timestamp())
        return await hass.async_add_executor_job(answer, reader)
    except ScenarioError as error:
        raise (await Wording.async_load(hass)).refusal("bad_source", error, "read_forecast") from error


def _no_plan(coordinator: SiteCoordinator) -> HomeAssistantError:
    problems = coordinator.health.all_causes
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key="no_plan" if problems else "nothing_to_plan",
        translation_placeholders={
            "site": coordinator.config_entry.title,
            "cause": "; ".join(map(coordinator.wording.word, problems)),
        },
    )
