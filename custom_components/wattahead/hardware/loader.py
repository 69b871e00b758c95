"""Reads the profiles: those that come with Wattahead, and the owner's own."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

from homeassistant.core import HomeAssistant
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN
from ..core.site.control.adapter import AnyAdapter
from ..core.site.control.driver import SteeredKind
from ..core.site.kinds import KINDS
from .document import ProfileError
from .profile import HardwareProfile
from .schema import parse_profile
from .yaml_file import read_yaml

BUILT_IN = Path(__file__).with_name("profiles")
OWN_FOLDER = f"{DOMAIN}/profiles"
HELP_URL = "https://github.com/wattahead/wattahead/blob/main/docs/contributing/add-a-profile.md"
_ISSUE = "profile_"

Profiles = Mapping[str, HardwareProfile]
"""By id, the owner's own first."""


def adapters() -> dict[str, AnyAdapter]:
    """The kinds' adapters, by section."""
    steered = (kind for kind in KINDS.values() if isinstance(kind, SteeredKind))
    return {kind.adapter.section: kind.adapter for kind in steered if kind.adapter}


def read_profile(path: Path) -> HardwareProfile:
    """The profile in one file. Raises a ProfileError."""
    return parse_profile(path.stem, read_yaml(path), adapters())


@cache
def built_in_profiles() -> Profiles:
    """The profiles that come with Wattahead. The first call reads their files."""
    return {path.stem: read_profile(path) for path in sorted(BUILT_IN.glob("*.yaml"))}


async def async_load_profiles(hass: HomeAssistant) -> Profiles:
    """All profiles. An owner's replaces a built-in one of the same name, and a wrong one raises a repair."""
    profiles, faults = await hass.async_add_executor_job(_read_all, Path(hass.config.path(OWN_FOLDER)))
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(_ISSUE) and issue_id.removeprefix(_ISSUE) not in faults:
            ir.async_delete_issue(hass, DOMAIN, issue_id)
    for name, fault in faults.items():
        quoted = {"file": f"{OWN_FOLDER}/{name}", "key": fault.key, "cause": fault.cause}
        ir.async_create_issue(
            hass,
            DOMAIN,
            _ISSUE + name,
            is_fixable=False,
            learn_more_url=HELP_URL,
            severity=ir.IssueSeverity.ERROR,
            translation_key="bad_profile",
            translation_placeholders={key: text.replace("`", "'") for key, text in quoted.items()},
        )
    return profiles


def _read_all(folder: Path) -> tuple[Profiles, dict[str, ProfileError]]:
    own, faults = {}, {}
    for path in sorted(each for each in folder.glob("[!.]*") if each.suffix.lower() in (".yaml", ".yml")):
        try:
            own[path.stem] = read_profile(path)
        except ProfileError as error:
            faults[path.name] = error
    # The owner had a reason to replace a profile, so a slip in theirs does not bring the built-in one back.
    replaced = {*own, *(Path(name).stem for name in faults)}
    return own | {name: each for name, each in built_in_profiles().items() if name not in replaced}, faults
