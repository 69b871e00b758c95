"""What power is expected to cost after a plan's end, for a device that can store it for days."""

from __future__ import annotations

from dataclasses import dataclass

from ...arrays import Floats


@dataclass(frozen=True)
class LaterSupply:
    """The grid's prices and the spare sun in the hours of the week after the horizon. Instants are epoch seconds."""

    boundaries: Floats
    import_price: Floats
    export_price: Floats
    spare_kw: Floats  # the sun, less the loads; negative while the home buys
