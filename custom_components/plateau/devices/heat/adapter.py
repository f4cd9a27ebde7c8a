"""Reads and sets the entities of a tank or a zone."""

import math
from abc import ABC, abstractmethod
from typing import override

from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant, State, callback

from ...control.adapters.calls import async_call, async_switch
from ...control.adapters.entities import NUMBER_DOMAINS, observe
from ...control.observations import UNKNOWN, Observation
from ...sources.readings import number, sane_power_kw
from ...sources.temperatures import degrees_per_kelvin, from_celsius, temperature_c, unit_of
from .config import RELAY_DOMAINS, HeatConfig, Level, ZoneConfig
from .control.command import HeatCommand, HeatObservations, Setting

_WORKING = ("heating", "cooling", "preheating", "defrosting")


class HeatAdapter(ABC):
    """One way to ask a device for more or less. A setting is a value as its entity shows it."""

    def __init__(self, hass: HomeAssistant, config: HeatConfig) -> None:
        self._hass, self._config = hass, config

    @abstractmethod
    def setting_for(self, command: HeatCommand) -> Setting | None:
        """Return the setting that a command means, unless the device is unavailable."""

    @abstractmethod
    async def async_send(self, setting: Setting) -> None:
        """Write a setting."""

    def _read(self, state: State) -> Setting | None:
        return state.state

    @property
    def tolerance(self) -> float:
        """Return how far a device may round a number that it is given."""
        return 0.0

    @callback
    def async_observe(self) -> HeatObservations:
        hass, config = self._hass, self._config
        state = hass.states.get(config.control)
        action = state.attributes.get("hvac_action") if state else None
        windows = config.window_sensors if isinstance(config, ZoneConfig) else ()
        return HeatObservations(
            setting=observe(hass, config.control, self._read),
            temperature_c=observe(
                hass, config.temperature_sensor or config.control, lambda x: temperature_c(hass, x)
            ),
            power_kw=observe(hass, config.power_sensor, sane_power_kw),
            is_working=Observation(action in _WORKING) if action else UNKNOWN,
            is_active=state is None or self._is_active(state),
            is_window_open=any(hass.states.is_state(x, STATE_ON) for x in windows),
        )

    def _is_active(self, state: State) -> bool:
        """Return whether a thermostat is in a mode that Plateau has a say in."""
        config = self._config
        if config.domain == "climate":
            opposite = "heat" if isinstance(config, ZoneConfig) and config.cools else "cool"
            return state.state not in (STATE_OFF, "dry", "fan_only", opposite)
        return not (config.has_setpoint and state.state == STATE_OFF)


class _Relay(HeatAdapter):
    """A switch ahead of a tank's thermostat."""

    @override
    def setting_for(self, command: HeatCommand) -> Setting:
        return STATE_OFF if command.level is Level.LESS else STATE_ON

    @override
    async def async_send(self, setting: Setting) -> None:
        await async_switch(self._hass, self._config.control, setting == STATE_ON, None)


class _SgReady(HeatAdapter):
    """Two contacts. Both at once can start a backup element, so Plateau never closes both."""

    def __init__(self, hass: HomeAssistant, config: ZoneConfig) -> None:
        super().__init__(hass, config)
        contacts = {Level.MORE: config.control, Level.LESS: config.block_switch}
        self._contacts = {level: x for level, x in contacts.items() if x}

    @override
    def setting_for(self, command: HeatCommand) -> Setting:
        return command.level if command.level in self._contacts else Level.NORMAL

    @override
    def _read(self, state: State) -> Setting | None:
        closed = (x for x, y in self._contacts.items() if self._hass.states.is_state(y, STATE_ON))
        return " ".join(closed) or Level.NORMAL

    @override
    async def async_send(self, setting: Setting) -> None:
        for level, entity_id in sorted(self._contacts.items(), key=lambda x: x[0] == setting):
            is_right = self._hass.states.is_state(
                entity_id, STATE_ON if level == setting else STATE_OFF
            )
            if not is_right and not await async_switch(
                self._hass, entity_id, level == setting, None
            ):
                return


class _Options(HeatAdapter):
    """A thermostat's presets, a water heater's modes, or a select's options."""

    @override
    def setting_for(self, command: HeatCommand) -> Setting:
        options = self._config.mode_options
        return options.get(command.level, options[Level.NORMAL])

    @override
    def _read(self, state: State) -> Setting | None:
        return state.attributes.get("preset_mode") if state.domain == "climate" else state.state

    @override
    async def async_send(self, setting: Setting) -> None:
        if self._config.domain == "climate":
            await async_call(
                self._hass, self._config.control, "set_preset_mode", preset_mode=setting
            )
        else:
            await async_switch(self._hass, self._config.control, True, str(setting))


