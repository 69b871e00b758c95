"""The flows that add and edit a site and its devices."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryData,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.const import CONF_BASE
from homeassistant.core import callback
from homeassistant.util import dt as dt_util

from .const import DOMAIN, Schema
from .coordinator import SiteCoordinator, WattaheadConfigEntry
from .core.errors import ScenarioError
from .core.planning.limits import is_likely_too_large
from .core.schema.fields import Tier
from .core.site.base.away import AWAY_CALENDAR
from .core.site.base.clock import period_boundaries
from .core.site.base.kind import DeviceSettings, Settings, SiteState
from .core.site.base.memory import Memory
from .core.site.base.options import SITE_FIELDS, SiteOptions
from .core.site.base.roles import SiteRole
from .core.site.kinds import KINDS, device_settings
from .core.site.kinds.grid.kind import GridKind
from .core.solve.tuning import IN_A_HOST
from .forms import GO_BACK, Form, Review, Settled, async_context, refusal, settled_by
from .forms.contracts import KNOWN_CONTRACT, ContractForm, GridForm
from .forms.first_devices import FirstDevices
from .forms.form import FormArguments, suggestions
from .forms.hardware import async_found, async_take, choice_of, device_fields, facts_of, unasked
from .forms.inputs import Context
from .forms.review import as_text
from .hardware.binding import Binding
from .hardware.wiring import CONTROL, HARDWARE
from .helpers.settings import read_settings, time_zone
from .helpers.texts import async_texts
from .sources.energy_dashboard import Dashboard

DEFAULT_SITE_NAME = "Wattahead"
TYPICAL_DEVICES = 8  # of a site that has none yet
STEP = "user"  # adding and editing share one form, and so one set of texts
REVIEW, FOUND, CONTRACT = "review", "found", "contract"


class SiteFlow(ConfigFlow, domain=DOMAIN):
    """Adds or edits a site. The first one gets its devices from the Energy dashboard, if that is set up."""

    VERSION = 1
    MINOR_VERSION = 1

    _warned_of: SiteOptions | None = None
    _surroundings: Context
    _first: FirstDevices
    _contract: ContractForm
    _settled: Settled
    _review: Review

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(cls, config_entry: ConfigEntry) -> dict[str, type[ConfigSubentryFlow]]:
        return dict.fromkeys(KINDS, DeviceFlow)

    @override
    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        empty = Settings(time_zone(self.hass), SiteOptions.read({}), ())
        is_first = user_input is None and not self._async_current_entries()
        if is_first and (dashboard := await Dashboard.async_read(self.hass)):
            self._surroundings = await async_context(self.hass, empty, KINDS[GridKind.name])
            texts = await async_texts(self.hass, "config_subentries")
            names = {kind: texts[f"{kind}.entry_type"] for kind in KINDS}
            asks_peak = await dashboard.async_lacks_solar_history(self.hass)
            self._first, self._settled = FirstDevices(dashboard, self._surroundings, names, asks_peak), set()
            return await self.async_step_tariff()
        entry = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        stored = {field.name: field.default for field in SITE_FIELDS} | dict(entry.data if entry else {})
        title = entry.title if entry else DEFAULT_SITE_NAME
        form = Form((*SITE_FIELDS, AWAY_CALENDAR), title, stored, await async_context(self.hass, empty))
        if user_input is None:
            return self.async_show_form(step_id=STEP, data_schema=form.schema())
        try:
            typed = form.submit(user_input)
            options = SiteOptions.read(typed)
            data = vars(options) | {key: typed[key] for key in typed.keys() & {AWAY_CALENDAR.name}}
        except ScenarioError as error:
            return self.async_show_form(step_id=STEP, **await self._async_refusal(STEP, form, error))
        periods = len(period_boundaries(dt_util.utcnow().timestamp(), options, empty.zone)) - 1
        devices = len(entry.subentries) if entry and entry.subentries else TYPICAL_DEVICES
        if options != self._warned_of and is_likely_too_large(devices * periods, IN_A_HOST):
            self._warned_of, errors, figures = options, {CONF_BASE: "too_large"}, {"periods": str(periods)}
            return self.async_show_form(
                step_id=STEP, data_schema=form.schema(), errors=errors, description_placeholders=figures
            )
        if entry is None:
            return self.async_create_entry(title=form.name, data=data)
        if not entry.update_listeners:  # a site that failed to load has no listener to reload it
            return self.async_update_reload_and_abort(entry, title=form.name, data=data)
        return self.async_update_and_abort(entry, title=form.name, data=data)

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show or check the form that edits the site."""
        return await self.async_step_user(user_input)

    async def async_step_tariff(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for the tariff, with the Energy dashboard's prices as defaults."""
        form = self._first.tariff
        if user_input is None:
            return self.async_show_form(step_id="tariff", data_schema=form.schema(), last_step=False)
        try:
            values = await form.async_submit(self.hass, user_input)
            if KNOWN_CONTRACT.name in values:
                self._contract = ContractForm(values, self._surroundings)
                return await self.async_step_contract()
            await self._async_read(values)
        except ScenarioError as error:
            shown = await self._async_refusal("tariff", form, ScenarioError(error.cause, field=error.field))
            return self.async_show_form(step_id="tariff", last_step=False, **shown)
        return await self.async_step_found()

    async def async_step_contract(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask for the figures of a known contract."""
        if user_input is None:
            return self.async_show_form(step_id=CONTRACT, last_step=False, **self._contract.shown())
        try:
            await self._async_read(await self._contract.async_submit(self.hass, user_input))
        except ScenarioError as error:
            texts = await async_texts(self.hass, "config", f"step.{CONTRACT}.")
            return self.async_show_form(step_id=CONTRACT, last_step=False, **self._contract.refused(error, texts))
        return await self.async_step_found()

    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Offer the inverters and chargers that are installed, if any. None is chosen at first."""
        found = self._first.found(self.hass)
        if user_input is not None or not any(found.values()):
            await self._first.async_choose(self.hass, user_input or {})
            return await self.async_step_details()
        schema = {key: choice for name, each in found.items() for key, choice in choice_of(name, each).items()}
        schema |= Form([replace(CONTROL, tier=Tier.ESSENTIAL)], None, {}, self._surroundings).schema().schema
        facts = _facts([binding for each in found.values() for binding in each.values()], self._surroundings)
        return self.async_show_form(
            step_id=FOUND, data_schema=Schema(schema), description_placeholders=facts, last_step=False
        )

    async def async_step_details(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Ask what the Energy dashboard does not know of the batteries and panels, if anything."""
        form, names = self._first.details, self._first.battery_names()
        shown: FormArguments = {"data_schema": form.schema(), "description_placeholders": {}}
        if user_input is not None or form.is_empty:
            try:
                await self._review.async_join(self._first.others(form.submit(user_input or {})), self._first.as_asked)
                return await self.async_step_review()
            except ScenarioError as error:
                shown = await self._async_refusal("details", form, error, names)
        shown["description_placeholders"] |= names
        return self.async_show_form(step_id="details", last_step=False, **shown)

    async def async_step_review(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Show what the sources gave, and then create the site."""
        if user_input and user_input.get(GO_BACK):
            _go_back(self._review, self._first.tariff, user_input)
            return await self.async_step_tariff()
        if shown := await _async_review_form(self._review, user_input):
            return self.async_show_form(**shown)
        subentries = [
            ConfigSubentryData(data=device.values, subentry_type=device.kind.name, title=device.name, unique_id=None)
            for device in (self._review.device, *self._review.joined)
        ]
        data = vars(self._surroundings.settings.options)
        return self.async_create_entry(title=DEFAULT_SITE_NAME, data=data, subentries=subentries, description="planned")

    async def _async_read(self, tariff: dict[str, Any]) -> None:
        self._review = Review(self.hass, self._surroundings, self._first.grid(tariff), self._settled)
        await self._review.async_read()

    async def _async_refusal(
        self, step: str, form: Form, error: ScenarioError, names: dict[str, str] | None = None
    ) -> FormArguments:
        texts = await async_texts(self.hass, "config", f"step.{step}.")
        for placeholder, name in (names or {}).items():
            texts = {key: text.replace(f"{{{placeholder}}}", name) for key, text in texts.items()}
        return refusal(form, error, texts)


class DeviceFlow(ConfigSubentryFlow):
    """Adds or edits a device of any kind."""

    _form: Form | None = None
    _edited: DeviceSettings | None = None  # as the form first showed it
    _contract: ContractForm
    _settled: Settled
    _surroundings: Context
    _review: Review

    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Show the device's form, or check what was entered."""
        is_first = self._form is None and user_input is None and self.source != SOURCE_RECONFIGURE
        form = self._form = self._form or await self._async_new_form()
        if is_first and self._found:
            return await self.async_step_choose()
        if user_input is None:
            return self.async_show_form(step_id=STEP, data_schema=form.schema())
        try:
            values = await self._async_without_told(await form.async_submit(self.hass, user_input))
            if KNOWN_CONTRACT.name in values:
                self._contract = ContractForm(values, self._surroundings)
                return await self.async_step_contract()
            await self._async_read(form.name, values)
        except ScenarioError as error:
            texts = await async_texts(self.hass, "config_subentries", f"{self._subentry_type}.step.{STEP}.")
            return self.async_show_form(step_id=STEP, **refusal(form, error, texts))
        return await self.async_step_review() if self._review.is_needed else self._save()

    async def async_step_contract(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Ask for the figures of a known contract, of which the grid's settings are made."""
        if user_input is None or self._form is None:
            return self.async_show_form(step_id=CONTRACT, **self._contract.shown())
        try:
            await self._async_read(self._form.name, await self._contract.async_submit(self.hass, user_input))
        except ScenarioError as error:
            texts = await async_texts(self.hass, "config_subentries", f"{self._subentry_type}.step.{CONTRACT}.")
            return self.async_show_form(step_id=CONTRACT, **self._contract.refused(error, texts))
        return await self.async_step_review() if self._review.is_needed else self._save()

    async def async_step_choose(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Ask whether the new device is described by hand, or is hardware that was found."""
        names = {"names": ", ".join(each.title for each in self._found.values())}
        return self.async_show_menu(step_id="choose", menu_options=["manual", FOUND], description_placeholders=names)

    async def async_step_manual(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Show the plain form."""
        return await self.async_step_user()

    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Offer the hardware that was found, and then show the form without what that tells."""
        if user_input is None:
            schema = Schema(choice_of(HARDWARE.name, self._found, is_required=True))
            facts = _facts(self._found.values(), self._surroundings)
            return self.async_show_form(
                step_id=FOUND, data_schema=schema, description_placeholders=facts, last_step=False
            )
        kind, context = KINDS[self._subentry_type], self._surroundings
        known = unasked(kind, await async_take(self.hass, device_settings("", kind.name, "", user_input), context))
        fields = [each for each in device_fields(self.hass, kind, context, user_input) if each.name not in known]
        self._form = Form(fields, context.wording.type_name(kind.name), suggestions(fields) | user_input, context)
        return await self.async_step_user()

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Show or check the form that edits the device."""
        return await self.async_step_user(user_input)

    async def async_step_review(self, user_input: dict[str, Any] | None = None) -> SubentryFlowResult:
        """Show what the device's sources gave, and then store the device."""
        if self._form and user_input and user_input.get(GO_BACK):
            _go_back(self._review, self._form, user_input)
            return await self.async_step_user()
        shown = await _async_review_form(self._review, user_input)
        return self.async_show_form(**shown) if shown else self._save()

    @property
    def _device_id(self) -> str:
        return self._reconfigure_subentry_id if self.source == SOURCE_RECONFIGURE else self.flow_id

    @property
    def _site(self) -> SiteCoordinator | None:
        entry: WattaheadConfigEntry = self._get_entry()
        return entry.runtime_data if entry.state is ConfigEntryState.LOADED else None

    @property
    def _found(self) -> dict[str, Binding]:
        return async_found(self.hass, KINDS[self._subentry_type], self._surroundings)

    async def _async_read(self, name: str, values: dict[str, Any]) -> None:
        device = device_settings(self._device_id, self._subentry_type, name, values)
        device = replace(device, values=device.kind.values_in_force(device, self._state(Memory())))
        self._review = Review(self.hass, self._surroundings, device, self._settled)
        await self._review.async_read()

    async def _async_without_told(self, values: dict[str, Any]) -> dict[str, Any]:
        """The values, less any that a new form only suggested and the chosen hardware knows."""
        kind = KINDS[self._subentry_type]
        told = await async_take(self.hass, device_settings("", kind.name, "", values), self._surroundings)
        guessed = {} if self._edited else suggestions(each for each in kind.fields if each.name in unasked(kind, told))
        return {name: value for name, value in values.items() if name not in guessed or value != guessed[name]}

    def _state(self, memory: Memory) -> SiteState:
        return SiteState(self._surroundings.settings, memory, dt_util.utcnow().timestamp())

    async def _async_new_form(self) -> Form:
        kind, settings = KINDS[self._subentry_type], read_settings(self.hass, self._get_entry())
        others = replace(settings, devices=tuple(each for each in settings.devices if each.id != self._device_id))
        self._surroundings = await async_context(self.hass, others, kind)
        self._settled, form = set(), GridForm if kind.role is SiteRole.GRID else Form
        if stored := settings.find(self._device_id):
            state = self._state(self._site.store.memory if self._site else Memory())
            edited = self._edited = replace(stored, values=kind.values_in_force(stored, state))
            self._settled = settled_by(edited, self._surroundings.currency)
            fields = device_fields(self.hass, kind, self._surroundings, edited.values)
            return form(fields, edited.name, edited.values, self._surroundings)
        offered = suggestions(kind.fields)
        is_first_load = kind.role is SiteRole.LOAD and not others.in_role(SiteRole.LOAD)
        if is_first_load and kind.forecast_field and (dashboard := await Dashboard.async_read(self.hass)):
            offered[kind.forecast_field] = dashboard.load()
        texts = await async_texts(self.hass, "config_subentries", f"{kind.name}.")
        fields = device_fields(self.hass, kind, self._surroundings, {})
        return form(fields, texts.get("entry_type", kind.name), offered, self._surroundings)

    def _save(self) -> SubentryFlowResult:
        entry, device = self._get_entry(), self._review.device
        if self.source != SOURCE_RECONFIGURE:
            return self.async_create_entry(title=device.name, data=device.values)
        if self._edited and (site := self._site):
            with suppress(ScenarioError):  # a run that is under way keeps its time
                changed = device.kind.edited(self._edited, device, self._state(site.store.memory))
                if changed != device.kind.recall(device, site.store.memory):
                    site.async_remember(site.store.memory.with_device(device.id, changed))
        update = self.async_update_and_abort if entry.update_listeners else self.async_update_reload_and_abort
        return update(entry, self._get_reconfigure_subentry(), title=device.name, data=device.values)


def _facts(found: Collection[Binding], context: Context) -> dict[str, str]:
    lines = (f"- **{as_text(title)}**. {as_text(said)}" for title, said in facts_of(found, context))
    return {"facts": "\n".join(lines)}


def _go_back(review: Review, form: Form, user_input: dict[str, Any]) -> None:
    """Fill the form with the device as the review has left it, so that the answers given there are kept."""
    review.take_answers(user_input)
    form.fill(review.device.values)


async def _async_review_form(review: Review, user_input: dict[str, Any] | None) -> dict[str, Any] | None:
    """The review's form, or None once what it showed has been accepted."""
    errors, placeholders = {}, {}
    try:
        if user_input is not None and await review.async_submit(user_input):
            return None
    except ScenarioError as error:
        errors, placeholders = {CONF_BASE: "invalid"}, {"cause": review.explain(error)}
    placeholders["preview"] = review.text()
    return {
        "step_id": REVIEW,
        "data_schema": review.schema(),
        "errors": errors,
        "description_placeholders": placeholders,
    }
