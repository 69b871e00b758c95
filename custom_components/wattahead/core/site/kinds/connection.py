"""A connection between two circuits."""

from __future__ import annotations

from collections.abc import Sequence

from ...devices.connection import Connection
from ..base.kind import DeviceSettings, Kind
from ..base.memory import DeviceMemory
from ..base.outputs import Look, Output, power_output
from ..base.roles import SiteRole


class ConnectionKind(Kind[DeviceMemory]):
    """The kind `connection`."""

    name = Connection.TYPE
    role = SiteRole.WIRING
    fields = Connection.FIELDS
    look = Look("transit-connection-horizontal", direction=0, stack_order=120, colour="#8d99a6", is_given=True)

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("forward_kw", "reverse_kw"),)
