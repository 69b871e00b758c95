"""Writes the table of hardware profiles into the docs. Run `python -m scripts.profile_table` after changing one."""

from collections.abc import Iterable
from pathlib import Path

from custom_components.wattahead.hardware.loader import adapters, built_in_profiles
from custom_components.wattahead.hardware.profile import HardwareProfile, Section

PAGE = Path(__file__).parents[1] / "docs/reference/inverters.md"
BEGIN, END = "<!-- Made by scripts/profile_table.py -->", "<!-- End of what is made -->"
DEVICES = {"battery": "Battery", "charger": "Charger", "export_limit": "Export limit"}
TRIED = {
    "source": "From its source only",
    "integration": "With the real integration, against a simulator",
    "hardware": "On hardware",
}


def current_page() -> str:
    """The page as it should be, with the table and the notes made afresh."""
    text = PAGE.read_text(encoding="utf-8")
    installed = (each for each in built_in_profiles().values() if each.platforms)
    profiles = sorted(installed, key=lambda each: ("battery" not in each.sections, each.name.lower()))
    lines = [
        "| Integration | Steers | Modes | Timeout | Tried |",
        "|---|---|---|---|---|",
        *map(_row, profiles),
        "",
        "## What each one needs",
        "",
        *(f"- **{each.name}** ({each.source}). {each.notes}".rstrip() for each in profiles),
    ]
    return "\n".join([text[: text.index(BEGIN)] + BEGIN, "", *lines, "", text[text.index(END) :]])


def _row(profile: HardwareProfile) -> str:
    """The modes and the timeout are those of its battery or its charger."""
    name, section = next(iter(sorted(profile.sections.items(), key=lambda each: list(DEVICES).index(each[0]))))
    devices = ", ".join(words for key, words in DEVICES.items() if key in profile.sections).capitalize()
    cells = profile.name, devices, _modes(name, section), _timeout(name, section), TRIED[profile.tried]
    return f"| {' | '.join(cells)} |"


def _modes(name: str, section: Section) -> str:
    adapter = adapters()[name]
    if name == "battery":
        missing = [mode for mode in adapter.modes if mode not in section.modes]
        if len(missing) >= len(section.modes):
            return _listed(section.modes)
        return f"All but {_listed(missing)}" if missing else "All"
    is_variable = any(each.name in adapter.quantities for write in section.writes for each in write.derived)
    pace = f", {_duration(section.min_seconds)} apart" if section.min_seconds else ""
    return ("Any current" if is_variable else "On and off") + pace


def _timeout(name: str, section: Section) -> str:
    timeout = section.timeout
    if timeout is None:
        return "None"
    if timeout.is_assumed:
        return "None to rely on"
    is_partial = set(section.modes) - {*timeout.modes, *adapters()[name].own_modes}
    return _duration(timeout.seconds) + (f" for {_listed(timeout.modes)}" if is_partial else "")


def _listed(modes: Iterable[str]) -> str:
    return ", ".join(f"`{mode}`" for mode in modes)


def _duration(seconds: float) -> str:
    return f"{seconds:g} s" if seconds % 60 else f"{seconds / 60:g} min"


if __name__ == "__main__":
    PAGE.write_text(current_page(), encoding="utf-8")
