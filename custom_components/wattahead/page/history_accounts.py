"""The cost and the saving by day and by month. Each is the difference of two totals, so they add up to the sensors'."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from homeassistant.components.recorder.statistics import statistics_during_period
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import DATA_INSTANCE
from homeassistant.util import dt as dt_util

from ..card.payload import Json
from ..const import DOMAIN, LOGGER
from ..coordinator import SiteCoordinator
from ..core.site.base.clock import day_of
from ..core.site.savings import Savings, Sums
from ..runtime.days.draft import day_span
from ..runtime.savings import SLIGHT_GAP_SECONDS

SHOWN_DAYS = 31
DECIMALS = 4

Openings = Mapping[str, Sums]
"""The totals as each day began, by its date."""


async def async_earlier_openings(hass: HomeAssistant, site: SiteCoordinator, first: str) -> Openings:
    """The openings before the day record's `first`, from the statistics of the sensors for the totals."""
    registry, zone = er.async_get(hass), site.settings.zone
    unique_ids = (f"{site.config_entry.entry_id}_{key}" for key in ("total_cost", "total_saving"))
    cost_id, saving_id = (registry.async_get_entity_id(Platform.SENSOR, DOMAIN, each) for each in unique_ids)
    if not (cost_id and saving_id and DATA_INSTANCE in hass.data):
        return {}
    span = [dt_util.utc_from_timestamp(at) for at in (0, day_span(date.fromisoformat(first), zone)[0] - 1)]

    def read() -> Openings:
        found = statistics_during_period(hass, span[0], span[1], {cost_id, saving_id}, "day", None, {"state", "change"})
        costs, savings = (
            {
                day_of(row["start"], zone).isoformat(): state - change
                for row in found.get(each, ())
                if (state := row.get("state")) is not None and (change := row.get("change")) is not None
            }
            for each in (cost_id, saving_id)
        )
        return {day: Sums(cost, cost + savings[day]) for day, cost in costs.items() if day in savings and day < first}

    try:
        return await hass.data[DATA_INSTANCE].async_add_executor_job(read)
    except Exception as error:  # the database can be locked or under repair, and those days then count as "earlier"
        LOGGER.debug("The statistics cannot be read: %r", error)
        return {}


def accounts(savings: Savings, own: Openings, earlier: Openings, zone: ZoneInfo) -> Json:
    """The last days, all months, and the total. What the months leave of that is from before any was noted."""
    openings = sorted({**earlier, **own}.items())
    days = {day: after - before for (day, before), (_, after) in pairwise([*openings, ("", savings.total)])}
    months: dict[str, Sums] = {}
    for day, sums in days.items():
        months[day[:7]] = months.get(day[:7], Sums()) + sums
    today = date.fromisoformat(savings.day)
    shown = [today - timedelta(days=back) for back in reversed(range(SHOWN_DAYS))]

    def day_row(day: date) -> Json:
        if (sums := days.get(day.isoformat())) is None or (day < today and not (sums.hours or sums.cost)):
            return {"date": day.isoformat()}
        start, end = day_span(day, zone)
        is_part = day.isoformat() in own and day < today and end - start - 3600 * sums.hours > SLIGHT_GAP_SECONDS
        return {"date": day.isoformat(), **_amounts(sums), "hours": sums.hours if is_part else None}

    return {
        "days": list(map(day_row, shown)),
        "months": [{"date": f"{month}-01", **_amounts(sums)} for month, sums in months.items()],
        "earlier": _amounts(openings[0][1]),
        "total": _amounts(savings.total),
    }


def _amounts(sums: Sums) -> Json:
    shares = sums.rounded(DECIMALS).shares
    return {"cost": round(sums.cost, DECIMALS) + 0.0, "saving": round(sums.saving, DECIMALS) + 0.0, "shares": shares}