class _Degrees(HeatAdapter):
    """A control that takes a number of degrees."""

    @property
    def _state(self) -> State | None:
        state = self._hass.states.get(self._config.control)
        return state if state and self._read(state) is not None else None

    @property
    @override
    def tolerance(self) -> float:
        return 0.6 * degrees_per_kelvin(unit_of(self._hass, state)) if (state := self._state) else 0

    def _in_steps(self, command: HeatCommand, normal: float, step: float, unit: str) -> float:
        """Return the step that is nearest to a command's shift from a value, within its band."""
        per_step = degrees_per_kelvin(unit) / step
        least, wanted, most = (per_step * x for x in command.shifts_k)
        exact = normal / step
        steps = round(exact) + math.copysign(math.floor(abs(wanted) + 0.5 + 1e-6), wanted)
        if wanted:
            # A band that was typed in °F is a little off after its way through °C.
            steps = min(
                max(steps, math.ceil(exact + least - 0.02)), math.floor(exact + most + 0.02)
            )
        return round(steps * step, 2)


class _Setpoint(_Degrees):
    """A thermostat's target temperature, or its own side of a range."""

    def _key(self, state: State) -> str:
        if state.attributes.get("temperature") is not None or state.domain != "climate":
            return "temperature"
        cools = isinstance(self._config, ZoneConfig) and self._config.cools
        return "target_temp_high" if cools else "target_temp_low"

    @override
    def _read(self, state: State) -> Setting | None:
        value = state.attributes.get(self._key(state))
        return float(value) if isinstance(value, int | float) else None

    @override
    def setting_for(self, command: HeatCommand) -> Setting | None:
        if (state := self._state) is None or command.band is None:
            return None
        unit, limits = unit_of(self._hass, state), state.attributes
        step = limits.get("target_temp_step") or (0.5 if degrees_per_kelvin(unit) == 1 else 1)
        value = self._in_steps(command, from_celsius(command.band.normal_c, unit), step, unit)
        least, most = limits.get("min_temp", value), limits.get("max_temp", value)
        if (key := self._key(state)) == "target_temp_low":
            most = min(most, limits["target_temp_high"] - step)
        elif key == "target_temp_high":
            least = max(least, limits["target_temp_low"] + step)
        return float(min(max(value, least), most))

    @override
    async def async_send(self, setting: Setting) -> None:
        if state := self._state:
            ends = (
                () if self._key(state) == "temperature" else ("target_temp_low", "target_temp_high")
            )
            data = {end: state.attributes[end] for end in ends} | {self._key(state): setting}
            await async_call(self._hass, state.entity_id, "set_temperature", **data)


class _Offset(_Degrees):
    """A number that moves a zone's temperature by as many degrees."""

    @override
    def _read(self, state: State) -> Setting | None:
        return number(state)

    @override
    def setting_for(self, command: HeatCommand) -> Setting | None:
        config = self._config
        if (state := self._state) is None or command.band is None:
            return None
        assert isinstance(config, ZoneConfig)
        unit, limits = unit_of(self._hass, state), state.attributes
        lowered = (command.band.normal_c - config.band.normal_c) * degrees_per_kelvin(unit)
        value = self._in_steps(
            command, config.normal_value + lowered, limits.get("step") or 1, unit
        )
        return float(min(max(value, limits.get("min", value)), limits.get("max", value)))

    @override
    async def async_send(self, setting: Setting) -> None:
        await async_call(self._hass, self._config.control, "set_value", value=setting)


def heat_adapter(hass: HomeAssistant, config: HeatConfig) -> HeatAdapter:
    """Return the adapter for a device's kind of control."""
    if config.mode_options:
        return _Options(hass, config)
    if config.domain in RELAY_DOMAINS:
        return _SgReady(hass, config) if isinstance(config, ZoneConfig) else _Relay(hass, config)
    return _Offset(hass, config) if config.domain in NUMBER_DOMAINS else _Setpoint(hass, config)


def watched_entities(config: HeatConfig) -> set[str]:
    """Return the entities whose changes call for a new decision."""
    block_switch = config.block_switch if isinstance(config, ZoneConfig) else None
    entities = (config.control, config.temperature_sensor, config.power_sensor, block_switch)
    return set(filter(None, entities))
