"""Temperatures in °C, from any entity that has one."""

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfTemperature
from homeassistant.core import HomeAssistant, State
from homeassistant.util.unit_conversion import TemperatureConverter, TemperatureDeltaConverter

from ..devices.heat.config import THERMOSTAT_DOMAINS
from ..settings.parsing import parse_number

# Sensors report -127, 999 and the like when they fail.
_POSSIBLE_C = (-70, 110)


def unit_of(hass: HomeAssistant, state: State) -> str:
    """Return the unit that an entity shows temperatures in."""
    unit = state.attributes.get(ATTR_UNIT_OF_MEASUREMENT, state.attributes.get("temperature_unit"))
    if unit not in TemperatureConverter.VALID_UNITS:
        return hass.config.units.temperature_unit
    return str(unit)


def to_celsius(value: object, unit: str) -> float | None:
    """Return a temperature in °C, if it is a possible one."""
    try:
        celsius = TemperatureConverter.convert(parse_number(value), unit, UnitOfTemperature.CELSIUS)
    except ValueError:
        return None
    return celsius if _POSSIBLE_C[0] <= celsius <= _POSSIBLE_C[1] else None


def from_celsius(celsius: float, unit: str) -> float:
    """Return a temperature in another unit."""
    return TemperatureConverter.convert(celsius, UnitOfTemperature.CELSIUS, unit)


def degrees_per_kelvin(unit: str) -> float:
    """Return the size of a difference of 1 K in a unit."""
    return TemperatureDeltaConverter.convert(1, UnitOfTemperature.CELSIUS, unit)


def temperature_c(hass: HomeAssistant, state: State | None) -> float | None:
    """Return what a sensor, a thermostat or the weather measures."""
    if state is None:
        return None
    if state.domain in THERMOSTAT_DOMAINS:
        value = state.attributes.get("current_temperature")
    else:
        value = state.attributes.get("temperature") if state.domain == "weather" else state.state
    return to_celsius(value, unit_of(hass, state))
