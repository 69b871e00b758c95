"""What can be tried on a site, and the backtest's arguments for what was chosen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import voluptuous as vol
from homeassistant.components.recorder.statistics import async_list_statistic_ids
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import DATA_INSTANCE

from ..actions.backtest.action import BACKTEST_SCHEMA, FIRST_DAY, MAX_DAYS
from ..actions.backtest.changes import scaled
from ..actions.backtest.recorded import DAY_AHEAD
from ..const import DOMAIN
from ..coordinator import SiteCoordinator
from ..core.backtest.published import PUBLISHED_AT
from ..core.errors import ScenarioError
from ..core.messages import Message
from ..core.schema.fields import Field, Shape
from ..core.schema.quantities import Currency, Unit, read_quantity
from ..core.schema.reader import Values, refuse_unknown
from ..core.site.base.fields import CalendarField
from ..core.site.base.kind import DeviceSettings
from ..core.site.base.options import CAUTIONS
from ..core.site.base.roles import SiteRole
from ..core.site.inputs.sources import STATISTIC_ID
from ..core.site.kinds.battery.kind import BatteryKind
from ..core.site.kinds.grid.contracts import CONTRACTS, PLAIN_CONTRACTS, TERMS
from ..core.site.kinds.grid.kind import GridKind
from ..helpers.texts import Wording, field_labels, under
from ..sources.units import converter

Json = dict[str, Any]
NEW_BATTERY, AS_NOW = "new", "as_now"
CAPACITY, POWER = "capacity_kwh", "max_power_kw"
_ONE_WAY_POWERS = ("max_charge_kw", "max_discharge_kw")
_TEMPLATES = PLAIN_CONTRACTS | CONTRACTS
_MARKET_PRICES = ("import_price", "export_price")
_USUAL_BATTERY = {
    each.name: each.suggested
    for each in BatteryKind.fields
    if each.name in (CAPACITY, POWER, "min_kwh", "roundtrip_efficiency", "discharge_cost")
}

CHOICE_SCHEMA: dict[Any, Any] = {
    vol.Required("start"): vol.All(cv.date, vol.Range(min=FIRST_DAY)),
    vol.Required("days"): vol.All(int, vol.Range(1, MAX_DAYS)),
    vol.Optional("batteries", default={}): {str: {vol.In((CAPACITY, POWER)): vol.Any(int, float)}},
    vol.Optional("panels", default={}): {str: vol.All(vol.Any(int, float), vol.Range(0, 1000))},  # in percent
    vol.Optional("contract"): vol.In(_TEMPLATES),
    vol.Optional("figures", default={}): {str: vol.Any(int, float, str, [{str: vol.Any(str, [str])}])},
    vol.Optional("caution"): vol.In(dict(CAUTIONS)),
}


async def async_offers(site: SiteCoordinator, wording: Wording) -> Json:
    """The site's batteries, panels and caution as they are, and the contracts with the figures that each asks for."""
    settings, labels, grids = site.settings, figure_labels(wording), site.settings.in_role(SiteRole.GRID)
    batteries = [{"id": each.id, "name": each.name, **_size(site, each)} for each in settings.in_role(SiteRole.BATTERY)]
    contracts = {
        key: [
            _figure(field, labels, grids[0], site.hass.config.currency)
            for field in template.fields
            if not isinstance(field, CalendarField)
        ]
        for key, template in (_TEMPLATES if grids else {}).items()
    }
    return {
        "batteries": batteries,
        "panels": [{"id": each.id, "name": each.name} for each in settings.in_role(SiteRole.SOLAR) if _more(each, 100)],
        "contracts": contracts,
        "price_sensors": await _async_price_sensors(site.hass),
        "cautions": [name for name, _ in CAUTIONS],
        "caution": next((name for name, value in CAUTIONS if value == settings.options.caution), None),
    }


def arguments(site: SiteCoordinator, choice: Mapping[str, Any], wording: Wording) -> tuple[Json, Json]:
    """The backtest's arguments for the site as it is, and as it is to be tried."""
    alike: Json = {}
    changes: Json = {}
    for device_id, size in choice["batteries"].items():
        if device_id == NEW_BATTERY:
            new = {"type": BatteryKind.name, **_USUAL_BATTERY, "initial_kwh": _USUAL_BATTERY["min_kwh"], **size}
            changes[wording.type_name(BatteryKind.name)] = new
        else:
            # At the same percentage, a larger battery would begin with energy that nobody has paid for.
            alike[device_id] = {"initial_kwh": _device(site, device_id, SiteRole.BATTERY).values.get("min_kwh", 0)}
            changes[device_id] = alike[device_id] | size | dict.fromkeys(_ONE_WAY_POWERS if POWER in size else ())
    for device_id, percent in choice["panels"].items():
        changes[device_id] = _more(_device(site, device_id, SiteRole.SOLAR), percent)
    for grid in site.settings.in_role(SiteRole.GRID)[:1] if "contract" in choice else ():
        changes[grid.id] = _under_contract(site, grid, choice["contract"], choice["figures"])
    span = {"start": choice["start"], "days": choice["days"]}
    caution = {"caution": choice["caution"]} if "caution" in choice else {}
    return BACKTEST_SCHEMA(span | {"changes": alike}), BACKTEST_SCHEMA(span | caution | {"changes": changes})


