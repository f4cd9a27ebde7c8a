"""Reads and switches the user's devices."""

import asyncio
import logging
from contextlib import suppress
from datetime import datetime

from homeassistant.const import (
    ATTR_ENTITY_ID,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_OFF,
    STATE_ON,
)
from homeassistant.core import HomeAssistant, callback, split_entity_id

from ..problems import InputError
from ..settings.appliance import Appliance, Control
from ..sources.readings import power_kw
from .tally import Reading

_LOGGER = logging.getLogger(__name__)

SWITCH_DOMAINS = ["switch", "input_boolean", "light", "fan", "humidifier"]
_TIMEOUT_SECONDS = 30


@callback
def read_device(hass: HomeAssistant, appliance: Appliance, now: datetime) -> Reading:
    """Return what an appliance's device shows. Advice is taken to be followed."""
    kw = None
    if appliance.power_sensor:
        with suppress(InputError):
            kw = power_kw(hass.states.get(appliance.power_sensor))
    if appliance.control is Control.ADVICE or appliance.switch is None:
        return Reading(True, now, kw)
    if (state := hass.states.get(appliance.switch)) is None:
        return Reading(None, now, kw)
    return Reading({STATE_ON: True, STATE_OFF: False}.get(state.state), state.last_changed, kw)


async def async_switch(hass: HomeAssistant, entity_id: str, on: bool) -> None:
    """Send one command. A failure is only logged: what has not been obeyed is sent again."""
    service = SERVICE_TURN_ON if on else SERVICE_TURN_OFF
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            await hass.services.async_call(
                split_entity_id(entity_id)[0], service, {ATTR_ENTITY_ID: entity_id}, blocking=True
            )
    except Exception as err:  # Other integrations raise anything.
        _LOGGER.warning("Could not %s %s: %r", service.replace("_", " "), entity_id, err)
