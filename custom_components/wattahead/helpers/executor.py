"""Work in Home Assistant's executor that takes much memory for a moment."""

import ctypes
from collections.abc import Callable
from typing import TypeVar

from homeassistant.core import HomeAssistant

T = TypeVar("T")


async def async_run_large(hass: HomeAssistant, work: Callable[[], T]) -> T:
    """Run the work in the executor, and return freed memory to the system before and after it.

    glibc keeps freed memory for the thread that used it, so each of the executor's threads would keep a whole plan's.
    """

    def run() -> T:
        _trim()
        try:
            return work()
        finally:
            _trim()

    return await hass.async_add_executor_job(run)


def _trim() -> None:
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))
