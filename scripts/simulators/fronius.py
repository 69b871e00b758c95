"""A Fronius GEN24 with a battery, for the integration `fronius`: readings over HTTP, and limits over Modbus TCP.

It is assumed that a limit counts only while its bit is set, and stays until it is changed.
"""

from __future__ import annotations

import time
from datetime import UTC, datetime
from typing import Any

from .protocols import HttpSimulator, ModbusSimulator
from .server import HOST

# SunSpec's models 123 and 124, and their chain's end. The integration writes to the first to see if it may control.
CONTROLS, STORAGE, END = 40002, 40028, 40054
MAX_POWER, LIMITED, DISCHARGE_LIMIT, CHARGE_LIMIT, LIMIT_SCALE = (STORAGE + offset for offset in (2, 5, 12, 13, 25))
CHARGE_BIT, DISCHARGE_BIT = 1, 2
WHOLE = 10_000  # limits are in hundredths of a percent
_NAMES = {LIMITED: "limited", CHARGE_LIMIT: "charge_limit", DISCHARGE_LIMIT: "discharge_limit"}


class Fronius(ModbusSimulator):
    """The inverter. Set `home_kw`, what the home needs beyond its sun, to drive it."""

    def __init__(self, capacity_kwh: float = 10.0, max_kw: float = 5.0, level_percent: float = 50.0) -> None:
        super().__init__(range(40000, END + 2))
        self.capacity_kwh, self.max_kw, self.level_percent = capacity_kwh, max_kw, level_percent
        self.home_kw = 0.0
        self._api, self._at = _SolarApi(self), time.time()
        self.put_text(40000, "SunS")
        for address, header in {CONTROLS: (123, 24), STORAGE: (124, 24), END: (0xFFFF, 0)}.items():
            self.put(address, header)
        self.registers |= {MAX_POWER: round(1000 * max_kw), LIMIT_SCALE: -2 & 0xFFFF}
        self.registers |= {CHARGE_LIMIT: WHOLE, DISCHARGE_LIMIT: WHOLE}

    async def start(self) -> None:
        await super().start()
        await self._api.start()

    async def stop(self) -> None:
        await self._api.stop()
        await super().stop()

    @property
    def flow_answers(self) -> dict[str, object]:
        """What its integration's form is to be given."""
        return {"host": f"{HOST}:{self._api.port}", "modbus_port": self.port}

    @property
    def settings(self) -> dict[str, int]:
        """All that can be steered, by name."""
        return {name: self.registers[address] for address, name in _NAMES.items()}

    @property
    def charge_kw(self) -> float:
        """The battery's power now, which is negative while it discharges."""
        most_in_kw = self._most_kw(CHARGE_BIT, CHARGE_LIMIT) * (self.level_percent < 100)
        most_out_kw = self._most_kw(DISCHARGE_BIT, DISCHARGE_LIMIT) * (self.level_percent > 0)
        return min(max(-self.home_kw, -most_out_kw), most_in_kw)

    def advance(self) -> None:
        hours, self._at = (time.time() - self._at) / 3600, time.time()
        self.level_percent = min(max(self.level_percent + 100 * self.charge_kw * hours / self.capacity_kwh, 0), 100)

    def write(self, address: int, words: tuple[int, ...]) -> None:
        if address < STORAGE or self.takes(_NAMES.get(address, str(address)), words[0]):
            self.put(address, words)

    def _most_kw(self, bit: int, limit: int) -> float:
        return self.max_kw * (self.registers[limit] / WHOLE if self.registers[LIMITED] & bit else 1)


class _SolarApi(HttpSimulator):
    """The inverter's web server, which is lost whenever its Modbus is."""

    def __init__(self, inverter: Fronius) -> None:
        super().__init__()
        self._inverter = inverter

    def answers_now(self) -> bool:
        return self._inverter.answers_now()

    def page(self, method: str, path: str, body: str) -> dict[str, Any] | None:
        if path == "/solar_api/GetAPIVersion.cgi":
            return {"APIVersion": 1, "BaseURL": "/solar_api/v1/"}
        self._inverter.advance()
        data = self._data().get(path.removeprefix("/solar_api/v1/"))
        head = {"Timestamp": datetime.now(UTC).isoformat(), "Status": {"Code": 0, "Reason": ""}}
        return None if data is None else {"Head": head, "Body": {"Data": data}}

    def _data(self) -> dict[str, dict[str, Any]]:
        inverter = self._inverter
        info = {"DT": 1, "PVPower": 6000, "StatusCode": "Running", "UniqueID": "30000001", "CustomName": "GEN24"}
        storage = {
            "Capacity_Maximum": 1000 * inverter.capacity_kwh,
            "StateOfCharge_Relative": round(inverter.level_percent, 1),
            "Details": {"Manufacturer": "Simulated", "Model": "Storage", "Serial": "P0000001"},
        }
        return {
            "GetInverterInfo.cgi": {"1": info},
            "GetInverterRealtimeData.cgi": {},
            "GetPowerFlowRealtimeData.fcgi": {"Site": {"P_Akku": -1000 * inverter.charge_kw}, "Inverters": {}},
            "GetStorageRealtimeData.cgi": {"0": {"Controller": storage}},
        }
