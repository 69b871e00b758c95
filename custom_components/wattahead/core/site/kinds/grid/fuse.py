"""A grid's main fuse, which holds for each phase."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....errors import ScenarioError
from ....messages import FieldName, Message
from ....schema.fields import Field, Shape, Tier
from ....schema.parser import FieldParser
from ....schema.quantities import Currency, Unit
from ....schema.reader import Values
from ....schema.spans import Item
from ...base.fields import PhaseMetersField, SiteField, ids_in
from ...base.kind import DeviceSettings, SiteState
from ...base.presets import as_series
from ...control.phases import PhaseLoad

EXPORTING_SHARE = 0.8  # of the phases' currents; what is fed in accounts for so much only if it flows on all of them

RATING = SiteField("fuse_a", Shape.QUANTITY, positive=True, high=2000, symbol="A", tier=Tier.MORE)
_PHASES = Field("fuse_phases", Shape.QUANTITY, default=3, low=1, high=3, is_whole=True, tier=Tier.MORE)
_METERS = PhaseMetersField("phase_meters", Shape.QUANTITIES, tier=Tier.MORE)
_VOLTAGE = SiteField("voltage_v", Shape.QUANTITY, default=230, low=100, high=1000, symbol="V")
_NUMBERS = (RATING, _PHASES, _VOLTAGE)
FIELDS = (RATING, _PHASES, _METERS, _VOLTAGE)
_LIMIT = Field("limit_kw", Shape.CEILING, Unit.POWER)


@dataclass(frozen=True)
class Fuse:
    """A main fuse."""

    amperes: float
    phases: int
    voltage_v: float

    @classmethod
    def of(cls, values: Item) -> Fuse | None:
        """The fuse in a grid's settings. None if there is none, or it is wrong; building the scenario tells why."""
        try:
            amperes, phases, voltage_v = (
                FieldParser(field, Currency()).number(values.get(field.name, field.default)) for field in _NUMBERS
            )
        except ScenarioError:
            return None
        return cls(amperes, int(phases), voltage_v)

    @property
    def phase_kw(self) -> float:
        """The most that one phase can carry."""
        return self.amperes * self.voltage_v / 1000

    def measured_kw(self, grid: DeviceSettings, import_kw: float, state: SiteState) -> list[float] | None:
        """What each phase draws by its sensor. None unless all can be read."""
        samples = state.samples.get((grid.id, _METERS.name), ())
        read = (each.power_kw if each.current_a is None else each.current_a * self.voltage_v / 1000 for each in samples)
        drawn_kw = [kw for kw in read if kw is not None]
        if len(drawn_kw) != self.phases:
            return None
        # Many meters give a current with no sign.
        is_unsigned = min(drawn_kw) >= 0 and all(each.current_a is not None for each in samples)
        feeds_in = is_unsigned and -import_kw > EXPORTING_SHARE * sum(drawn_kw)
        return [-kw for kw in drawn_kw] if feeds_in else drawn_kw

    def estimated_kw(self, import_kw: float, loads: Sequence[PhaseLoad]) -> list[float]:
        """What each phase draws if all but these loads is spread evenly."""
        drawn_kw = np.full(self.phases, (import_kw - sum(each.power_kw for each in loads)) / self.phases)
        for load in sorted(loads, key=lambda each: each.first is None):
            drawn_kw += load.by_phase_kw((-drawn_kw).tolist())
        return list(drawn_kw.tolist())


def with_fuse(values: Item, state: SiteState) -> Values:
    """The grid's settings with the fuse as a limit on all phases together."""
    others = {name: value for name, value in values.items() if all(name != field.name for field in FIELDS)}
    if len(others) == len(values):
        return others
    fields = (*_NUMBERS, _LIMIT)
    read = state.reader().device(fields, {field.name: values[field.name] for field in fields if field.name in values})
    if (fuse := Fuse.of(values)) is None:
        return others
    limit_kw = np.inf if read[_LIMIT.name] is None else read[_LIMIT.name]
    return others | {
        _LIMIT.name: as_series(np.minimum(np.full(state.timeline.count, fuse.phases * fuse.phase_kw), limit_kw))
    }


def check_intent(values: Item) -> None:
    """Refuse sensors for the phases that are of no use: with no fuse or no meter, or not one for each phase."""
    if not (count := len(ids_in(values, _METERS.name))):
        return
    for name in (name for name in (RATING.name, "import_meter") if not values.get(name)):
        raise ScenarioError(Message("needs_field", "needs {field}", field=FieldName(name)), field=_METERS.name)
    if (fuse := Fuse.of(values)) and count != fuse.phases:
        english = "must have one sensor for each phase, so {phases}, not {count}"
        raise ScenarioError(
            Message("sensor_for_each_phase", english, phases=fuse.phases, count=count), field=_METERS.name
        )
