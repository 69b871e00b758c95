"""The translations that the integration puts into text itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from homeassistant.const import WEEKDAYS
from homeassistant.core import HomeAssistant
from homeassistant.helpers.translation import async_get_translations
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..core.site.base.device_plan import PlannedReason
from ..core.site.base.misses import Miss

DAY_SECONDS = 86400


async def async_texts(hass: HomeAssistant, category: str, prefix: str = "") -> dict[str, str]:
    """The translations of one category that begin with `prefix`, by the rest of each key."""
    texts = await async_get_translations(hass, hass.config.language, category, [DOMAIN])
    return under(f"component.{DOMAIN}.{category}.{prefix}", texts)


def under(prefix: str, texts: Mapping[str, str]) -> dict[str, str]:
    """The texts whose keys begin with `prefix`, by the rest of each key."""
    return {key.removeprefix(prefix): text for key, text in texts.items() if key.startswith(prefix)}


def field_labels(step_texts: Mapping[str, str]) -> dict[str, str]:
    """The labels of a form's fields by key, from all of its sections."""
    return {key.rpartition("data.")[2]: text for key, text in step_texts.items() if ".data." in f".{key}"}


@dataclass(frozen=True)
class Wording:
    """Names a type of device, and says a shortfall or a reason in plain words."""

    sentences: Mapping[str, str]
    weekdays: Mapping[str, str]
    forms: Mapping[str, str]
    reasons: Mapping[str, str]
    calendar: Mapping[str, str]

    @classmethod
    async def async_load(cls, hass: HomeAssistant) -> Self:
        """Load the translations. The sentences are under `exceptions`, the one category that takes free messages."""
        return cls(
            await async_texts(hass, "exceptions", "shortfall_"),
            await async_texts(hass, "selector", "days.options."),
            await async_texts(hass, "config_subentries"),
            await async_texts(hass, "exceptions", "reason_"),
            await async_texts(hass, "exceptions", "calendar_"),
        )

    def type_name(self, device_type: str) -> str:
        """The translated name of a device type, as on its form."""
        return self.forms[f"{device_type}.entry_type"]

    def say(self, reason: PlannedReason, now: float) -> str:
        """A reason as a sentence. A time on another day than `now` has its weekday, unless it ends a span."""
        today = dt_util.as_local(dt_util.utc_from_timestamp(now)).date()
        words = {name: f"{round(figure, 2) + 0.0:.2f}" for name, figure in reason.figures.items()}
        for name, instant in reason.times.items():
            at = dt_util.as_local(instant)
            day = "" if at.date() == today or name == "later_end" else f"{self.weekdays[WEEKDAYS[at.weekday()]]} "
            words[name] = f"{day}{at:%H:%M}"
        # A stored plan can be from a version with other reasons.
        return self.reasons.get(f"{reason.key}.message", "{text}").format(**words, text=reason.text)

    def tell(self, miss: Miss, name: str, now: float) -> str:
        """A shortfall as a sentence. A time that is a day or more ahead has its weekday."""
        at = dt_util.as_local(dt_util.utc_from_timestamp(miss.at))
        day = f"{self.weekdays[WEEKDAYS[at.weekday()]]} " if miss.at - now >= DAY_SECONDS else ""
        return self.sentences[f"{miss.sentence}.message"].format(name=name, when=f"{day}{at:%H:%M}", **miss.figures)
