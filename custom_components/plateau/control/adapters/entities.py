"""Reads one entity as an observation."""

from collections.abc import Callable

from homeassistant.const import STATE_OFF, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant, State, callback

from ...observations import UNKNOWN, Observation
from ...settings.wiring import StateSensor

SELECT_DOMAINS = ["select", "input_select"]
SWITCH_DOMAINS = [
    *("switch", "input_boolean", "light", "fan", "humidifier", "water_heater", "climate"),
    *SELECT_DOMAINS,
]
PRESS_DOMAINS = ["button", "input_button", "script"]
NUMBER_DOMAINS = ["number", "input_number"]
BINARY_DOMAINS = ["binary_sensor", "input_boolean", "switch"]
STATE_DOMAINS = [*BINARY_DOMAINS, "sensor", *SELECT_DOMAINS]
# The attribute that lists an entity's modes, and the action and field that set one.
MODES = {
    "water_heater": ("operation_list", "set_operation_mode", "operation_mode"),
    "climate": ("hvac_modes", "set_hvac_mode", "hvac_mode"),
    **dict.fromkeys(SELECT_DOMAINS, ("options", "select_option", "option")),
}


@callback
def observe[T](
    hass: HomeAssistant, entity_id: str | None, read: Callable[[State], T | None]
) -> Observation[T]:
    """Return an entity's state, parsed by `read`; unknown if it is missing or unavailable."""
    return observe_state(hass.states.get(entity_id) if entity_id else None, read)


def observe_state[T](state: State | None, read: Callable[[State], T | None]) -> Observation[T]:
    """Return a state, parsed by `read`; unknown if it is missing or unavailable."""
    if state is None or state.state in (STATE_UNAVAILABLE, STATE_UNKNOWN):
        return UNKNOWN
    by_user = state.context.user_id is not None
    return Observation(read(state), state.last_changed, state.last_reported, by_user)


@callback
def observe_states(hass: HomeAssistant, sensor: StateSensor | None) -> Observation[bool]:
    """Return whether a sensor is in one of its chosen states."""
    if sensor is None:
        return UNKNOWN

    def read(state: State) -> bool | None:
        if (text := state.state.strip().casefold()) in sensor.unknown_states:
            return None
        return text in sensor.states if sensor.states else text != STATE_OFF

    return observe(hass, sensor.entity_id, read)


def modes_of(state: State | None) -> list[str]:
    """Return the modes of a water heater or climate entity, or the options of a select."""
    if state is None or state.domain not in MODES:
        return []
    return [str(mode) for mode in state.attributes.get(MODES[state.domain][0]) or ()]
