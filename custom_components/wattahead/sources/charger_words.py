"""A charger's status as whether a car is plugged in."""

from collections.abc import Mapping

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import State

from ..core.site.base.fields import ids_in

ON_STATES, OFF_STATES = "on_states", "off_states"
"""The options in which an owner lists further words."""
OTHERS = "*"  # among the off states, it stands for every word that is not an on state

# Words such as "ready", "idle" and "locked" mean a car on one make and none on another, so the owner is asked.
_PLUGGED_IN = (
    *("on", "true", "connected", "plugged", "plugged_in", "charging", "discharging", "paused", "finished"),
    *("awaiting_start", "awaiting_authorization", "ready_to_charge", "completed", "pending_approval"),
    *("awaiting_load_balancing", "awaiting_smart_start", "awaiting_scheduled_start", "paused_due_to_equalizer"),
    *("authenticating", "de_authorizing", "start_charging", "stop_charging"),
    *("connected_requesting", "connected_charging", "connected_finished", "locked_car_connected"),
    *("preparing", "suspended", "suspended_ev", "suspended_evse", "finishing", "occupied", "scheduled"),
    *("starting", "stopped", "complete", "no_power", "charging_finished", "charging_reduced"),
    *("negotiating", "waiting_car"),
    *("waiting", "waiting_for_car_demand", "waiting_mid_failed", "waiting_mid_safety_margin_exceeded"),
    *(f"waiting_in_queue_by_{cause}" for cause in ("power_sharing", "power_boost", "eco_smart")),
)
_AWAY = ("off", "false", "disconnected", "not_connected", "unplugged", "no_ev_connected", "available", "reserved")


def is_plugged_in(status: str, options: Mapping[str, object]) -> bool | None:
    """What a status says, by the owner's words before the usual ones. None if it is not among them."""
    if OTHERS in ids_in(options, OFF_STATES) and is_word(status):
        return _plain(status) in map(_plain, ids_in(options, ON_STATES))
    meanings = (ids_in(options, ON_STATES), True), (ids_in(options, OFF_STATES), False), (_PLUGGED_IN, True)
    return next(
        (meaning for words, meaning in (*meanings, (_AWAY, False)) if _plain(status) in map(_plain, words)), None
    )


def is_word(status: str) -> bool:
    """Whether a state is a status, rather than a number or the lack of a value."""
    return status not in (STATE_UNAVAILABLE, STATE_UNKNOWN) and any(map(str.isalpha, status))


def unknown_words(state: State) -> list[str]:
    """The statuses that an entity has or may have, and that are not among the usual ones."""
    listed = state.attributes.get("options")
    statuses = dict.fromkeys(map(str, [*(listed if isinstance(listed, list | tuple) else ()), state.state]))
    return [status for status in statuses if is_word(status) and is_plugged_in(status, {}) is None]


def _plain(status: str) -> str:
    return "".join(filter(str.isalnum, status.casefold()))
