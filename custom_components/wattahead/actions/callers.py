"""Who may call an action, and whether they still wait for its answer."""

import asyncio
from collections.abc import Callable, Coroutine
from typing import Any

from homeassistant.auth.models import User
from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.core import ServiceCall, ServiceResponse
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.http import current_request

from ..const import DOMAIN

LOOK_SECONDS = 0.5  # Home Assistant tells an action nothing when its caller's connection closes

Handler = Callable[[ServiceCall], Coroutine[Any, Any, ServiceResponse]]


async def async_check_access(
    call: ServiceCall, platform: str, owner_id: str, key: str, policy: str = POLICY_CONTROL
) -> None:
    """Refuse a user who could not do the same through the entity of a device or a site that has this key."""
    if (user := await _async_user(call)) is None:
        return
    entity_id = er.async_get(call.hass).async_get_entity_id(platform, DOMAIN, f"{owner_id}_{key}")
    if not (user.permissions.check_entity(entity_id, policy) if entity_id else user.is_admin):
        raise Unauthorized(context=call.context, entity_id=entity_id, permission=policy)


def heavy(handler: Handler) -> Handler:
    """The handler for administrators and automations only. It is cancelled when its caller has gone."""

    async def handle(call: ServiceCall) -> ServiceResponse:
        if (user := await _async_user(call)) and not user.is_admin:
            raise Unauthorized(context=call.context)
        # A script or an automation goes on after the request that set it off, and is cancelled when it is stopped.
        is_script = any(each.context.id == call.context.id for each in call.hass.states.async_all("script"))
        if user is None or is_script or (request := current_request.get()) is None:
            return await handler(call)
        work = call.hass.async_create_background_task(handler(call), f"{DOMAIN} {call.service}")
        try:
            while not work.done() and request.transport and not request.transport.is_closing():
                await asyncio.wait([work], timeout=LOOK_SECONDS)
        finally:
            work.cancel()
        return await work

    return handle


async def _async_user(call: ServiceCall) -> User | None:
    """The user behind a call. An automation has none."""
    if not call.context.user_id:
        return None
    if (user := await call.hass.auth.async_get_user(call.context.user_id)) is None:
        raise UnknownUser(context=call.context)
    return user
