"""Reads a tank's or a zone's entities, and turns its commands into values of its control."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import override

from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, State

from ...control.adapters.controls import read_state, setpoint_key, within_range
from ...control.adapters.entities import NUMBER_DOMAINS, observe_state
from ...observations import UNKNOWN, Observation
from ...sources.readings import number, sane_power_kw
from ...sources.temperatures import (
    degrees_per_kelvin,
    from_celsius,
    temperature_c,
    to_celsius,
    unit_of,
)
from ...state.controls import Control, ControlType
from ..actuator import Value
from .config import RELAY_DOMAINS, Level, TankConfig, ZoneConfig
from .control.command import HeatCommand, HeatObservations

_WORKING = ("heating", "cooling", "preheating", "defrosting")
# Valves and thermostats go to at most this for frost protection, or for an open window.
_FROST_PROTECTION_C = 8.0
# A device may round a temperature by this.
_ROUNDING_K = 0.6


class HeatAdapter(ABC):
    """One way to ask a device for more or less."""

    def __init__(
        self, hass: HomeAssistant, config: TankConfig | ZoneConfig, control: Control
    ) -> None:
        self._hass, self._config, self.control = hass, config, control

    @abstractmethod
    def setting_for(self, command: HeatCommand) -> Value | None:
        """Return the value that a command means, unless the device is unavailable."""

    @property
    def tolerance(self) -> float:
        """Return how far the device may round a number that it is given, in its own unit."""
        state = self._hass.states.get(self._config.control)
        return _ROUNDING_K * degrees_per_kelvin(unit_of(self._hass, state)) if state else 0.0

    def allows_heating(self, shown: Value | None, normal: HeatCommand) -> bool:
        """Return whether a tank's control shows at least its normal setting."""
        if isinstance(shown, float) and isinstance(value := self.setting_for(normal), float):
            return shown >= value - self.tolerance
        return shown not in (None, self.setting_for(replace(normal, level=Level.LESS)))

    def problem(self, state: State | None) -> str | None:
        """Return the key of a repair, if the control is online but does not fit the settings."""
        return None

    def _setpoint(self, state: State) -> tuple[float | None, float]:
        """Return the setpoint in °C, if there is one, and its step in K."""
        return None, 0.5

    def observe(self, state_of: Callable[[str], State | None]) -> HeatObservations:
        """Return the readings in some states: the present ones, or the recorder's."""
        hass, config = self._hass, self._config
        state, sensor = state_of(config.control), config.temperature_sensor or config.control
        action = state.attributes.get("hvac_action") if state else None
        windows = config.window_sensors if isinstance(config, ZoneConfig) else ()
        is_offline = state is None or state.state == STATE_UNAVAILABLE
        shown = read_state(hass, self.control, state)
        is_usable = shown is not None and (shown.valid or not config.has_setpoint)
        setpoint_c, step_k = self._setpoint(state) if state and is_usable else (None, 0.5)
        return HeatObservations(
            temperature_c=observe_state(state_of(sensor), lambda x: temperature_c(hass, x)),
            power_kw=observe_state(state_of(config.power_sensor or ""), sane_power_kw),
            is_working=Observation(action in _WORKING) if action else UNKNOWN,
            is_active=is_offline or (is_usable and not self.problem(state)),
            is_window_open=any(x and x.state == STATE_ON for x in map(state_of, windows)),
            setpoint_c=setpoint_c,
            step_k=step_k,
        )


class _Relay(HeatAdapter):
    """A switch ahead of a tank's thermostat."""

    @override
    def setting_for(self, command: HeatCommand) -> Value:
        return command.level is not Level.LESS


class _SgReady(HeatAdapter):
    """A contact for more, and perhaps one for less."""

    @override
    def setting_for(self, command: HeatCommand) -> Value:
        is_possible = command.level is not Level.LESS or self.control.other_entity_id
        return (command.level if is_possible else Level.NORMAL).value


class _Options(HeatAdapter):
    """A thermostat's presets, a water heater's modes, or a select's options."""

    @override
    def setting_for(self, command: HeatCommand) -> Value:
        options = self._config.mode_options
        return options.get(command.level, options[Level.NORMAL])


def _in_steps(command: HeatCommand, normal: float, step: float, unit: str) -> float:
    """Return the step that is nearest to a command's shift from a value, within its band."""
    per_step = degrees_per_kelvin(unit) / step
    least, wanted, most = (per_step * x for x in command.shifts_k)
    exact = normal / step
    steps = round(exact) + math.copysign(math.floor(abs(wanted) + 0.5 + 1e-6), wanted)
    if wanted:
        # A band that was typed in °F is a little off after its conversion to °C and back.
        steps = min(max(steps, math.ceil(exact + least - 0.02)), math.floor(exact + most + 0.02))
    return round(steps * step, 2)


