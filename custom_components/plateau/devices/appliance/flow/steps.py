"""Adds and changes an appliance."""

from dataclasses import replace
from typing import override

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import DeviceSelector, TextSelector
from probatio import Invalid, Optional, Required

from ....const import DOMAIN, SUBENTRY_SOLAR
from ....control.adapters.activity import async_text
from ....control.adapters.calls import async_validated
from ....control.adapters.entities import SWITCH_DOMAINS
from ....entry import read_home
from ....exceptions import InputError
from ....flows.discovery import async_guess_preset, found_values
from ....flows.fields import POWER_UNITS, choice, entity, measuring
from ....flows.forms import Data, SubentryFlow, clean_name, numbered, option_label, show
from ....settings.home import MAX_APPLIANCES, HomeConfig
from ....settings.wiring import ACTION_KEYS
from ....sources.dashboard import async_dashboard
from ....sources.readings import check_sensor
from ..config import Appliance, Control, check_appliance, check_order
from ..presets import PRESETS, Kind
from .form import RunForm, read_states, states_schema
from .known_devices import KNOWN_DEVICES, async_known_data, async_known_data_of_switch

_DEVICE_SCHEMA = {
    Optional("switch"): entity(SWITCH_DOMAINS),
    Optional("preset"): choice("preset", PRESETS),
    Optional("name"): TextSelector(),
    Optional("power_sensor"): measuring(POWER_UNITS),
    Optional("device"): DeviceSelector({"filter": [{"integration": x} for x in KNOWN_DEVICES]}),
}


class ApplianceFlow(SubentryFlow):
    """The forms of an appliance: its device and type, then its run.

    The type "other" adds a step for the kind of load. A sensor that is not on/off adds one for
    its states.
    """

    max_count = MAX_APPLIANCES

    def __init__(self) -> None:
        self._name = ""
        self._device: Data = {}
        # What a known device fills in, and all that has been entered so far.
        self._known: Data = {}
        self._data: Data = {}

    @override
    async def _first_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        if form is None:
            old = self._old
            values = {"name": old.title, **old.data} if old else await self._offered()
            return await show(self, step_id, _DEVICE_SCHEMA, values)
        try:
            self._known = known = self._known_data(form)
            filled = {key: known[key] for key in ("switch", "power_sensor") if key in known} | form
            filled["preset"] = known.get("preset") or self._preset(form)
            self._check_device(filled)
            self._name = await self._unique_name(filled)
        except InputError as error:
            return await show(self, step_id, _DEVICE_SCHEMA, form, error)
        self._device = {key: x for key, x in filled.items() if key not in ("name", "device")}
        if (kind := PRESETS[filled["preset"]].kind) is None:
            return await self.async_step_kind()
        return await self.async_step_kind({"kind": kind.value})

    async def _offered(self) -> Data:
        """Return the device that set-up has chosen, or else one from the Energy dashboard."""
        if found := found_values(self):
            return {key: x for key, x in found.items() if x}
        taken = {other.data.get("switch") for other in self._others}
        return (await async_dashboard(self.hass)).appliance(taken)

    def _preset(self, form: Data) -> str:
        preset = form.get("preset") or async_guess_preset(self.hass, form.get("switch", ""))
        if preset is None:
            raise InputError("needs_type")
        return preset

    def _known_data(self, form: Data) -> Data:
        if "device" in form:
            return async_known_data(self.hass, form["device"])
        switch = form.get("switch")
        is_new = self._old is None or self._old.data.get("switch") != switch
        return async_known_data_of_switch(self.hass, switch or "") if is_new else {}

    def _check_device(self, form: Data) -> None:
        if sensor := form.get("power_sensor"):
            check_sensor(self.hass.states.get(sensor), may_be_energy=False)
            homes = map(read_home, self.hass.config_entries.async_entries(DOMAIN))
            stored = self._old.data.get("power_sensor") if self._old else None
            if sensor != stored and any(x.meter == sensor for x in homes):
                raise InputError("is_house_meter", entity=sensor)
        registered = er.async_get(self.hass).async_get(form.get("switch", ""))
        if registered and registered.platform == DOMAIN:
            raise InputError("own_switch")
        keys = form.keys() & {"switch", "dial_entity", "start_entity", *ACTION_KEYS}
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            for other in entry.subentries.values():
                # A tank or a zone calls its switch "control".
                used = {"switch": other.data.get("control"), **other.data}
                if other is not self._old and any(used.get(k) == form[k] for k in keys):
                    raise InputError("switch_taken", appliance=other.title)

    async def _unique_name(self, form: Data) -> str:
        """Return the name typed, or else the preset's, numbered if need be."""
        if form.get("name", "").strip():
            return clean_name(form["name"], self._others)
        state = self.hass.states.get(form.get("switch", ""))
        if self._known.get("name", "").strip():
            name = clean_name(self._known["name"][:90])
        elif form["preset"] == "other" and state:
            name = clean_name(state.name[:90])
        else:
            # The label of a car's type is too long for a name.
            labels = "title" if form["preset"] == "car" else "preset"
            name = await option_label(self.hass, labels, form["preset"])
        return numbered(name, self._others)

    async def async_step_kind(self, user_input: Data | None = None) -> SubentryFlowResult:
        if user_input is None:
            kinds = choice("kind", (kind.value for kind in Kind), listed=True)
            schema = {Required("kind", default=Kind.INTERRUPTIBLE.value): kinds}
            return await show(self, "kind", schema, self._old.data if self._old else {})
        self._device["kind"] = user_input["kind"]
        return await self.async_step_run()

    def _starting_data(self, kind: Kind) -> Data:
        old, preset = self._old, self._device["preset"]
        data = PRESETS[preset].defaults
        if old and (old.data["preset"], old.data["kind"]) == (preset, kind):
            data = old.data
        elif old:
            data = {**data, **{key: old.data[key] for key in ("windows", "repeat", "control")}}
        data = {**data, **self._known}
        if self._defaults_to_advice:
            data["control"] = Control.ADVICE.value
        elif self._known and not old:
            data["control"] = Control.DIRECT.value
        return data

    @property
    def _defaults_to_advice(self) -> bool:
        """Return whether it is new and has no switch, or has just lost its switch."""
        old = self._old
        has_control = self._known or "switch" in self._device
        return not has_control and (not old or "switch" in old.data)

    async def async_step_run(self, user_input: Data | None = None) -> SubentryFlowResult:
        entry, old = self._get_entry(), self._old
        kind, switch = Kind(self._device["kind"]), self._device.get("switch")
        stored = {**(old.data if old else {}), **self._known}
        form = RunForm(self.hass, kind, self._others, switch, stored, bool(self._known))
        values = form.values(self._starting_data(form.kind))
        schema = form.schema(values)
        if user_input is None:
            return await show(self, "run", schema, self._suggested(values), name=self._name)
        try:
            self._data = data = self._device | form.read(user_input, values)
            self._check_device(data)
            await _check_actions(self.hass, data)
            appliance = Appliance.from_data(old.subentry_id if old else "", self._name, data)
            if not old and self._defaults_to_advice and _needs_no_switch(self.hass, appliance):
                # A user who enters a start button expects Plateau to press it.
                data["control"] = Control.DIRECT.value
                appliance = replace(appliance, control=Control.DIRECT)
            check_appliance(appliance, entry.data.get("limit_kw"))
            check_order(appliance, (home := read_home(entry)).appliances)
            has_panels = entry.get_subentries_of_type(SUBENTRY_SOLAR)
            if appliance.solar_only and not (has_panels and home.meter):
                raise InputError("solar_only_needs_solar")
            _check_control(self.hass, appliance)
        except InputError as error:
            return await show(self, "run", schema, values | user_input, error, name=self._name)
        return await self.async_step_states()

    def _suggested(self, values: Data) -> Data:
        """Return defaults with which a new appliance runs without being requested each time."""
        device = self._device
        if self._old or self._known:
            return values
        if device["preset"] == "car":
            return values | {"repeat": "daily"}
        if device["kind"] == Kind.CYCLE and {"switch", "power_sensor"} <= device.keys():
            return values | {"start": values["start"] | {"load_and_forget": True}}
        return values

    async def async_step_states(self, user_input: Data | None = None) -> SubentryFlowResult:
        old = self._old
        known = {**(old.data if old else {}), **self._known}
        schema = states_schema(self.hass, self._data, known)
        if schema and user_input is None:
            return await show(self, "states", schema, {}, name=self._name)
        try:
            data = self._data | read_states(schema, user_input or {}, self._data, known)
        except InputError as error:
            return await show(self, "states", schema, user_input, error, name=self._name)
        appliance, home = Appliance.from_data("", self._name, data), read_home(self._get_entry())
        return self._save(self._name, data, next=_what_happens_next(self.hass, home, appliance))


