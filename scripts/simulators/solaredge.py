"""A SolarEdge inverter with a battery, over Modbus TCP, for the integration `solaredge_modbus`.

What no source confirms is assumed: commands and limits count only under remote control, grid charging needs the
policy "always", the default mode takes over after the timeout, and the battery's power is positive while it charges.
"""

from __future__ import annotations

import struct
import time
from math import inf

from .protocols import ModbusSimulator
from .server import HOST

CONTROL, POLICY, DEFAULT, TIMEOUT, COMMAND = 57348, 57349, 57354, 57355, 57357
SITE_LIMIT, CHARGE_LIMIT, DISCHARGE_LIMIT = 57346, 57358, 57360
REMOTE_CONTROL, ALWAYS = 4, 1
SOLAR_ONLY, FROM_SOLAR, FROM_GRID, EXPORT, TO_HOME, SELF_CONSUMPTION = 0, 2, 3, 4, 5, 7
_NAMES = {CONTROL: "control", POLICY: "policy", DEFAULT: "default", COMMAND: "command"}
_LIMITS = {SITE_LIMIT: "site_limit", CHARGE_LIMIT: "charge_limit", DISCHARGE_LIMIT: "discharge_limit"}
_BLOCKS = (range(40000, 40109), range(57344, 57364), range(57600, 57736))


class SolarEdge(ModbusSimulator):
    """The inverter. Set `home_kw`, what the home needs beyond its sun, to drive it."""

    def __init__(self, capacity_kwh: float = 10.0, max_kw: float = 5.0, level_percent: float = 50.0) -> None:
        super().__init__(*_BLOCKS)
        self.capacity_kwh, self.max_kw, self.level_percent = capacity_kwh, max_kw, level_percent
        self.home_kw = self.reserve_percent = 0.0
        self.sign = 1
        """The sign of the power that it reports while charging."""
        self._at = self._commanded_at = time.time()
        self._charged_wh = self._discharged_wh = 0.0
        texts = {40000: "SunS", 40004: "SolarEdge", 40020: "SE5K-SIM", 40044: "4.20", 40052: "7E000001"}
        for address, text in (texts | {57600: "SolarEdge", 57616: "BAT-SIM", 57648: "B0000001"}).items():
            self.put_text(address, text)
        self.registers |= {40002: 1, 40003: 65, 40068: 1, 40069: 103, 40070: 50, 40107: 4, 57734: 6}
        self.registers |= {57344: 1, CONTROL: 1, DEFAULT: SELF_CONSUMPTION, TIMEOUT: 3600, COMMAND: 0xFFFF}
        for address, watts in {SITE_LIMIT: 8000, CHARGE_LIMIT: 11400, DISCHARGE_LIMIT: 11400}.items():
            self._put_float(address, watts)

    @property
    def flow_answers(self) -> dict[str, object]:
        """What its integration's form `tcp` is to be given."""
        return {"host": HOST, "port": self.port, "more_options": {"unit_id": 1}}

    @property
    def settings(self) -> dict[str, float]:
        """All that can be steered, by name."""
        words = {name: self.registers[address] for address, name in _NAMES.items()}
        return {**words, **{name: self._float(address) for address, name in _LIMITS.items()}}

    @property
    def charge_kw(self) -> float:
        """The battery's power now, which is negative while it discharges."""
        registers, spare_kw, mode = self.registers, -self.home_kw, SELF_CONSUMPTION
        most_in_kw = self.max_kw * (self.level_percent < 100)
        most_out_kw = self.max_kw * (self.level_percent > self.reserve_percent)
        if registers[CONTROL] == REMOTE_CONTROL:
            has_lapsed = registers[COMMAND] == 0xFFFF or time.time() > self._commanded_at + registers[TIMEOUT]
            mode = registers[DEFAULT if has_lapsed else COMMAND]
            most_in_kw = min(most_in_kw, self._float(CHARGE_LIMIT) / 1000)
            most_out_kw = min(most_out_kw, self._float(DISCHARGE_LIMIT) / 1000)
        wanted_kw = {
            FROM_SOLAR: max(spare_kw, 0),
            FROM_GRID: inf if registers[POLICY] == ALWAYS else max(spare_kw, 0),
            EXPORT: -inf,
            TO_HOME: min(spare_kw, 0),
            SELF_CONSUMPTION: spare_kw,
        }
        return min(max(wanted_kw.get(mode, 0.0), -most_out_kw), most_in_kw)

    def advance(self) -> None:
        """Bring the battery up to the present."""
        hours, self._at = (time.time() - self._at) / 3600, time.time()
        energy_kwh = self.charge_kw * hours
        self.level_percent = min(max(self.level_percent + 100 * energy_kwh / self.capacity_kwh, 0), 100)
        self._charged_wh += 1000 * max(energy_kwh, 0)
        self._discharged_wh += 1000 * max(-energy_kwh, 0)
        readings = dict.fromkeys((57666, 57726, 57728), 1000 * self.capacity_kwh)
        readings |= dict.fromkeys((57668, 57670, 57672, 57674), 1000 * self.max_kw)
        readings |= {57712: 400, 57716: self.sign * 1000 * self.charge_kw, 57730: 100, 57732: self.level_percent}
        for address, value in readings.items():
            self._put_float(address, value)
        for address, total_wh in ((57718, self._discharged_wh), (57722, self._charged_wh)):
            self.put(address, struct.unpack("<4H", struct.pack("<Q", int(total_wh))))

    def write(self, address: int, words: tuple[int, ...]) -> None:
        value = _as_float(words) if address in _LIMITS else words[0]
        if self.takes((_NAMES | _LIMITS).get(address, str(address)), value):
            self.put(address, words)
            self._commanded_at = time.time() if address == COMMAND else self._commanded_at

    def _put_float(self, address: int, value: float) -> None:
        self.put(address, struct.unpack("<2H", struct.pack("<f", value)))

    def _float(self, address: int) -> float:
        return _as_float((self.registers[address], self.registers[address + 1]))


def _as_float(words: tuple[int, ...]) -> float:
    """SolarEdge's own registers have the low word first."""
    return float(struct.unpack("<f", struct.pack("<2H", *words))[0])
