"""What an owner is told of an instruction, a timeout and a self-test."""

from collections.abc import Iterable

from ..core.messages import Amount, ChoiceName, Listed, Message
from ..core.site.control.adapter import Instruction
from .binding import Binding
from .record import SelfTestReport
from .self_test import FAILS, REVERSED, RIGHT, UNTOLD, WORKS

_UNITS = {"current": "A", "power": "kW", "temperature": "°C"}
_NONE = Message("hardware_no_mode", "none")
_SIGNS = {
    RIGHT: Message("hardware_sign_right", "The power's sign is right."),
    REVERSED: Message("hardware_sign_reversed", "The power's sign is the wrong way round."),
    UNTOLD: Message("hardware_sign_untold", "The power's sign could not be told."),
}


def say_instruction(instruction: Instruction, is_test: bool = False) -> Message:
    """An instruction as the cause of its writes."""
    name = next((name for name in _UNITS if name in instruction.quantities), None)
    what: object = _say_mode(instruction.mode)
    if name:
        amount = Amount(instruction.quantities[name], _UNITS[name])
        what = Message("hardware_mode_at", "{mode} at {amount}", mode=what, amount=amount)
    if is_test:
        return Message("hardware_for_test", "the self-test tries {what}", what=what)
    return Message("hardware_for_plan", "the plan asks for {what}", what=what)


def say_timeout(binding: Binding) -> Message:
    """What becomes of a command if Home Assistant fails."""
    timeout = binding.section.timeout
    if timeout is None or timeout.is_assumed:
        english = "has no timeout to rely on: after a crash, its last command stays until Home Assistant is back"
        return Message("hardware_no_timeout", english)
    minutes = Amount(timeout.seconds / 60)
    if lasting := [mode for mode in binding.modes if mode not in (*timeout.modes, *binding.adapter.own_modes)]:
        english = "drops a command after {minutes} min if Home Assistant fails, but stays in: {modes}"
        return Message("hardware_part_timeout", english, minutes=minutes, modes=_say_modes(lasting))
    return Message("hardware_timeout", "drops its command after {minutes} min if Home Assistant fails", minutes=minutes)


def say_report(report: SelfTestReport) -> Message:
    """A self-test's result."""
    modes = {
        verdict: _say_modes(mode for mode, each in report.modes.items() if each == verdict)
        for verdict in (WORKS, FAILS, UNTOLD)
    }
    english = "ended its self-test. Working: {works}. Not working: {fails}. Could not be told: {untold}. {sign}"
    return Message(
        "hardware_tested",
        english,
        works=modes[WORKS],
        fails=modes[FAILS],
        untold=modes[UNTOLD],
        sign=_SIGNS.get(report.sign, _SIGNS[UNTOLD]),
    )


def _say_modes(modes: Iterable[str]) -> Listed:
    return Listed(tuple(map(_say_mode, modes)) or (_NONE,))


def _say_mode(mode: str) -> Message:
    return Message("label", "“{label}”", label=ChoiceName("hardware_modes", mode, mode.replace("_", " ")))
