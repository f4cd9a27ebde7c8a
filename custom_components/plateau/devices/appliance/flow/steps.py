"""Adds and changes an appliance."""

from dataclasses import replace

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import DeviceSelector, TextSelector
from probatio import Invalid, Optional, Required

from ....const import DOMAIN, SUBENTRY_APPLIANCE
from ....control.adapters.calls import async_validated
from ....control.adapters.entities import SWITCH_DOMAINS
from ....entry import read_home, subentries
from ....exceptions import InputError
from ....flows.discovery import async_guess_preset, found_values
from ....flows.fields import (
    POWER_UNITS,
    Data,
    choice,
    clean_name,
    entity,
    measuring,
    option_label,
    show,
)
from ....settings.checks import check_appliance, check_order
from ....settings.home import MAX_APPLIANCES
from ....settings.wiring import ACTION_KEYS
from ....sources.dashboard import async_dashboard
from ....sources.readings import check_sensor
from ..config import Appliance, Control
from ..presets import PRESETS, Kind
from .form import RunForm
from .known_devices import KNOWN_DEVICES
from .next_step import what_happens_next
from .prefill import async_known_data, async_known_data_of_switch
from .states import read_states, states_schema

_DEVICE_SCHEMA = {
    Optional("switch"): entity(SWITCH_DOMAINS),
    Optional("preset"): choice("preset", PRESETS),
    Optional("name"): TextSelector(),
    Optional("power_sensor"): measuring(POWER_UNITS),
    Optional("device"): DeviceSelector({"filter": [{"integration": x} for x in KNOWN_DEVICES]}),
}


class ApplianceFlow(ConfigSubentryFlow):
    """The forms of an appliance: its device and type, then its run.

    The type "other" asks for the kind between them, and a sensor with states of its own for those.
    """

    def __init__(self) -> None:
        self._name = ""
        self._device: Data = {}
        # What a known device fills in, and all that has been entered so far.
        self._known: Data = {}
        self._data: Data = {}

    @property
    def _subentry(self) -> ConfigSubentry | None:
        return self._get_reconfigure_subentry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _others(self) -> list[ConfigSubentry]:
        appliances = subentries(self._get_entry(), SUBENTRY_APPLIANCE)
        return [subentry for subentry in appliances if subentry is not self._subentry]

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        if len(self._others) >= MAX_APPLIANCES:
            return self.async_abort(
                reason="too_many", description_placeholders={"limit": str(MAX_APPLIANCES)}
            )
        return await self._device_step("user", user_input)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        return await self._device_step("reconfigure", user_input)

    async def _device_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        if form is None:
            old = self._subentry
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
        is_new = self._subentry is None or self._subentry.data.get("switch") != form.get("switch")
        return async_known_data_of_switch(self.hass, form.get("switch", "")) if is_new else {}

    def _check_device(self, form: Data) -> None:
        if "power_sensor" in form:
            check_sensor(self.hass.states.get(form["power_sensor"]), may_be_energy=False)
            homes = map(read_home, self.hass.config_entries.async_entries(DOMAIN))
            stored = self._subentry.data.get("power_sensor") if self._subentry else None
            if (sensor := form["power_sensor"]) != stored and any(x.meter == sensor for x in homes):
                raise InputError("is_house_meter", entity=sensor)
        registered = er.async_get(self.hass).async_get(form.get("switch", ""))
        if registered and registered.platform == DOMAIN:
            raise InputError("own_switch")
        keys = [
            key for key in ("switch", "dial_entity", "start_entity", *ACTION_KEYS) if key in form
        ]
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            for other in entry.subentries.values():
                used = {
                    **other.data,
                    "switch": other.data.get("switch", other.data.get("control")),
                }
                if other is not self._subentry and any(used.get(k) == form[k] for k in keys):
                    raise InputError("switch_taken", appliance=other.title)

    async def _unique_name(self, form: Data) -> str:
        """Return the name typed, or else the preset's, numbered if need be."""
        taken = {other.title.casefold() for other in self._others}
        if form.get("name", "").strip():
            if (name := clean_name(form["name"])).casefold() in taken:
                raise InputError("name_taken", taken=name)
            return name
        state = self.hass.states.get(form.get("switch", ""))
        if self._known.get("name", "").strip():
            name = clean_name(self._known["name"][:90])
        elif form["preset"] == "other" and state:
            name = clean_name(state.name[:90])
        else:
            # The label of a car's type is too long for a name.
            labels = "title" if form["preset"] == "car" else "preset"
            name = await option_label(self.hass, labels, form["preset"])
        numbered = (f"{name} {number}" for number in range(2, len(taken) + 3))
        return next(n for n in (name, *numbered) if n.casefold() not in taken)

    async def async_step_kind(self, user_input: Data | None = None) -> SubentryFlowResult:
        if user_input is None:
            kinds = choice("kind", (kind.value for kind in Kind), listed=True)
            schema = {Required("kind", default=Kind.INTERRUPTIBLE.value): kinds}
            return await show(self, "kind", schema, self._subentry.data if self._subentry else {})
        self._device["kind"] = user_input["kind"]
        return await self.async_step_run()

    def _starting_data(self, kind: Kind) -> Data:
        old, data = self._subentry, PRESETS[self._device["preset"]].defaults
        if old and (old.data["preset"], old.data["kind"]) == (
            self._device["preset"],
            kind,
        ):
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
        old = self._subentry
        return not (self._known or "switch" in self._device) and (not old or "switch" in old.data)

    async def async_step_run(self, user_input: Data | None = None) -> SubentryFlowResult:
        entry, old = self._get_entry(), self._subentry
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
                # Nobody enters a start button in order that it is never pressed.
                data["control"] = Control.DIRECT.value
                appliance = replace(appliance, control=Control.DIRECT)
            check_appliance(appliance, entry.data.get("limit_kw"))
            check_order(appliance, (home := read_home(entry)).appliances)
            if appliance.solar_only and not (home.solar and home.meter):
                raise InputError("solar_only_needs_solar")
            _check_control(self.hass, appliance)
        except InputError as error:
            return await show(self, "run", schema, values | user_input, error, name=self._name)
        return await self.async_step_states()

    def _suggested(self, values: Data) -> Data:
        """Return a new appliance's values, such that it runs with nothing more to do."""
        device = self._device
        if self._subentry or self._known:
            return values
        if device["preset"] == "car":
            return values | {"repeat": "daily"}
        if device["kind"] == Kind.CYCLE and {"switch", "power_sensor"} <= device.keys():
            return values | {"start": values["start"] | {"load_and_forget": True}}
        return values

    async def async_step_states(self, user_input: Data | None = None) -> SubentryFlowResult:
        old = self._subentry
        known = {**(old.data if old else {}), **self._known}
        schema = states_schema(self.hass, self._data, known)
        if schema and user_input is None:
            return await show(self, "states", schema, {}, name=self._name)
        try:
            data = self._data | read_states(schema, user_input or {}, self._data, known)
        except InputError as error:
            return await show(self, "states", schema, user_input, error, name=self._name)
        if old:
            return self.async_update_and_abort(self._get_entry(), old, title=self._name, data=data)
        appliance = Appliance.from_data("", self._name, data)
        texts = {"next": what_happens_next(self.hass, read_home(self._get_entry()), appliance)}
        return self.async_create_entry(title=self._name, data=data, description_placeholders=texts)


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
