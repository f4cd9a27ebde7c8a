"""Reads and switches the user's devices."""

import asyncio
import logging
from datetime import datetime

from homeassistant.const import (
    ATTR_ENTITY_ID,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_OFF,
    STATE_ON,
    STATE_UNAVAILABLE,
)
from homeassistant.core import HomeAssistant, State, callback, split_entity_id

from ..settings.appliance import Appliance, Control
from ..sources.readings import number, percent, sane_power_kw
from .tally import Reading

_LOGGER = logging.getLogger(__name__)

SWITCH_DOMAINS = ["switch", "input_boolean", "light", "fan", "humidifier"]
NUMBER_DOMAINS = ["number", "input_number"]
_TIMEOUT_SECONDS = 30


@callback
def read_device(hass: HomeAssistant, appliance: Appliance, now: datetime) -> Reading:
    """Return what an appliance's device shows. Advice is taken to be followed."""
    kw = sane_power_kw(hass.states.get(appliance.power_sensor or ""))
    soc = percent(hass.states.get(appliance.car.soc_sensor)) if appliance.car else None
    ready = _is_on(hass.states.get(appliance.ready_sensor or ""))
    if appliance.control is Control.ADVICE:
        return Reading(True, now, kw, ready, soc)
    if appliance.switch or not appliance.dial:
        on = _is_on(state := hass.states.get(appliance.switch or ""))
    else:
        value = number(state := hass.states.get(appliance.dial.entity_id))
        on = None if value is None else value > 0
    return Reading(on, state.last_changed if state else now, kw, ready, soc)


def _is_on(state: State | None) -> bool | None:
    return {STATE_ON: True, STATE_OFF: False}.get(state.state) if state else None


def watched_entities(appliance: Appliance) -> set[str]:
    """Return the entities that a reading is made from."""
    dial = appliance.dial.entity_id if appliance.dial else None
    soc = appliance.car.soc_sensor if appliance.car else None
    entities = (appliance.switch, appliance.power_sensor, appliance.ready_sensor, dial, soc)
    return set(filter(None, entities))


@callback
def dial_value(hass: HomeAssistant, entity_id: str, value: float) -> float | None:
    """Return the nearest value that a number entity takes, or None if it needs no setting."""
    state = hass.states.get(entity_id)
    if state is None or state.state == STATE_UNAVAILABLE:
        return None
    step = state.attributes.get("step") or 1
    value = max(round(value / step) * step, state.attributes.get("min", value))
    value = round(min(value, state.attributes.get("max", value)), 6)
    present = number(state)
    return None if present is not None and abs(present - value) < step / 2 else value


async def async_switch(hass: HomeAssistant, entity_id: str, on: bool) -> None:
    """Switch a device."""
    await _async_call(hass, entity_id, SERVICE_TURN_ON if on else SERVICE_TURN_OFF)


async def async_set_number(hass: HomeAssistant, entity_id: str, value: float) -> None:
    """Set a number entity."""
    await _async_call(hass, entity_id, "set_value", value=value)


async def _async_call(hass: HomeAssistant, entity_id: str, service: str, **data: object) -> None:
    """Send one command. A failure is only logged: what has not been obeyed is sent again."""
    try:
        async with asyncio.timeout(_TIMEOUT_SECONDS):
            await hass.services.async_call(
                split_entity_id(entity_id)[0],
                service,
                {ATTR_ENTITY_ID: entity_id, **data},
                blocking=True,
            )
    except Exception as err:  # Other integrations raise anything.
        _LOGGER.warning("Could not %s %s: %r", service.replace("_", " "), entity_id, err)
