"""What the forms of tanks and zones share. They show temperatures in Home Assistant's unit."""

from collections.abc import Mapping
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfTemperature
from homeassistant.core import HomeAssistant, State
from homeassistant.helpers.selector import EntitySelector, NumberSelector
from homeassistant.util.unit_conversion import TemperatureConverter
from probatio import Optional, Required

from ....control.adapters.entities import modes_of
from ....exceptions import InputError
from ....flows.fields import named, number
from ....flows.forms import Data, Schema
from ....sources.temperatures import from_celsius
from ..config import THERMOSTAT_DOMAINS, Level

_LIKELY_OPTIONS = {
    Level.LESS: ("eco", "off", "away", "block", "blocked", "low"),
    Level.NORMAL: ("normal", "comfort", "home", "none", "heat_pump", "electric", "on"),
    Level.MORE: ("boost", "performance", "high_demand", "recommended", "high"),
}


def degrees(hass: HomeAssistant, least_c: float, most_c: float) -> NumberSelector:
    """Return a box for a temperature."""
    unit = hass.config.units.temperature_unit
    return number(round(from_celsius(least_c, unit)), round(from_celsius(most_c, unit)), unit)


def temperature_sensor() -> EntitySelector:
    """Return a choice of whatever measures a temperature."""
    kinds: Any = [
        {"domain": "sensor", "device_class": "temperature"},
        {"domain": [*THERMOSTAT_DOMAINS, "input_number"]},
    ]
    return EntitySelector({"filter": kinds})


def _converted(data: Any, source: str, target: str, digits: int, key: str = "") -> Any:
    if isinstance(data, Mapping):
        return {k: _converted(x, source, target, digits, k) for k, x in data.items()}
    if isinstance(data, list):
        return [_converted(x, source, target, digits) for x in data]
    if key.endswith("_c") and isinstance(data, int | float):
        return round(TemperatureConverter.convert(data, source, target), digits)
    return data


def as_shown(hass: HomeAssistant, data: Mapping[str, Any], digits: int = 1) -> Data:
    """Return stored data with each key that ends in `_c` in Home Assistant's unit."""
    unit = hass.config.units.temperature_unit
    return dict(_converted(data, UnitOfTemperature.CELSIUS, unit, digits))


def as_stored(hass: HomeAssistant, form: Data) -> Data:
    """Return a form's values with its temperatures in °C."""
    return dict(_converted(form, hass.config.units.temperature_unit, UnitOfTemperature.CELSIUS, 3))


def check_temperature(state: State | None, entity_id: str) -> None:
    """Raise InputError if an entity plainly has no temperature. One that is offline passes."""
    if state is None or state.state in ("unavailable", "unknown") or state.domain == "weather":
        return
    if state.domain in THERMOSTAT_DOMAINS:
        if state.attributes.get("current_temperature") is None:
            raise InputError("no_temperature", entity=entity_id)
    elif state.attributes.get(ATTR_UNIT_OF_MEASUREMENT) not in TemperatureConverter.VALID_UNITS:
        raise InputError("no_temperature", entity=entity_id)


def options_of(state: State | None) -> list[str]:
    """Return a thermostat's presets, or another control's modes or options."""
    if state and state.domain == "climate":
        return [str(x) for x in state.attributes.get("preset_modes") or ()]
    return modes_of(state)


def levels_schema(options: list[str]) -> Schema:
    """Return a choice of option for each level."""
    field = named({x: x for x in options})
    return {(Required if x is Level.NORMAL else Optional)(x.value): field for x in Level}


def likely_levels(options: list[str]) -> Data:
    """Return the option that each level probably is."""
    by_name = {x.casefold(): x for x in options}
    found = {x: [by_name[y] for y in names if y in by_name] for x, names in _LIKELY_OPTIONS.items()}
    return {level.value: names[0] for level, names in found.items() if names}
