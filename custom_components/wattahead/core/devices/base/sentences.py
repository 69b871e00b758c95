"""Each kind of reason in English. A translation needs the same keys and placeholders."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from datetime import date, datetime

MEAN = "{price} on average"

_PURPOSES = {
    "for_use": "for {later_start}–{later_end} at {later_price}",
    "for_limit": "for {later_start}–{later_end}, to keep the import down",
    "for_credit": "to earn the credit in {later_start}–{later_end}",
    "for_level": "for the level wanted at {due}",
    "for_later": "for later",
}
_KEEPING = {
    "charge_grid": "Charging from the grid at {price}, ",
    "charge_sun": "Storing spare sun, ",
    "charge_mixed": "Charging ",
    "hold_importing": "Holding: buying at {price} keeps the charge ",
    "hold_balanced": "Holding the charge ",
}
_SOURCES = {"grid": " from the grid at {price}", "sun": " on spare sun", "store": " on stored energy", "mixed": ""}
_STARTS = {key: f"Starts at {{later_start}}{words and ','}{words}" for key, words in _SOURCES.items()}

SENTENCES: dict[str, str] = {
    **{f"{kind}_{key}": opening + purpose for kind, opening in _KEEPING.items() for key, purpose in _PURPOSES.items()},
    "charge_paid": "Charging, since importing is paid: the price is {price}",
    "follow_home": "Following the home: storing spare power, and covering what is lacking",
    "supply_home": "Supplying the home, instead of buying at {price}",
    "sell": "Selling at {price}",
    "free_sun": "Supplying the home, so that the sun is sold at {price}",
    "discharge": "Discharging",
    "spare_the_grid": "Discharging to keep the import under its limit or peak",
    "earn_credit": "Supplying the home, to earn the credit for drawing little",
    "make_room": "Discharging to make room for charging at {later_start}",
    "wait_to_charge": "Waiting to charge until {later_start}; spare power earns {price}",
    "not_worth_storing": "Not charging; spare power earns {price}",
    "rest": "Neither charging nor discharging",
    "kept_from_others": "Not discharging, so as not to feed {others}",
    "idle_for_loss": "Resting: so little power is not worth the inverter's running loss",
    "full": "Full",
    "empty": "At its minimum",
    "unavailable": "Not available",
    **{f"draw_{key}": f"Running{words}" for key, words in _SOURCES.items()},
    **{f"draw_{key}_for_level": f"Running{words}, for what is needed by {{due}}" for key, words in _SOURCES.items()},
    **{f"draw_{key}_to_keep_level": f"Running{words}, since it is needed now" for key, words in _SOURCES.items()},
    **{
        f"draw_{key}_storing_{what}": f"Storing {what} for {{later_start}}–{{later_end}}{words and ','}{words}"
        for key, words in _SOURCES.items()
        for what in ("heat", "cold")
    },
    "draw_paid": "Running, since importing is paid: the price is {price}",
    "in_bursts": "Running in short bursts",
    "wait_for_sun": "Waiting for spare sun at {later_start}",
    "wait_for_price": "Waiting until {later_start}, when power costs {later_price} and not {price}",
    "wait_for_resource": "Waiting its turn: {resource} is in use",
    "backup_for_price": "Heating with its second source at {backup_price} for heat, while power costs {price}",
    "backup": "Heating with its second source",
    "coast_on_heat": "Coasting on stored heat",
    "coast_on_cold": "Coasting on stored cold",
    "not_needed_yet": "Waiting until {later_start}",
    "needs_nothing": "Needs nothing more in this plan",
    "stays_off": "Off for the rest of this plan, though it falls short",
    **{f"run_{key}": f"Running{words}" for key, words in _SOURCES.items()},
    **{f"run_later_{key}": words for key, words in _STARTS.items()},
    **{
        f"run_later_{key}_than_{when}": f"{words}; starting {at} would cost {{more}} more"
        for key, words in _STARTS.items()
        for when, at in (("now", "now"), ("soonest", "at {soonest}"))
    },
    "run_under_way": "Running to its end",
    "run_when_allowed": "Starts at {later_start}, as soon as it may",
    "run_after_another": "Starts at {later_start}, after the run that it follows",
    "run_when_it_fits": "Starts at {later_start}; starting at once would pass a limit",
    "run_left_out": "Left out: it does not fit",
    "run_not_worth_it": "Left out: it would cost more than it is worth",
    "no_run_due": "No run is due",
    "import": "Importing at {price}",
    "import_at_limit": "Importing at {price}, as much as the limit allows",
    "import_for_credit": "Importing at {price}, no more than still earns the credit",
    "import_at_peak": "Importing at {price}, no more than keeps the peak down",
    "export": "Exporting at {price}",
    "export_at_limit": "Exporting at {price}, as much as the limit allows",
    "self_sufficient": "Neither importing nor exporting",
    "producing": "All of the sun is used",
    "no_sun": "No sun",
    "curtail_paid_to_import": "Turned down, since importing is paid: the price is {price}",
    "curtail_for_price": "Turned down, since exporting costs money: the price is {price}",
    "curtail_at_limit": "Turned down, since the power has nowhere to go",
    "served": "Supplied",
    "shed": "Switched off, since its power would cost more than it is worth",
    "unserved": "Not fully supplied: no power can reach it",
    "link_at_limit": "Carrying as much as it can",
    "link_has_room": "Within its limit",
}


def in_english(
    sentence: str,
    figures: Mapping[str, float],
    means: Collection[str],
    times: Mapping[str, datetime],
    names: Mapping[str, str],
    today: date,
) -> str:
    """A sentence with its figures. A time on another day has its weekday, unless it ends a span."""
    words = {
        name: f"{at:%H:%M}" if at.date() == today or name == "later_end" else f"{at:%a %H:%M}"
        for name, at in times.items()
    }
    for name, value in figures.items():
        words[name] = (MEAN if name in means else "{price}").format(price=f"{round(value, 2) + 0.0:.2f}")
    return sentence.format(**words, **names)