def figure_labels(wording: Wording) -> dict[str, str]:
    """The labels of the contracts' figures, as in a grid's form."""
    return field_labels(under(f"{GridKind.name}.step.contract.", wording.forms))


def _device(site: SiteCoordinator, device_id: str, role: SiteRole) -> DeviceSettings:
    for device in site.settings.in_role(role):
        if device.id == device_id:
            return device
    raise ScenarioError(
        Message("device_gone", "a device that was to be changed is no longer there; open the tab again")
    )


def _size(site: SiteCoordinator, battery: DeviceSettings) -> dict[str, float | None]:
    """A battery's capacity and power as the plan has them, since either may come from an entity."""
    if (plan := site.plans.get(battery.id)) is None:
        return dict.fromkeys((CAPACITY, POWER))
    powers_kw = [np.max(plan.fields[name]) for name in (POWER, *_ONE_WAY_POWERS) if plan.fields[name] is not None]
    return {CAPACITY: round(plan.fields[CAPACITY], 2), POWER: round(float(max(powers_kw)), 2)}


def _more(panels: DeviceSettings, percent: float) -> Values:
    """The change that resizes an array. It is empty for one whose output is typed as a table."""
    field = str(panels.kind.forecast_field)
    value = scaled(panels.values.get(field), percent / 100)
    return {} if value is None else {field: value}


def _figure(field: Field, labels: Mapping[str, str], grid: DeviceSettings, currency: str) -> Json:
    symbol, present = field.unit.symbol.replace("¤", currency), grid.values.get(field.name)
    return {
        "name": field.name,
        "label": labels[field.name],
        "unit": "%" if field.unit is Unit.RATIO else f"{currency}{symbol}" if symbol.startswith("/") else symbol,
        "input": "hours" if field.shape is Shape.SPANS else "price" if field.name in _MARKET_PRICES else "number",
        "required": field.required,
        "is_read_now": isinstance(present, Mapping),
        "suggested": _as_typed(field, field.suggested if field.required or present is None else present),
    }


def _as_typed(field: Field, value: object) -> float | None:
    """The number that a figure's input shows for a setting, if that is one number."""
    try:
        return round(read_quantity(value, field.unit) * (100 if field.unit is Unit.RATIO else 1), 8)
    except ScenarioError:
        return None


def _under_contract(site: SiteCoordinator, grid: DeviceSettings, key: str, figures: Mapping[str, Any]) -> Values:
    """The changes that put a grid on another contract. It keeps its limits, its meters and its holidays."""
    template, answers = _TEMPLATES[key], Json()
    refuse_unknown(figures, [field.name for field in template.fields])
    for field in template.fields:
        typed, present = figures.get(field.name), grid.values.get(field.name)
        if (typed == AS_NOW or isinstance(field, CalendarField)) and isinstance(present, Mapping):
            answers[field.name] = present
        elif isinstance(typed, str) and field.name in _MARKET_PRICES:
            answers[field.name] = {STATISTIC_ID: typed, PUBLISHED_AT: f"{DAY_AHEAD:%H:%M}"}
        else:
            given = {} if typed in (None, []) else {field.name: f"{typed}%" if field.unit is Unit.RATIO else typed}
            read = site.site_state.reader().device((field,), given)
            answers |= {name: read[name] if field.shape is Shape.QUANTITY else each for name, each in given.items()}
    return dict.fromkeys(TERMS.intersection(grid.values)) | template.filled(answers)


async def _async_price_sensors(hass: HomeAssistant) -> list[Json]:
    """The statistics that hold a price of energy, which a contract that follows a market can be tried on."""
    found, own = [], {each.entity_id for each in er.async_get(hass).entities.values() if each.platform == DOMAIN}
    for each in await async_list_statistic_ids(hass) if DATA_INSTANCE in hass.data else ():
        if _is_price(each["statistics_unit_of_measurement"]) and each[STATISTIC_ID] not in own:
            state = hass.states.get(each[STATISTIC_ID])
            found.append(
                {"id": each[STATISTIC_ID], "name": state.name if state else each["name"] or each[STATISTIC_ID]}
            )
    return sorted(found, key=lambda each: each["name"])


def _is_price(unit: str | None) -> bool:
    try:
        converter(unit, GridKind.price_fields[0], Currency())
    except ScenarioError:
        return False
    return "/" in (unit or "")
