"""Reads and switches the user's devices."""

import asyncio
import logging
from datetime import datetime

from homeassistant.const import (
    ATTR_ENTITY_ID,
    SERVICE_TURN_OFF,
    SERVICE_TURN_ON,
    STATE_OFF,
    STATE_UNAVAILABLE,
    STATE_UNKNOWN,
)
from homeassistant.core import HomeAssistant, State, callback, split_entity_id

from ..settings.appliance import Appliance, Control
from ..sources.readings import number, percent, sane_power_kw
from .tally import Reading

_LOGGER = logging.getLogger(__name__)

SWITCH_DOMAINS = [
    "switch",
    "input_boolean",
    "light",
    "fan",
    "humidifier",
    "water_heater",
    "climate",
]
START_DOMAINS = ["button", "input_button", "script"]
NUMBER_DOMAINS = ["number", "input_number"]
# The attribute that lists the modes, and the field that sets one.
_MODES = {
    "water_heater": ("operation_list", "operation_mode"),
    "climate": ("hvac_modes", "hvac_mode"),
}
_TIMEOUT_SECONDS = 30


@callback
def read_device(hass: HomeAssistant, appliance: Appliance, now: datetime) -> Reading:
    """Return what an appliance's device shows. Advice is taken to be followed."""
    kw = sane_power_kw(hass.states.get(appliance.power_sensor or ""))
    soc = percent(hass.states.get(appliance.car.soc_sensor)) if appliance.car else None
    ready = _is_on(hass.states.get(appliance.ready_sensor or ""))
    if appliance.control is Control.ADVICE:
        return Reading(True, now, kw, ready, soc)
    if appliance.switch:
        on = _is_on(state := hass.states.get(appliance.switch), appliance.off_mode or STATE_OFF)
    elif not appliance.dial:
        # Started by a button, it always has power.
        state = hass.states.get(appliance.start_entity or "")
        on = True if state and state.state != STATE_UNAVAILABLE else None
    else:
        value = number(state := hass.states.get(appliance.dial.entity_id))
        on = None if value is None else value > 0
    return Reading(on, state.last_changed if state else now, kw, ready, soc)


def _is_on(state: State | None, off: str = STATE_OFF) -> bool | None:
    if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return None
    return state.state not in (off, STATE_OFF)


def modes_of(state: State | None) -> list[str]:
    """Return the modes of a water heater or climate entity."""
    if state is None or state.domain not in _MODES:
        return []
    return [str(mode) for mode in state.attributes.get(_MODES[state.domain][0]) or ()]


def watched_entities(appliance: Appliance) -> set[str]:
    """Return the entities that a reading is made from."""
    dial = appliance.dial.entity_id if appliance.dial else None
    soc = appliance.car.soc_sensor if appliance.car else None
    entities = (
        appliance.switch,
        appliance.power_sensor,
        appliance.ready_sensor,
        appliance.start_entity,
        dial,
        soc,
    )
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


async def async_switch(hass: HomeAssistant, appliance: Appliance, on: bool) -> None:
    """Switch a device, or set its mode."""
    entity_id, mode = appliance.switch or "", appliance.on_mode if on else appliance.off_mode
    if mode is None:
        await _async_call(hass, entity_id, SERVICE_TURN_ON if on else SERVICE_TURN_OFF)
    else:
        field = _MODES[split_entity_id(entity_id)[0]][1]
        await _async_call(hass, entity_id, f"set_{field}", **{field: mode})


async def async_press(hass: HomeAssistant, entity_id: str) -> bool:
    """Press a button or run a script, and return whether that worked."""
    return await _async_call(
        hass, entity_id, SERVICE_TURN_ON if entity_id.startswith("script.") else "press"
    )


async def async_set_number(hass: HomeAssistant, entity_id: str, value: float) -> None:
    """Set a number entity."""
    await _async_call(hass, entity_id, "set_value", value=value)


async def _async_call(hass: HomeAssistant, entity_id: str, service: str, **data: object) -> bool:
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
        return False
    return True
