"""The steps that tanks and zones share. They show temperatures in Home Assistant's unit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, override

from homeassistant.config_entries import ConfigSubentry, SubentryFlowResult
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, UnitOfTemperature
from homeassistant.core import HomeAssistant, State, split_entity_id
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import selector
from homeassistant.helpers.selector import BooleanSelector, TextSelector
from homeassistant.util.unit_conversion import TemperatureConverter
from probatio import Optional, Required

from ....const import CONF_OVERRIDE_MINUTES, DOMAIN, SUBENTRY_TANK, SUBENTRY_ZONE
from ....control.adapters.activity import async_text
from ....control.adapters.entities import SELECT_DOMAINS, modes_of
from ....entry import read_home
from ....exceptions import InputError
from ....flows.discovery import found_values
from ....flows.fields import POWER_UNITS, entity, folded, measuring, minutes, named, number
from ....flows.forms import Data, Schema, SubentryFlow, clean_name, numbered, option_label, show
from ....sources.readings import check_sensor
from ....sources.temperatures import from_celsius
from ..adapter import beyond_range
from ..config import MAX_HEAT_DEVICES, THERMOSTAT_DOMAINS, Level

_SETPOINTS = ("temperature", "target_temp_low")
_LIKELY_OPTIONS = {
    Level.LESS: ("eco", "off", "away", "block", "blocked", "low"),
    Level.NORMAL: ("normal", "comfort", "home", "none", "heat_pump", "electric", "on"),
    Level.MORE: ("boost", "performance", "high_demand", "recommended", "high"),
}


class HeatFlow(SubentryFlow, ABC):
    """The forms of a tank or a zone. An appliance on the same entity can be replaced by it."""

    max_count, too_many = MAX_HEAT_DEVICES, "too_many_heaters"
    kind: str
    control_domains: tuple[str, ...]

    def __init__(self) -> None:
        self._name = ""
        self._data: Data = {}
        self._replaced: ConfigSubentry | None = None

    @abstractmethod
    def _device_fields(self) -> Schema:
        """Return the fields that this kind adds to the first form."""

    @abstractmethod
    def _suggested_device(self) -> Data:
        """Return what is found in the home for the first form."""

    @abstractmethod
    def _wish_fields(self) -> Schema:
        """Return the last form's fields, without the advanced section."""

    @abstractmethod
    def _suggested_wishes(self) -> Data:
        """Return the last form's defaults, as they would be stored."""

    @abstractmethod
    def _read_wishes(self, wishes: Data) -> Data:
        """Return the data of the last form, which is in °C by now. Raise InputError."""

    def _advanced_fields(self) -> Schema:
        return {}

    @property
    @override
    def _others(self) -> list[ConfigSubentry]:
        found = map(self._get_entry().get_subentries_of_type, (SUBENTRY_TANK, SUBENTRY_ZONE))
        return [x for each in found for x in each if x is not self._old]

    @property
    def _domain(self) -> str:
        return split_entity_id(self._data["control"])[0]

    @property
    def _control(self) -> State | None:
        return self.hass.states.get(self._data["control"])

    def _unused(self, domain: str) -> str | None:
        """Return an entity of a domain that no tank or zone has."""
        taken = {x.data["control"] for x in self._others}
        return min(set(self.hass.states.async_entity_ids(domain)) - taken, default=None)

    @override
    async def _first_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        schema = {
            Required("control"): entity([*self.control_domains, *SELECT_DOMAINS]),
            Optional("name"): TextSelector(),
            Optional("temperature_sensor"): temperature_sensor(),
            Optional("power_sensor"): measuring(POWER_UNITS),
            Required("power_kw", default=2): number(0.1, 100, "kW"),
            **self._device_fields(),
            Optional("by_modes"): BooleanSelector(),
        }
        if form is None:
            values = {key: x for key, x in self._suggested_device().items() if x}
            values |= found_values(self)
            if old := self._old:
                values = {"name": old.title, "by_modes": "mode_options" in old.data, **old.data}
            return await show(self, step_id, schema, values)
        try:
            self._data = {key: x for key, x in form.items() if key not in ("name", "by_modes")}
            self._check_device()
            self._name = await self._unique_name(form.get("name", ""))
            has_levels = self._has_levels(form)
            if has_levels and len(options_of(self._control)) < 2:
                raise InputError("no_options", entity=form["control"])
            if not has_levels and _shows_no_setpoint(self._control):
                raise InputError("no_setpoint", entity=form["control"])
        except InputError as error:
            return await show(self, step_id, schema, form, error)
        return await (self.async_step_levels() if has_levels else self.async_step_wishes())

    def _check_device(self) -> None:
        data, states = self._data, self.hass.states
        check_sensor(states.get(data.get("power_sensor", "")), may_be_energy=False)
        sensor: str = data.get("temperature_sensor") or data["control"]
        if sensor == data["control"] and sensor.partition(".")[0] not in THERMOSTAT_DOMAINS:
            raise InputError("needs_temperature")
        check_temperature(states.get(sensor), sensor)
        registered = er.async_get(self.hass).async_get(data["control"])
        if registered and registered.platform == DOMAIN:
            raise InputError("own_switch")
        self._replaced, own = None, self._get_entry()
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            for other in entry.subentries.values():
                if other.data.get("switch") == data["control"] and entry is own:
                    self._replaced = other
                elif other is not self._old and self._clashes_with(other):
                    raise InputError("switch_taken", appliance=other.title)

    def _clashes_with(self, other: ConfigSubentry) -> bool:
        used = (other.data.get(key) for key in ("control", "switch", "block_switch"))
        # A reversible unit is one zone that heats and one that cools.
        is_reversed = other.data.get("cools", False) != self._data.get("cools", False)
        may_share = is_reversed and self._domain == "climate"
        return self._data["control"] in used and not may_share

    def _has_levels(self, form: Data) -> bool:
        domain, state = self._domain, self._control
        if domain not in THERMOSTAT_DOMAINS:
            return domain in SELECT_DOMAINS
        is_known = state is not None and state.state != "unavailable"
        lacks_setpoint = is_known and state and not any(x in state.attributes for x in _SETPOINTS)
        return bool(form.get("by_modes") or lacks_setpoint)

    async def _unique_name(self, typed: str) -> str:
        subentries = self._get_entry().subentries.values()
        others = [x for x in subentries if x not in (self._old, self._replaced)]
        if typed.strip():
            return clean_name(typed, others)
        key = "cooling" if self._data.get("cools") else self.kind
        return numbered(await option_label(self.hass, "title", key), others)

    async def async_step_levels(self, user_input: Data | None = None) -> SubentryFlowResult:
        options = options_of(self._control)
        schema, old = levels_schema(options), self._old
        if user_input is None:
            stored = old.data.get("mode_options", {}) if old else {}
            values = {key: x for key, x in stored.items() if x in options} or likely_levels(options)
            return await show(self, "levels", schema, values)
        chosen = list(user_input.values())
        lacks_less = self.kind == SUBENTRY_TANK and Level.LESS not in user_input
        if lacks_less or len(chosen) < 2 or len(set(chosen)) < len(chosen):
            return await show(self, "levels", schema, user_input, InputError("bad_levels"))
        self._data["mode_options"] = user_input
        return await self.async_step_wishes()

    async def async_step_wishes(self, user_input: Data | None = None) -> SubentryFlowResult:
        others = {x.subentry_id: x.title for x in self._others}
        advanced = {
            **self._advanced_fields(),
            **({Optional("shares_with"): named(others)} if others else {}),
            Optional("min_minutes"): minutes(5, 240),
            Optional(CONF_OVERRIDE_MINUTES): minutes(5, 10080),
        }
        schema = {**self._wish_fields(), Optional("advanced"): folded(advanced)}
        suggested, old = self._suggested_wishes(), self._old
        if user_input is None:
            fits = old and old.data.get("cools") == self._data.get("cools")
            values = suggested | (as_shown(self.hass, old.data) if old and fits else {})
            if values.get("shares_with") not in others:
                values.pop("shares_with", None)
            return await show(self, "wishes", schema, values | {"advanced": values})
        wishes = as_stored(self.hass, user_input)
        # A section that was not opened keeps what it had.
        kept = {x.schema: old.data[x.schema] for x in advanced if old and x.schema in old.data}
        more = wishes.pop("advanced", kept)
        try:
            own = self._read_wishes(wishes | more)
        except InputError as error:
            return await show(self, "wishes", schema, user_input, error)
        self._data = {"min_minutes": suggested["min_minutes"]} | self._data | own
        if self._replaced:
            return await show(self, "replace", {}, None, appliance=self._replaced.title)
        return self._finish()

    async def async_step_replace(self, user_input: Data) -> SubentryFlowResult:
        entry = self._get_entry()
        if self._replaced and self._replaced.subentry_id in entry.subentries:
            self.hass.config_entries.async_remove_subentry(entry, self._replaced.subentry_id)
        return self._finish()

    def _check_range(self, *setpoints_c: float) -> None:
        """Raise InputError if the thermostat cannot be set to one of some temperatures."""
        state, has_setpoint = self._control, "mode_options" not in self._data
        if state and has_setpoint and any(beyond_range(self.hass, state, x) for x in setpoints_c):
            least, most = (state.attributes.get(x) for x in ("min_temp", "max_temp"))
            raise InputError("beyond_range", entity=state.entity_id, least=least, most=most)

    def _finish(self) -> SubentryFlowResult:
        key = "watching" if read_home(self._get_entry()).watch_only else self.kind
        return self._save(self._name, self._data, next=async_text(self.hass, f"common.next_{key}"))


def degrees(hass: HomeAssistant, least_c: float, most_c: float) -> selector.NumberSelector:
    """Return a box for a temperature."""
    unit = hass.config.units.temperature_unit
    return number(round(from_celsius(least_c, unit)), round(from_celsius(most_c, unit)), unit)


def temperature_sensor() -> selector.EntitySelector:
    """Return a choice of whatever measures a temperature."""
    kinds: Any = [
        {"domain": "sensor", "device_class": "temperature"},
        {"domain": [*THERMOSTAT_DOMAINS, "input_number"]},
    ]
    return selector.EntitySelector({"filter": kinds})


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


def _shows_no_setpoint(state: State | None) -> bool:
    """Return whether a thermostat is at work in a mode without a setpoint."""
    if state is None or state.domain not in THERMOSTAT_DOMAINS:
        return False
    is_at_work = state.state not in ("unavailable", "unknown", "off", "fan_only", "dry")
    return is_at_work and all(state.attributes.get(x) is None for x in _SETPOINTS)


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
