"""The entities by which a viewer changes a site from the card. Their own actions check the user."""

from collections import defaultdict

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..coordinator import SiteCoordinator
from ..core.site.base.kind import DeviceSettings
from ..entities.hardware import STEER_SWITCH
from ..hardware.journal import STATUS_KEY
from ..runtime.published import SITE
from .payload import Json

SETTABLE = (Platform.SWITCH, Platform.BUTTON, Platform.NUMBER, Platform.TIME, Platform.DATETIME)
ENDS = {"back_at": "away"}  # the switch that each of these times ends


def controls(hass: HomeAssistant, site: SiteCoordinator, user: User) -> dict[str, list[Json]]:
    """Each device's controls by its id, and the site's own. One whose entity is disabled or hidden is left out."""
    owned: dict[str, dict[str, er.RegistryEntry]] = defaultdict(dict)
    for entity in er.async_entries_for_config_entry(er.async_get(hass), site.config_entry.entry_id):
        is_shown = not (entity.disabled or entity.hidden or entity.entity_category is EntityCategory.DIAGNOSTIC)
        if is_shown and entity.translation_key and (entity.domain in SETTABLE or entity.translation_key == STATUS_KEY):
            owned[entity.config_subentry_id or SITE][entity.translation_key] = entity
    declared = {SITE: {}, **{device.id: _declared(device) for device in site.settings.devices}}
    return {owner: _described(owned[owner], keys, user) for owner, keys in declared.items()}


def _declared(device: DeviceSettings) -> dict[str, str | None]:
    """The keys that a device's kind declares, in its order, each with its weekday if it has one."""
    kind = device.kind
    orders = [*(toggle.key for toggle in kind.toggles(device)), *kind.buttons(device)]
    return dict.fromkeys(orders) | {control.key: control.weekday for control in kind.controls(device)}


def _described(entities: dict[str, er.RegistryEntry], declared: dict[str, str | None], user: User) -> list[Json]:
    """The declared controls, and then those that Home Assistant's side adds, such as the switch to steer."""
    status = entities.pop(STATUS_KEY, None)
    others = sorted(entities, key=lambda key: (SETTABLE.index(Platform(entities[key].domain)), key))
    return [
        {
            "key": key,
            "entity_id": entity.entity_id,
            "is_setting": entity.entity_category is EntityCategory.CONFIG,
            "is_allowed": user.permissions.check_entity(entity.entity_id, POLICY_CONTROL),
            "weekday": declared.get(key),
            "ends": ENDS.get(key),
            "status_id": status.entity_id if status and key == STEER_SWITCH.key else None,
        }
        for key in dict.fromkeys([*declared, *others])
        if (entity := entities.get(key))
    ]
