"""The steps that tanks and zones share: the device, any modes, and the temperatures."""

from abc import ABC, abstractmethod
from typing import override

from homeassistant.config_entries import ConfigSubentry, SubentryFlowResult
from homeassistant.core import State, split_entity_id
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import BooleanSelector, TextSelector
from probatio import Optional, Required

from ....const import (
    CONF_OVERRIDE_MINUTES,
    DOMAIN,
    SUBENTRY_APPLIANCE,
    SUBENTRY_TANK,
    SUBENTRY_ZONE,
)
from ....control.adapters.activity import async_text
from ....control.adapters.entities import SELECT_DOMAINS
from ....entry import read_home
from ....exceptions import InputError
from ....flows.discovery import found_values
from ....flows.fields import POWER_UNITS, entity, folded, measuring, minutes, named, number
from ....flows.forms import (
    Data,
    Schema,
    SubentryFlow,
    clean_name,
    numbered_name,
    option_label,
    show,
)
from ....sources.readings import check_sensor
from ..config import MAX_HEAT_DEVICES, THERMOSTAT_DOMAINS, Level
from .form import (
    as_shown,
    as_stored,
    check_temperature,
    levels_schema,
    likely_levels,
    options_of,
    temperature_sensor,
)

_SETPOINTS = ("temperature", "target_temp_low")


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
        return numbered_name(await option_label(self.hass, "title", key), others)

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
        if self._replaced and self._replaced in entry.get_subentries_of_type(SUBENTRY_APPLIANCE):
            self.hass.config_entries.async_remove_subentry(entry, self._replaced.subentry_id)
        return self._finish()

    def _finish(self) -> SubentryFlowResult:
        key = self.kind
        if read_home(self._get_entry()).watch_only:
            key = "watching_zone" if self.kind == SUBENTRY_ZONE else "watching"
        return self._save(self._name, self._data, next=async_text(self.hass, f"common.next_{key}"))
