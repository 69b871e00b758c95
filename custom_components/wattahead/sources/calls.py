"""Caches other integrations' answers, to ask them seldom. All sites, forms and actions share the cache."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, LOGGER
from ..core.messages import Message

ANSWER_SECONDS = 10
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 120, 1800
FORGET_SECONDS = 86_400
LONGEST_CAUSE = 200


@dataclass(frozen=True)
class Query:
    """One call to another integration, and how long its answer is kept."""

    key: str
    ask: Callable[[], Awaitable[Any]]
    keep_seconds: float  # 0 for an answer from memory, which costs nothing even after an error
    is_complete: Callable[[Any], bool] = bool
    due: float = -inf  # until then, an answer that is not complete is no surprise and is not asked for again
    is_ready: bool = True  # False while the integration is starting, when a failure costs nothing


@dataclass(frozen=True)
class Answer:
    """The last good response, if there has been one, and why the last call failed, if it did."""

    response: Any = None
    failure: str | None = None


@dataclass
class _Record:
    answer: Answer = field(default_factory=Answer)
    is_complete: bool = False
    ask_again_at: float = -inf
    wait_seconds: float = FIRST_RETRY_SECONDS
    used_at: float = inf
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)


_RECORDS: HassKey[dict[str, _Record]] = HassKey(f"{DOMAIN}_answers")


def action(hass: HomeAssistant, domain: str, name: str, data: Mapping[str, object], **terms: Any) -> Query:
    """A query that calls an action. The terms are the other fields of `Query`."""

    async def ask() -> Any:
        return await hass.services.async_call(domain, name, dict(data), blocking=True, return_response=True)

    terms.setdefault("is_ready", hass.services.has_service(domain, name))
    return Query(f"{domain}.{name} {data} {terms.pop('key', '')}", ask, **terms)


async def async_answer(hass: HomeAssistant, query: Query) -> Answer:
    """The cached answer to a query, or a new one if it is time to ask again."""
    records, now = hass.data.setdefault(_RECORDS, {}), dt_util.utcnow().timestamp()
    for key in [key for key, record in records.items() if record.used_at < now - FORGET_SECONDS]:
        del records[key]
    record = records.setdefault(query.key, _Record())
    record.used_at = now
    async with record.lock:
        if now >= record.ask_again_at or not query.keep_seconds:
            await _async_ask(query, record, now)
        return record.answer


async def _async_ask(query: Query, record: _Record, now: float) -> None:
    try:
        async with asyncio.timeout(ANSWER_SECONDS):
            response = await query.ask()
        is_complete = query.is_complete(response)
    except Exception as error:  # another integration's code runs here, and may raise anything
        LOGGER.debug("%s failed: %r", query.key, error)
        silence = Message("no_answer", "no answer in {seconds} s", seconds=ANSWER_SECONDS)
        failure = silence if isinstance(error, TimeoutError) else (str(error) or repr(error))[:LONGEST_CAUSE]
        record.answer, is_complete = Answer(record.answer.response, failure), False
    else:
        if is_complete or not record.is_complete or not query.keep_seconds:
            record.answer, record.is_complete = Answer(response), is_complete
    if is_complete:
        record.ask_again_at, record.wait_seconds = now + query.keep_seconds, FIRST_RETRY_SECONDS
    elif query.is_ready and now < query.due:
        record.ask_again_at = query.due
    elif query.is_ready:
        record.ask_again_at = now + record.wait_seconds
        record.wait_seconds = min(2 * record.wait_seconds, LONGEST_RETRY_SECONDS)
