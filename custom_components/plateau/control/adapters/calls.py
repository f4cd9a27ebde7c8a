"""Makes the service calls for commands. A failure is logged and returned, never raised."""

import asyncio
import logging
from collections.abc import Coroutine, Mapping
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, SERVICE_TURN_ON, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, split_entity_id
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.script import Script, async_validate_actions_config

from ...const import DOMAIN
from ...settings.wiring import Actions
from .activity import async_context

_LOGGER = logging.getLogger(__name__)


# Long, because waking a car can take 30 seconds.
_TIMEOUT_SECONDS = 60


async def async_press(hass: HomeAssistant, entity_id: str) -> bool:
    """Press a button or run a script, and return whether that worked."""
    # Home Assistant skips an unavailable entity without raising an error.
    if (state := hass.states.get(entity_id)) is None or state.state == STATE_UNAVAILABLE:
        _LOGGER.warning("Could not use %s: it is unavailable", entity_id)
        return False
    if state.domain != "script":
        return await async_call(hass, entity_id, "press")
    # Unlike script.turn_on, a script's own action waits for it and raises its errors.
    registered = er.async_get(hass).async_get(entity_id)
    service = registered.unique_id if registered else state.object_id
    if not hass.services.has_service("script", service):
        return await async_call(hass, entity_id, SERVICE_TURN_ON)
    call = hass.services.async_call(
        "script", service, blocking=True, context=async_context(hass, entity_id)
    )
    return await _async_wait_for(hass, call, entity_id)


async def async_validated(hass: HomeAssistant, actions: Actions) -> list[dict[str, Any]]:
    """Return the actions validated for a `Script`, or raise if they are invalid."""
    return await async_validate_actions_config(hass, cv.SCRIPT_SCHEMA(actions))


async def async_run_actions(
    hass: HomeAssistant, actions: Actions, name: str, variables: Mapping[str, object]
) -> bool:
    """Run a user's actions, and return whether that worked."""

    async def run() -> None:
        script = Script(
            hass, await async_validated(hass, actions), name, DOMAIN, log_exceptions=False
        )
        try:
            await script.async_run(dict(variables), async_context(hass, None))
        finally:
            await script.async_unload()

    return await _async_wait_for(hass, run(), f"the actions of {name!r}")


async def _async_wait_for(
    hass: HomeAssistant, script: Coroutine[Any, Any, object], what: str
) -> bool:
    """Return False if a script raises before the timeout. A slower one is left running."""

    async def run() -> bool:
        try:
            await script
        except Exception as err:  # Other integrations raise anything.
            _LOGGER.warning("Could not run %s: %r", what, err)
            return False
        return True

    task = hass.async_create_background_task(run(), "plateau script")
    await asyncio.wait([task], timeout=_TIMEOUT_SECONDS)
    return not task.done() or task.result()


async def async_call(hass: HomeAssistant, entity_id: str, service: str, **data: object) -> bool:
    """Call an action of an entity's own domain, and return whether that worked."""
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            await hass.services.async_call(
                split_entity_id(entity_id)[0],
                service,
                {ATTR_ENTITY_ID: entity_id, **data},
                blocking=True,
                context=async_context(hass, entity_id),
            )
    except Exception as err:  # Other integrations raise anything.
        _LOGGER.warning("Could not %s %s: %r", service.replace("_", " "), entity_id, err)
        return False
    return True
