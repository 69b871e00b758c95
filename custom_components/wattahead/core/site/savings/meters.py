"""What a device's meters have counted in a settlement interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..base.kind import DeviceSettings
from ..base.metering import ONE_REPORT_KWH, FlowMeter, Mark, PowerSpan, Sample, between, count, energy_kwh, held
from ..base.roles import SiteRole
from .interval import PlanSnapshot


@dataclass(frozen=True)
class DeviceMeter:
    """One of the meters that measure a device for the savings."""

    device: DeviceSettings
    meter: FlowMeter

    @property
    def key(self) -> str:
        """The meter's identity. Other entities have another, so that their readings are never taken for these."""
        return " ".join([self.device.id, f"{self.meter.sign:+}", *self.meter.entity_ids])

    @property
    def is_of_grid(self) -> bool:
        """Whether the bill itself depends on this meter."""
        return self.device.kind.role is SiteRole.GRID

    def count(
        self, mark: Mark | None, samples: Sequence[Sample], opening: PlanSnapshot, until: float
    ) -> tuple[list[PowerSpan], Mark]:
        """What flowed, and the next mark. A power sensor that is briefly away is taken to read as planned."""
        sign, is_one_way = self.meter.sign, self.meter.is_one_way
        edges = opening.boundaries[: (opening.boundaries < until).sum() + 1].tolist()
        planned_kw = (sign * opening.planned_kw(self.device.id)).tolist()
        planned = [PowerSpan(*span, power_kw) for span, power_kw in zip(pairwise(edges), planned_kw, strict=False)]
        flowed, mark = count(mark or Mark(opening.start), self.key, samples, planned, until)
        if self.is_of_grid and not is_one_way and mark.total_kwh is not None:  # it cannot see any export
            flowed += _unseen_export(between(planned, opening.start, until), flowed)
        kept = (each for each in flowed if each.power_kw > 0 or not is_one_way)
        return [each._replace(power_kw=sign * each.power_kw) for each in kept], mark


def _unseen_export(planned: Sequence[PowerSpan], imported: Sequence[PowerSpan]) -> list[PowerSpan]:
    """The planned export, unless the meter shows more import than was planned, and so that the plan was wrong."""
    is_contradicted = energy_kwh(imported) > energy_kwh(planned) + ONE_REPORT_KWH
    return [] if is_contradicted else [each for each in planned if each.power_kw < 0]


def is_readable(sample: Sample) -> bool:
    """Whether a sample holds a power or a total."""
    return sample.power_kw is not None or sample.total_kwh is not None


def longest_hole_seconds(samples: Sequence[Sample], now: float) -> float:
    """The longest that a meter could not be read at a stretch."""
    longest = hole = 0.0
    for sample, until in held(samples, now):
        hole = 0.0 if is_readable(sample) else hole + until - sample.at
        longest = max(longest, hole)
    return longest