class _Setpoint(HeatAdapter):
    """A thermostat's target temperature, or its own end of a range."""

    @override
    def setting_for(self, command: HeatCommand) -> Value | None:
        state = self._hass.states.get(self._config.control)
        if state is None or command.band is None or not (key := setpoint_key(self.control, state)):
            return None
        unit, limits = unit_of(self._hass, state), state.attributes
        step = self._step(state)
        value = _in_steps(command, from_celsius(command.band.normal_c, unit), step, unit)
        least, most = _limit(state, "min_temp", value), _limit(state, "max_temp", value)
        if key == "target_temp_low":
            most = min(most, limits["target_temp_high"] - step)
        elif key == "target_temp_high":
            least = max(least, limits["target_temp_low"] + step)
        return float(min(max(value, least), most))

    def _step(self, state: State) -> float:
        is_celsius = degrees_per_kelvin(unit_of(self._hass, state)) == 1
        return _limit(state, "target_temp_step", 0) or (0.5 if is_celsius else 1)

    @override
    def _setpoint(self, state: State) -> tuple[float | None, float]:
        unit = unit_of(self._hass, state)
        value = state.attributes.get(setpoint_key(self.control, state) or "")
        return to_celsius(value, unit), self._step(state) / degrees_per_kelvin(unit)

    @override
    def problem(self, state: State | None) -> str | None:
        config = self._config
        normal_c = config.band.normal_c if isinstance(config, ZoneConfig) else config.normal_c
        return "setpoint_out_of_range" if beyond_range(self._hass, state, normal_c) else None


def beyond_range(hass: HomeAssistant, state: State | None, celsius: float | None) -> bool:
    """Return whether a thermostat cannot be set to a temperature."""
    if state is None or celsius is None:
        return False
    unit = unit_of(hass, state)
    value, slack = from_celsius(celsius, unit), _ROUNDING_K * degrees_per_kelvin(unit)
    least, most = _limit(state, "min_temp", value), _limit(state, "max_temp", value)
    return not least - slack <= value <= most + slack


def _limit(state: State, key: str, default: float) -> float:
    return value if isinstance(value := state.attributes.get(key), int | float) else default


class _Offset(HeatAdapter):
    """A number that moves a zone's temperature by as many degrees."""

    @override
    def setting_for(self, command: HeatCommand) -> Value | None:
        config, state = self._config, self._hass.states.get(self._config.control)
        if state is None or number(state) is None or command.band is None:
            return None
        assert isinstance(config, ZoneConfig)
        unit, step = unit_of(self._hass, state), state.attributes.get("step") or 1
        lowered = (command.band.normal_c - config.band.normal_c) * degrees_per_kelvin(unit)
        value = _in_steps(command, config.normal_value + lowered, step, unit)
        return within_range(self._hass, config.control, value)

    @override
    def _setpoint(self, state: State) -> tuple[float | None, float]:
        config, per_k = self._config, degrees_per_kelvin(unit_of(self._hass, state))
        assert isinstance(config, ZoneConfig)
        step_k, value = _limit(state, "step", 1) / per_k or 0.5, number(state)
        shift_k = None if value is None else (value - config.normal_value) / per_k
        return None if shift_k is None else config.band.normal_c + shift_k, step_k


def heat_adapter(hass: HomeAssistant, config: TankConfig | ZoneConfig) -> HeatAdapter:
    """Return the adapter for a device's kind of control."""
    entity_id, zone = config.control, config if isinstance(config, ZoneConfig) else None
    cools, inactive = zone is not None and zone.cools, [STATE_OFF] * config.has_setpoint
    if config.domain == "climate":
        inactive = [STATE_OFF, "dry", "fan_only", "heat" if cools else "cool"]
    if config.mode_options:
        kind = ControlType.PRESET if config.domain == "climate" else ControlType.OPTION
        return _Options(hass, config, Control(kind, entity_id, inactive_states=inactive))
    if config.domain in RELAY_DOMAINS and zone:
        return _SgReady(hass, config, Control(ControlType.CONTACTS, entity_id, zone.block_switch))
    if config.domain in RELAY_DOMAINS:
        return _Relay(hass, config, Control(ControlType.SWITCH, entity_id))
    if config.domain in NUMBER_DOMAINS:
        return _Offset(hass, config, Control(ControlType.NUMBER, entity_id))
    bands = (zone.away_band, *(band for _, band in zone.periods)) if zone and not cools else ()
    is_above_frost = bands and min(x.lowest_c for x in bands) > _FROST_PROTECTION_C + _ROUNDING_K
    control = Control(
        ControlType.COOL_TO if cools else ControlType.HEAT_TO,
        entity_id,
        inactive_states=inactive,
        frost_c=_FROST_PROTECTION_C if is_above_frost else None,
    )
    return _Setpoint(hass, config, control)
