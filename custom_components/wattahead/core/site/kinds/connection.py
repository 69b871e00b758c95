"""A connection between two circuits."""

from __future__ import annotations

from collections.abc import Sequence
from types import MappingProxyType

from ...devices.connection import Connection
from ..base.contradictions import coming_week, refuse_no_power, typed_values
from ..base.kind import DeviceSettings, Kind, SiteState
from ..base.memory import DeviceMemory
from ..base.outputs import Look, Output, power_output
from ..base.roles import SiteRole
from ..base.usual import EFFICIENCY


class ConnectionKind(Kind[DeviceMemory]):
    """The kind `connection`."""

    name = Connection.TYPE
    role = SiteRole.WIRING
    fields = Connection.FIELDS
    look = Look("transit-connection-horizontal", direction=0, stack_order=120, colour="#8d99a6", is_given=True)
    usual = MappingProxyType(dict.fromkeys(("efficiency", "reverse_efficiency"), EFFICIENCY))

    def check_intent(self, device: DeviceSettings, state: SiteState) -> None:
        limits = typed_values(device, coming_week(state), "limit_kw", "reverse_limit_kw")
        refuse_no_power(limits, "limit_kw", *device.values.keys() & {"reverse_limit_kw"})

    def outputs(self, device: DeviceSettings) -> Sequence[Output]:
        return (power_output("forward_kw", "reverse_kw"),)
