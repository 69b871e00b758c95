"""Keeps a grid's import limit at each instant. A plan keeps it only on average over each period.

A run that fills half a period draws twice its planned power, and a command may be left over from an earlier plan.
This goes by the plan's forecasts, so it needs no meter.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Generic

from ..base.device_plan import DevicePlan
from ..base.roles import SiteRole
from .context import ControlContext
from .driver import C, Driver

ROUNDING_KW = 0.006  # setpoints have two decimals
AHEAD_SECONDS = 360  # time enough to send an ignored command twice more


@dataclass(eq=False)
class Claim(Generic[C]):
    """A device's command, and the power that it would draw under it."""

    driver: Driver[C]
    priority: int | None  # its kind's place in shedding
    plan: DevicePlan
    command: C
    draw_kw: float
    last: tuple[C, float] | None  # the device's last command, and its draw

    def cut_to(self, max_kw: float, context: ControlContext) -> None:
        """Cut the claim as near to `max_kw` as the device can go."""
        if max_kw < self.draw_kw - ROUNDING_KW:
            last = self.last[0] if self.last else None
            cut = self.driver.cut(self.command, last, max_kw + ROUNDING_KW, self.plan, context)
            if cut and cut[1] < self.draw_kw:
                self.command, self.draw_kw = cut


def share_out(grid: DevicePlan, claims: Sequence[Claim[Any]], context: ControlContext) -> None:
    """Cut the claims on one grid until they fit, those first that are missed least."""
    period = context.period
    limit_kw = max(grid.limit_kw(period, "import_limit_kw", "limit_kw"), grid.kw("import_kw", period))
    if limit_kw == inf:
        return
    room_kw = limit_kw - _unsteered_kw(grid, claims, period)

    def over_kw() -> float:
        return sum(claim.draw_kw for claim in claims) - room_kw

    in_turn = sorted((claim for claim in claims if claim.priority is not None), key=lambda claim: claim.priority or 0)
    batteries = [claim for claim in in_turn if claim.driver.device.kind.role is SiteRole.BATTERY]

    for claim in (each for each in in_turn if each.driver.can_do_without(each.plan, context)):
        claim.cut_to(claim.draw_kw - over_kw(), context)
    for claim in (each for each in batteries if each.draw_kw > 0):
        claim.cut_to(max(claim.draw_kw - over_kw() - _coming_kw(grid, claims, context), 0.0), context)
    for claim in in_turn:
        claim.cut_to(claim.draw_kw - over_kw(), context)
    # Room is not taken before a battery is seen to have left it.
    lingering_kw = {claim: claim.driver.lingering_kw(claim.command, context) for claim in claims}
    all_lingering_kw = sum(lingering_kw.values())
    room_kw -= all_lingering_kw
    for claim in (each for each in in_turn if each not in batteries or all_lingering_kw > lingering_kw[each]):
        if claim.last and claim.last[1] < claim.draw_kw and over_kw() > ROUNDING_KW:
            claim.command, claim.draw_kw = claim.last


def _unsteered_kw(grid: DevicePlan, claims: Sequence[Claim[Any]], period: int) -> float:
    steered_kw = sum(claim.driver.draw_kw(claim.plan, period) for claim in claims)
    return grid.kw("import_kw", period) - grid.kw("export_kw", period) - steered_kw


def _coming_kw(grid: DevicePlan, claims: Sequence[Claim[Any]], context: ControlContext) -> float:
    """The extra power that will soon be drawn, and cannot be put off."""
    period, edges = context.period, grid.boundaries
    coming_kw = 0.0
    for claim in (each for each in claims if each.plan.phases):
        ahead = (phase for phase in claim.plan.phases if phase.end > context.now)
        soon_kw = [phase.power_kw for phase in ahead if context.has_reached(phase.start - AHEAD_SECONDS)]
        coming_kw += max([claim.draw_kw, *soon_kw]) - claim.draw_kw
    if period + 2 < len(edges) and context.has_reached(edges[period + 1] - AHEAD_SECONDS):
        coming_kw += max(_unsteered_kw(grid, claims, period + 1) - _unsteered_kw(grid, claims, period), 0.0)
    return coming_kw
