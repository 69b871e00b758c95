"""A grid operator's signal that dims some devices: in the scenario, and at each instant."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress, pairwise
from math import inf
from typing import Any

from ....devices.grid.dimming import DIMMED_DEVICES, DIMMED_LIMIT
from ....errors import ScenarioError, quote
from ....messages import FieldName, Message
from ....schema.fields import Field, Shape, Tier
from ....schema.quantities import Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.clock import to_text
from ...base.fields import SiteField
from ...base.kind import DeviceSettings, SiteState
from ...base.roles import SiteRole
from ...control.context import ControlContext, ControlSchedule
from ...control.driver import SteeredKind
from ...control.shedding import Claim

EXPECTED_SECONDS = 2 * 3600  # a signal that is on does not say for how long; each plan expects this much more

_SIGNAL = Field("dimming_signal", Shape.FLOOR, default=0.0, high=1, tier=Tier.MORE)
_DEVICES = SiteField(DIMMED_DEVICES.name, Shape.NAMES, roles=(SiteRole.BATTERY, SiteRole.CONSUMER), tier=Tier.MORE)
_LIMIT = Field(DIMMED_LIMIT.name, Shape.QUANTITY, Unit.POWER, 4.2, tier=Tier.MORE)
FIELDS = (_SIGNAL, _DEVICES, _LIMIT)


def with_dimming(values: Item, state: SiteState) -> Values:
    """The grid's settings with a limit for the periods in which the signal is on."""
    own = {field.name: values[field.name] for field in FIELDS if field.name in values}
    others = {name: value for name, value in values.items() if name not in own}
    if not own:
        return others
    read, zone = state.reader().device(FIELDS, own), state.settings.zone
    spans = list(compress(pairwise(state.boundaries), read[_SIGNAL.name] > 0))
    if isinstance(own.get(_SIGNAL.name), int | float):
        spans = [(start, end) for start, end in spans if start < state.now + EXPECTED_SECONDS]
    devices = list(filter(None, map(state.settings.find, read[_DEVICES.name])))
    for device in (each for each in devices if not _can_give_way(each)):
        cause = Message("not_dimmable", "{name} is no device that can be dimmed", name=quote(device.name))
        raise ScenarioError(cause, field=_DEVICES.name)
    limit = [{"start": to_text(a, zone), "end": to_text(b, zone), "value": read[_LIMIT.name]} for a, b in spans]
    return others | {_DEVICES.name: [each.id for each in devices], _LIMIT.name: limit} if limit else others


def check_intent(values: Item) -> None:
    """Refuse a signal without devices, and devices without a signal."""
    for given, lacking in ((_SIGNAL, _DEVICES), (_DEVICES, _SIGNAL)):
        if given.name in values and lacking.name not in values:
            raise ScenarioError(
                Message("needs_field", "needs {field}", field=FieldName(lacking.name)), field=given.name
            )


def _can_give_way(device: DeviceSettings) -> bool:
    return isinstance(device.kind, SteeredKind) and device.kind.shed_priority is not None


class Dimmer:
    """Keeps a grid's dimmed devices within their limit at each instant, which a plan does only on average."""

    def __init__(self, grid: DeviceSettings) -> None:
        self._grid, self._spare_kw = grid, inf
        self._period: tuple[ControlSchedule | None, int] = None, 0

    def cut(self, claims: Sequence[Claim[Any]], context: ControlContext) -> None:
        """Cut the dimmed devices' claims until they fit, those first that are missed least."""
        plan = context.plan_of(self._grid)
        if plan is None or (limit_kw := plan.limit_kw(context.period, _LIMIT.name)) == inf:
            return
        dimmed = [claim for claim in claims if claim.plan.spec["name"] in plan.fields[_DEVICES.name]]
        room_kw = limit_kw + self._own_power_kw(dimmed, context)
        for claim in sorted(
            dimmed, key=lambda each: (not each.driver.can_do_without(each.plan, context), each.priority)
        ):
            others_kw = sum(max(each.draw_kw, 0.0) for each in dimmed if each is not claim)
            claim.cut_to(max(room_kw - others_kw, 0.0), context)

    def _own_power_kw(self, dimmed: Sequence[Claim[Any]], context: ControlContext) -> float:
        """What the devices get that does not come from the grid; nothing, unless the grid's meter shows it.

        Within a period it only falls, or commands would chase a meter that lags behind them.
        """
        if (import_kw := context.measured_kw(self._grid)) is None:
            return 0.0
        if self._period[0] is not context.schedule or self._period[1] != context.period:
            self._period, self._spare_kw = (context.schedule, context.period), inf
        drawn_kw = sum(_drawn_kw(claim, context) for claim in dimmed)
        self._spare_kw = min(self._spare_kw, max(drawn_kw - import_kw, 0.0))
        return self._spare_kw


def _drawn_kw(claim: Claim[Any], context: ControlContext) -> float:
    """What a device draws, by its meter or else by its last command."""
    device = claim.driver.device
    if (measured_kw := context.measured_kw(device)) is None:
        return max(claim.last[1], 0.0) if claim.last else 0.0
    return max(-measured_kw if device.kind.role is SiteRole.BATTERY else measured_kw, 0.0)
