"""Reads and sets each type of control."""

from collections.abc import Mapping

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State, callback, split_entity_id
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity import entity_sources
from homeassistant.loader import IntegrationNotLoaded, async_get_loaded_integration

from ...devices.actuator import Value
from ...observations import UNKNOWN, Observation
from ...sources.readings import number
from ...sources.temperatures import to_celsius, unit_of
from ...state.controls import Control, ControlType
from .calls import async_call, async_press, async_run_actions
from .entities import MODES

RANGE_ENDS = {ControlType.HEAT_TO: "target_temp_low", ControlType.COOL_TO: "target_temp_high"}


@callback
def read_control(hass: HomeAssistant, control: Control) -> Observation[Value] | None:
    """Return what a control shows, or None if it cannot be set now."""
    entity_id = control.entity_id
    return read_state(hass, control, hass.states.get(entity_id)) if entity_id else UNKNOWN


def read_state(
    hass: HomeAssistant, control: Control, state: State | None
) -> Observation[Value] | None:
    """Return what a control shows in a state, or None if it cannot be set in that."""
    if state is None or state.state == STATE_UNAVAILABLE or state.state in control.inactive_states:
        return None
    if control.type in RANGE_ENDS and _heats_and_cools_to_one_setpoint(control, state):
        return None
    value = None if state.state == STATE_UNKNOWN else _value(hass, control, state)
    is_frost_protection = control.frost_c is not None and value is not None
    if is_frost_protection and (to_celsius(value, unit_of(hass, state)) or 0) <= (
        control.frost_c or 0
    ):
        return None
    by_user = state.context.user_id is not None
    return Observation(value, state.last_updated, state.last_reported, by_user)


def _heats_and_cools_to_one_setpoint(control: Control, state: State) -> bool:
    """Return whether less heat would mean cooling. If a unit only heats, `auto` is a schedule."""
    modes = state.attributes.get("hvac_modes") or ()
    does_both = state.state == "heat_cool" or (
        state.state == "auto" and {"heat", "cool"} <= {*modes}
    )
    return does_both and setpoint_key(control, state) == "temperature"


def _value(hass: HomeAssistant, control: Control, state: State) -> Value | None:
    match control.type:
        case ControlType.SWITCH:
            return state.state != STATE_OFF
        case ControlType.NUMBER:
            return number(state)
        case ControlType.PRESET:
            return state.attributes.get("preset_mode")
        case ControlType.HEAT_TO | ControlType.COOL_TO:
            key = setpoint_key(control, state)
            return float(state.attributes[key]) if key else None
        case ControlType.CONTACTS:
            states = {x: hass.states.get(y) for x, y in _contacts(control).items()}
            if any(x is None or x.state not in (STATE_ON, STATE_OFF) for x in states.values()):
                return None
            return " ".join(x for x, y in states.items() if y and y.state == STATE_ON) or "normal"
    return state.state


def setpoint_key(control: Control, state: State) -> str | None:
    """Return the attribute that holds a thermostat's setpoint. Half a range is no setpoint."""

    def has(key: str) -> bool:
        return isinstance(state.attributes.get(key), int | float)

    if has("temperature"):
        return "temperature"
    return RANGE_ENDS[control.type] if all(map(has, RANGE_ENDS.values())) else None


def _contacts(control: Control) -> dict[str, str]:
    contacts = {"more": control.entity_id, "less": control.other_entity_id}
    return {level: entity_id for level, entity_id in contacts.items() if entity_id}


@callback
def within_range(hass: HomeAssistant, entity_id: str, value: float) -> float:
    """Return the nearest value that is within a number entity's range."""
    limits = state.attributes if (state := hass.states.get(entity_id)) else {}
    return float(min(max(value, limits.get("min", value)), limits.get("max", value)))


@callback
def step_of(hass: HomeAssistant, entity_id: str) -> float:
    """Return a number entity's step."""
    return (state.attributes.get("step") if (state := hass.states.get(entity_id)) else None) or 1


@callback
def nearest_number(hass: HomeAssistant, entity_id: str, value: float) -> float:
    """Return the nearest value that a number entity takes."""
    step = step_of(hass, entity_id)
    return round(within_range(hass, entity_id, round(value / step) * step), 6)


def may_start_heating(control: Control, shown: Value | None, value: Value | None) -> bool:
    """Return whether a command could make a heater, or an air conditioner, start."""
    if control.type in RANGE_ENDS and isinstance(shown, float) and isinstance(value, float):
        return value > shown if control.type is ControlType.HEAT_TO else value < shown
    return True


@callback
def is_software_thermostat(hass: HomeAssistant, entity_id: str) -> bool:
    """Return whether Home Assistant itself regulates a thermostat, which ends when it stops."""
    registered, source = (
        er.async_get(hass).async_get(entity_id),
        entity_sources(hass).get(entity_id),
    )
    domain = registered.platform if registered else source["domain"] if source else ""
    if not entity_id.startswith(("climate.", "water_heater.")):
        return False
    try:
        is_helper = async_get_loaded_integration(hass, domain).integration_type == "helper"
    except IntegrationNotLoaded:
        is_helper = False
    # Not all of the custom ones, such as `versatile_thermostat`, call themselves helpers.
    return is_helper or "thermostat" in domain


async def async_write_control(
    hass: HomeAssistant,
    control: Control,
    value: Value,
    name: str,
    ends: Mapping[str, Value] | None = None,
) -> bool:
    """Set a control, and return whether the calls raised no error.

    `ends` has any end of a thermostat's range that was sent and does not show yet.
    """
    entity_id = control.entity_id
    match control.type:
        case ControlType.SWITCH:
            return await _async_switch(hass, entity_id, on=bool(value))
        case ControlType.OPTION:
            _, action, field = MODES[split_entity_id(entity_id)[0]]
            return await async_call(hass, entity_id, action, **{field: value})
        case ControlType.PRESET:
            return await async_call(hass, entity_id, "set_preset_mode", preset_mode=value)
        case ControlType.NUMBER:
            return await async_call(hass, entity_id, "set_value", value=value)
        case ControlType.CONTACTS:
            return await _async_set_contacts(hass, control, value)
        case ControlType.BUTTON:
            return await async_press(hass, entity_id)
        case ControlType.ACTIONS:
            assert isinstance(value, dict)
            actions = control.actions.get(str(value.get("mode", "")))
            return not actions or await async_run_actions(hass, actions, name, value)
    if (state := hass.states.get(entity_id)) is None or not (key := setpoint_key(control, state)):
        return False
    both = () if key == "temperature" else RANGE_ENDS.values()
    data = {end: (ends or {}).get(end, state.attributes[end]) for end in both} | {key: value}
    return await async_call(hass, entity_id, "set_temperature", **data)


async def _async_set_contacts(hass: HomeAssistant, control: Control, value: Value) -> bool:
    """Open one contact before closing the other: both at once can start a backup element."""
    contacts = _contacts(control)
    closing = contacts.get(str(value))
    # With nothing to close, both are opened: a contact may be closed and not show it yet.
    for entity_id in (x for x in contacts.values() if x != closing):
        is_open = hass.states.is_state(entity_id, STATE_OFF)
        if not (is_open and closing) and not await _async_switch(hass, entity_id, on=False):
            return False
    return closing is None or await _async_switch(hass, closing, on=True)


async def _async_switch(hass: HomeAssistant, entity_id: str, *, on: bool) -> bool:
    return await async_call(hass, entity_id, "turn_on" if on else "turn_off")
