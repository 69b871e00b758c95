"""The flows that add and edit a site and its devices."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_BASE
from homeassistant.core import callback

from .const import DOMAIN
from .core.errors import ScenarioError
from .core.site.kinds import KINDS
from .core.site.settings import SITE_FIELDS, DeviceSettings, Settings, SiteOptions
from .forms import Context, Form, async_check_device
from .settings import read_settings, time_zone
from .texts import async_texts, under

DEFAULT_SITE_NAME = "Wattahead"
STEP = "user"  # adding and editing share one form, and so one set of texts


class SiteFlow(ConfigFlow, domain=DOMAIN):
    """Adds or edits a site."""

    VERSION = 1
    MINOR_VERSION = 1

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(cls, config_entry: ConfigEntry) -> dict[str, type[ConfigSubentryFlow]]:
        return dict.fromkeys(KINDS, DeviceFlow)

    @override
    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        entry = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        stored = {field.name: field.default for field in SITE_FIELDS} | dict(entry.data if entry else {})
        context = Context(Settings(time_zone(self.hass), SiteOptions.read({}), ()), "", self.hass.config.currency, {})
        form = Form(SITE_FIELDS, entry.title if entry else DEFAULT_SITE_NAME, stored, context)
        if user_input is None:
            return self.async_show_form(step_id=STEP, data_schema=form.schema())
        try:
            data = vars(SiteOptions.read(form.submit(user_input)))
        except ScenarioError as error:
            texts = await async_texts(self.hass, "config", f"step.{STEP}.")
            return self.async_show_form(step_id=STEP, **_refusal(form, error, texts))
        if entry is None:
            return self.async_create_entry(title=form.name, data=data)
        if not entry.update_listeners:  # a site that failed to load has no listener to reload it
            return self.async_update_reload_and_abort(entry, title=form.name, data=data)
        return self.async_update_and_abort(entry, title=form.name, data=data)

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Edit the site."""
        return await self.async_step_user(user_input)


class DeviceFlow(ConfigSubentryFlow):
    """Adds or edits a device of any kind."""

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Show the device's form, or check and store what it gives."""
        entry, kind = self._get_entry(), KINDS[self._subentry_type]
        edited = self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None
        device_id = edited.subentry_id if edited else self.flow_id
        settings = read_settings(self.hass, entry)
        others = replace(settings, devices=tuple(device for device in settings.devices if device.id != device_id))
        context = Context(others, kind.type, self.hass.config.currency, await async_texts(self.hass, "selector"))
        texts = await async_texts(self.hass, "config_subentries", f"{kind.type}.")
        name = edited.title if edited else texts.get("entry_type", kind.type)
        form = Form(kind.fields, name, edited.data if edited else None, context)
        if user_input is None:
            return self.async_show_form(step_id=STEP, data_schema=form.schema())
        try:
            values = form.submit(user_input)
            await async_check_device(self.hass, others, DeviceSettings(device_id, kind.type, form.name, values))
        except ScenarioError as error:
            return self.async_show_form(step_id=STEP, **_refusal(form, error, under(f"step.{STEP}.", texts)))
        if edited is None:
            return self.async_create_entry(title=form.name, data=values)
        if not entry.update_listeners:
            return self.async_update_reload_and_abort(entry, edited, title=form.name, data=values)
        return self.async_update_and_abort(entry, edited, title=form.name, data=values)

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Edit the device."""
        return await self.async_step_user(user_input)


def _refusal(form: Form, error: ScenarioError, step_texts: Mapping[str, str]) -> dict[str, Any]:
    """The form again, as it was typed, with the error at its field."""
    name, section = form.locate(error) if error.device in (None, form.name) else (None, None)
    labels = {key.rpartition("data.")[2]: text for key, text in step_texts.items() if ".data." in f".{key}"}
    cause = re.sub(r"'?([a-z]+(?:_[a-z0-9]+)+)'?", lambda found: _labelled(found, labels), error.cause)
    # The frontend shows no error inside a section, so the section carries it too.
    errors = dict.fromkeys(filter(None, (name, section)), "invalid") or {CONF_BASE: "invalid"}
    return {
        "data_schema": form.schema(unfolded=section),
        "errors": errors,
        "description_placeholders": {"cause": f"{labels.get(name, name)}: {cause}" if name else str(error)},
    }


def _labelled(found: re.Match[str], labels: Mapping[str, str]) -> str:
    """The core names another field by its key, which the form does not show."""
    return f"“{labels[found[1]]}”" if found[1] in labels else found[0]
