"""A Peblar charger, over HTTP, for the integration `peblar`. That needs `peblar_port` to reach it."""

from __future__ import annotations

import json
import time
from dataclasses import MISSING, fields
from enum import Enum
from typing import Any, get_origin, get_type_hints

from peblar.models import PeblarSystemInformation, PeblarUserConfiguration

from .protocols import HttpSimulator
from .server import HOST

FIRMWARE = "1.9.0+1+WL-1"
MIN_MILLIAMPERES = 6000


class Peblar(HttpSimulator):
    """The charger, on three phases. While the car is plugged in and not full, it draws all that it is allowed."""

    def __init__(self, max_current_a: int = 16) -> None:
        super().__init__()
        self.is_plugged_in, self.is_car_full = True, False
        self.can_switch_phases = self.is_on_one_phase = False
        self.max_current_a, self.limit_ma = max_current_a, 1000 * max_current_a
        self.charged_kwh, self._at = 0.0, time.time()

    @property
    def flow_answers(self) -> dict[str, object]:
        """What its integration's form is to be given."""
        return {"host": f"{HOST}:{self.port}", "password": "simulated"}

    @property
    def current_a(self) -> float:
        """The current on each phase."""
        is_charging = self.is_plugged_in and not self.is_car_full and self.limit_ma >= MIN_MILLIAMPERES
        return min(self.limit_ma / 1000, self.max_current_a) if is_charging else 0.0

    @property
    def power_kw(self) -> float:
        """What the car draws."""
        return (1 if self.is_on_one_phase else 3) * 0.23 * self.current_a

    def advance(self) -> None:
        """Bring the meter up to the present."""
        hours, self._at = (time.time() - self._at) / 3600, time.time()
        self.charged_kwh += self.power_kw * hours

    def page(self, method: str, path: str, body: str) -> dict[str, Any] | None:
        self.advance()
        changes = json.loads(body) if method == "PATCH" else {}
        if (limit_ma := changes.get("ChargeCurrentLimit")) is not None and self.takes("limit", limit_ma):
            self.limit_ma = limit_ma
        if (is_forced := changes.get("Force1Phase")) is not None and self.takes("one phase", is_forced):
            self.is_on_one_phase = is_forced
        return self._pages().get(path.rpartition("/v1/")[2])

    def _pages(self) -> dict[str, dict[str, Any]]:
        product = {"ProductPn": "6004-2300-8002", "ProductSn": "23-45-SIM"}
        versions = {"Customization": "Peblar-1.9", "Firmware": FIRMWARE}
        watts, watt_hours = round(1000 * self.power_kw), round(1000 * self.charged_kwh)
        return {
            "auth/login": {},
            "config/api-token": {"ApiToken": "simulated"},
            "config/user": _USER | {"CurrentCtrlFixedChargeCurrentLimit": self.max_current_a},
            "system/info": _INFO | product | {"HwMaxCurrent": self.max_current_a},
            "system/software/automatic-update/current-versions": versions,
            "system/software/automatic-update/available-versions": versions,
            "statistics/meterhistory": {"Corrupted": False, "CorruptedSession": [], "Session": [], "NoSessions": True},
            "evinterface": {
                "ChargeCurrentLimit": self.limit_ma,
                "ChargeCurrentLimitActual": round(1000 * self.current_a),
                "ChargeCurrentLimitSource": "Local REST API",
                "CpState": "State C" if watts else "State B" if self.is_plugged_in else "State A",
                "Force1Phase": self.is_on_one_phase,
            },
            "meter": {
                "CurrentPhase1": round(1000 * self.current_a),
                "PowerPhase1": watts // (1 if self.is_on_one_phase else 3),
                "PowerTotal": watts,
                **dict.fromkeys(("EnergySession", "EnergyTotal"), watt_hours),
            },
            "system": product
            | {"ActiveErrorCodes": [], "ActiveWarningCodes": [], "FirmwareVersion": FIRMWARE}
            | {"Force1PhaseAllowed": self.can_switch_phases, "PhaseCount": 3, "Uptime": 1000},
        }


def _blank(model: Any) -> dict[str, Any]:
    """An empty value for each of the many keys that the client requires and nothing here uses."""
    types = get_type_hints(model)
    required = (each for each in fields(model) if each.default is MISSING and each.default_factory is MISSING)
    return {each.metadata["alias"]: _empty(get_origin(types[each.name]) or types[each.name]) for each in required}


def _empty(wanted: type) -> object:
    return next(iter(wanted)).value if issubclass(wanted, Enum) else wanted()


_INFO = _blank(PeblarSystemInformation) | {
    "EthMacAddr": "02:00:00:00:00:01",
    "WlanStaMacAddr": "02:00:00:00:00:02",
    "FwIdent": FIRMWARE,
    "HwOneOrThreePhase": 3,
    "ProductModelName": "Simulated",
    "ProductVendorName": "Peblar",
}
_USER = _blank(PeblarUserConfiguration) | {
    "ConnectedPhases": 3,
    "LocalRestApiAccessMode": "ReadWrite",
    "LocalRestApiAllowed": True,
    "LocalRestApiEnable": True,
}
