"""What the simulators share: a TCP server on loopback that can lose its connections and ignore writes."""

from __future__ import annotations

import asyncio
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress

HOST = "127.0.0.1"


class Simulator(ABC):
    """A device that answers requests, one at a time on each connection."""

    def __init__(self) -> None:
        self.port = 0
        self.is_reachable = True
        """While this is false, each request has its connection dropped."""
        self.writes_to_ignore = 0
        """So many of the next writes are acknowledged and not carried out."""
        self.writes: list[tuple[str, object]] = []
        """Every write that was received, ignored or not."""
        self._server: asyncio.Server | None = None

    async def start(self) -> None:
        """Listen on a free port."""
        self._server = await asyncio.start_server(self._serve, HOST, 0)
        self.port = self._server.sockets[0].getsockname()[1]

    async def stop(self) -> None:
        """Stop listening, and close every connection."""
        if self._server:
            self._server.close()
            self._server.abort_clients()
            await self._server.wait_closed()

    def takes(self, setting: str, value: object) -> bool:
        """Note a write, and say whether it is to be carried out."""
        self.writes.append((setting, value))
        is_ignored, self.writes_to_ignore = self.writes_to_ignore > 0, max(self.writes_to_ignore - 1, 0)
        return not is_ignored

    def answers_now(self) -> bool:
        """Whether a request that comes now is answered."""
        return self.is_reachable

    @abstractmethod
    async def read_request(self, reader: asyncio.StreamReader) -> bytes:
        """One whole request."""

    @abstractmethod
    def answer(self, request: bytes) -> bytes:
        """The reply to a request."""

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while (request := await self.read_request(reader)) and self.answers_now():
                writer.write(self.answer(request))
        writer.close()


@contextmanager
def in_background(*simulators: Simulator) -> Iterator[None]:
    """Run simulators in a thread of their own, for a Home Assistant in another process."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        for simulator in simulators:
            asyncio.run_coroutine_threadsafe(simulator.start(), loop).result()
        yield
    finally:
        for simulator in simulators:
            asyncio.run_coroutine_threadsafe(simulator.stop(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