async def _check_actions(hass: HomeAssistant, data: Data) -> None:
    for role in ("start", "stop", "dial"):
        if f"{role}_action" not in data:
            continue
        if f"{role}_entity" in data:
            raise InputError("entity_and_action", entity=data[f"{role}_entity"])
        try:
            await async_validated(hass, data[f"{role}_action"])
        except (HomeAssistantError, Invalid) as err:
            raise InputError("bad_action", problem=err) from err


def _needs_no_switch(hass: HomeAssistant, appliance: Appliance) -> bool:
    """Return whether it can be controlled by its start and stop, or by a power of 0."""
    if appliance.start or appliance.stop:
        return appliance.start is not None and (appliance.stop is not None) == appliance.can_pause
    if appliance.power_control is None or appliance.power_control.entity_id is None:
        return appliance.power_control is not None
    state = hass.states.get(appliance.power_control.entity_id)
    return state is not None and state.attributes.get("min", 0) <= 0


def _check_control(hass: HomeAssistant, appliance: Appliance) -> None:
    """Refuse to control a device that cannot be turned on and off."""
    if appliance.control is Control.AUTOMATION and appliance.on_mode:
        raise InputError("modes_need_direct")
    if appliance.can_pause and (appliance.start is None) != (appliance.stop is None):
        raise InputError("start_and_stop")
    if appliance.control is Control.ADVICE or appliance.switch:
        return
    if appliance.control is not Control.DIRECT or not _needs_no_switch(hass, appliance):
        raise InputError("needs_switch")


def _what_happens_next(hass: HomeAssistant, home: HomeConfig, appliance: Appliance) -> str:
    """Return the translated message that tells what Plateau will do with a new appliance."""
    keys = [_when(appliance)]
    state = hass.states.get(appliance.switch or "")
    is_on = state is not None and state.state == "on"
    if home.watch_only:
        keys = ["watching"]
    elif appliance.control is Control.ADVICE:
        keys = ["advice"]
    elif is_on and appliance.can_pause and appliance.kind is not Kind.DIMMABLE:
        keys.insert(0, "off_now")
    return " ".join(async_text(hass, f"common.next_{key}") for key in keys)


def _when(appliance: Appliance) -> str:
    if appliance.load_and_forget:
        return "load_and_forget"
    if appliance.ready_sensor:
        return "plugged_in" if appliance.kind is Kind.FLEXIBLE else "ready"
    if appliance.daily:
        return "daily"
    return "programme" if appliance.switch and not appliance.can_pause else "on_request"
