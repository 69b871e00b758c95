"""As much of Modbus TCP and of HTTP as the integrations' clients use."""

from __future__ import annotations

import asyncio
import json
import re
import struct
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

from .server import Simulator

_READ, _WRITE_ONE, _WRITE_MANY, _NO_SUCH_ADDRESS = 3, 6, 16, 2


class ModbusSimulator(Simulator):
    """A device with holding registers, which are 0 at first. It refuses any address outside its `blocks`."""

    def __init__(self, *blocks: range) -> None:
        super().__init__()
        self.registers = {address: 0 for block in blocks for address in block}

    @abstractmethod
    def advance(self) -> None:
        """Bring the registers up to the present."""

    @abstractmethod
    def write(self, address: int, words: tuple[int, ...]) -> None:
        """Receive a write."""

    def put(self, address: int, words: Iterable[int]) -> None:
        """Set the registers from `address` on."""
        self.registers.update(enumerate(words, address))

    def put_text(self, address: int, text: str) -> None:
        """Set registers to a text, two characters in each."""
        self.put(address, struct.unpack(f">{(len(text) + 1) // 2}H", (text + "\0" * (len(text) % 2)).encode()))

    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        header = await reader.readexactly(6)
        return header + await reader.readexactly(int.from_bytes(header[4:]))

    def answer(self, request: bytes) -> bytes:
        self.advance()
        function, address, count = struct.unpack(">BHH", request[7:12])
        span = range(address, address + (1 if function == _WRITE_ONE else count))
        if function not in (_READ, _WRITE_ONE, _WRITE_MANY) or any(each not in self.registers for each in span):
            reply = bytes([function | 0x80, _NO_SUCH_ADDRESS])
        elif function == _READ:
            reply = struct.pack(f">BB{count}H", function, 2 * count, *(self.registers[each] for each in span))
        else:
            self.write(address, (count,) if function == _WRITE_ONE else struct.unpack(f">{count}H", request[13:]))
            reply = request[7:12]
        return request[:4] + (len(reply) + 1).to_bytes(2) + request[6:7] + reply


class HttpSimulator(Simulator):
    """A device that answers in JSON."""

    @abstractmethod
    def page(self, method: str, path: str, body: str) -> dict[str, Any] | None:
        """Carry out a request, and give its answer, or None if there is no such page."""

    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"content-length: *(\d+)", head, re.IGNORECASE)
        return head + await reader.readexactly(int(length[1]) if length else 0)

    def answer(self, request: bytes) -> bytes:
        head, _, body = request.decode().partition("\r\n\r\n")
        method, target = head.split()[:2]
        page = self.page(method, target.partition("?")[0], body)
        status, text = "404 Not Found" if page is None else "200 OK", json.dumps(page or {})
        return (
            f"HTTP/1.1 {status}\r\nContent-Type: application/json\r\nContent-Length: {len(text)}\r\n\r\n{text}".encode()
        )
