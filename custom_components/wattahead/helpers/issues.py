"""A site's repair issues. Each has a name, which is unique within the site."""

from collections.abc import Collection

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_CONFIG_ENTRY_ID
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..core.site.base.problems import Effect

HELP_URL = "https://github.com/wattahead/wattahead/blob/main/docs/guide/mend.md"
_ERRORS = (Effect.LEFT_OUT, Effect.NO_PLAN, Effect.UNSTEERED)


@callback
def async_raise_issue(hass: HomeAssistant, entry: ConfigEntry, name: str, text_key: str, **quoted: str) -> None:
    """Raise a repair issue. Its text shows `quoted` as code, so that no name in it is taken for Markdown."""
    placeholders = {key: " ".join(text.replace("`", "'").split()) for key, text in quoted.items()}
    ir.async_create_issue(
        hass,
        DOMAIN,
        f"{entry.entry_id}_{name}",
        data={ATTR_CONFIG_ENTRY_ID: entry.entry_id},
        is_fixable=text_key == Effect.UNSTEERED,
        learn_more_url=HELP_URL,
        severity=ir.IssueSeverity.ERROR if text_key in _ERRORS else ir.IssueSeverity.WARNING,
        translation_key=text_key,
        translation_placeholders={"site": entry.title, **placeholders},
    )


@callback
def is_raised(hass: HomeAssistant, entry: ConfigEntry, name: str) -> bool:
    """Whether the issue has been raised since Home Assistant started."""
    issue = ir.async_get(hass).async_get_issue(DOMAIN, f"{entry.entry_id}_{name}")
    return issue is not None and issue.active


@callback
def async_clear_issues(hass: HomeAssistant, entry: ConfigEntry, prefix: str = "", but: Collection[str] = ()) -> None:
    """Delete the site's issues whose names begin with `prefix`, except those in `but`."""
    own = f"{entry.entry_id}_"
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(own + prefix) and issue_id.removeprefix(own) not in but:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
