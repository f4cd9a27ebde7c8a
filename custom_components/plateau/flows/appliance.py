"""Adds and changes an appliance."""

from __future__ import annotations

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigSubentry,
    ConfigSubentryFlow,
    SubentryFlowResult,
)
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.selector import TextSelector
from probatio import Optional, Required

from ..const import DOMAIN, SUBENTRY_APPLIANCE
from ..control.devices import SWITCH_DOMAINS
from ..entry import read_home, subentries
from ..problems import InputError
from ..settings.appliance import Appliance, Control
from ..settings.checks import check_appliance, check_order
from ..settings.home import MAX_APPLIANCES
from ..settings.presets import PRESETS, Kind
from ..sources.dashboard import async_dashboard
from ..sources.readings import check_sensor
from .appliance_form import RunForm
from .fields import Data, choice, clean_name, entity, option_label, show

_DEVICE_SCHEMA = {
    Optional("switch"): entity(SWITCH_DOMAINS),
    Required("preset", default="dishwasher"): choice("preset", PRESETS),
    Optional("name"): TextSelector(),
    Optional("power_sensor"): entity("sensor"),
}


class ApplianceFlow(ConfigSubentryFlow):
    """The device and preset, then the run. Only the preset "other" asks for the kind between."""

    def __init__(self) -> None:
        self._name = ""
        self._device: Data = {}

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
            old, taken = self._subentry, {other.data.get("switch") for other in self._others}
            offered = (await async_dashboard(self.hass)).appliance(taken)
            return await show(
                self, step_id, _DEVICE_SCHEMA, {"name": old.title, **old.data} if old else offered
            )
        try:
            self._check_device(form)
            self._name = await self._unique_name(form)
        except InputError as error:
            return await show(self, step_id, _DEVICE_SCHEMA, form, error)
        self._device = {key: value for key, value in form.items() if key != "name"}
        if (kind := PRESETS[form["preset"]].kind) is None:
            return await self.async_step_kind()
        return await self.async_step_kind({"kind": kind.value})

    def _check_device(self, form: Data) -> None:
        if "power_sensor" in form:
            check_sensor(self.hass.states.get(form["power_sensor"]), may_be_energy=False)
        registered = er.async_get(self.hass).async_get(form.get("switch", ""))
        if registered and registered.platform == DOMAIN:
            raise InputError("own_switch")
        keys = [key for key in ("switch", "dial_entity", "start_entity") if key in form]
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            for other in entry.subentries.values():
                if other is not self._subentry and any(other.data.get(k) == form[k] for k in keys):
                    raise InputError("switch_taken", appliance=other.title)

    async def _unique_name(self, form: Data) -> str:
        """Return the name typed, or else the preset's, numbered if need be."""
        taken = {other.title.casefold() for other in self._others}
        if form.get("name", "").strip():
            if (name := clean_name(form["name"])).casefold() in taken:
                raise InputError("name_taken", taken=name)
            return name
        state = self.hass.states.get(form.get("switch", ""))
        if form["preset"] == "other" and state:
            name = clean_name(state.name[:90])
        else:
            name = await option_label(self.hass, "preset", form["preset"])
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
        if old and (old.data["preset"], old.data["kind"]) == (self._device["preset"], kind):
            data = old.data
        elif old:
            data = {**data, **{key: old.data[key] for key in ("windows", "repeat", "control")}}
        if "switch" not in self._device:
            data = {**data, "control": Control.ADVICE.value}
        return dict(data)

    async def async_step_run(self, user_input: Data | None = None) -> SubentryFlowResult:
        entry, old = self._get_entry(), self._subentry
        kind, switch = Kind(self._device["kind"]), self._device.get("switch")
        form = RunForm(self.hass, kind, self._others, switch, old.data if old else {})
        values = form.values(self._starting_data(form.kind))
        schema = form.schema(values)
        if user_input is None:
            return await show(self, "run", schema, values, name=self._name)
        try:
            data = self._device | form.read(user_input, values)
            self._check_device(data)
            appliance = Appliance.from_data(old.subentry_id if old else "", self._name, data)
            check_appliance(appliance, entry.data.get("limit_kw"))
            check_order(appliance, read_home(entry).appliances)
            _check_control(self.hass, appliance)
        except InputError as error:
            return await show(self, "run", schema, values | user_input, error, name=self._name)
        if old:
            return self.async_update_and_abort(entry, old, title=self._name, data=data)
        return self.async_create_entry(title=self._name, data=data)


def _check_control(hass: HomeAssistant, appliance: Appliance) -> None:
    """Refuse to control a device that has no switch, unless its dial can turn it off."""
    if appliance.control is Control.AUTOMATION and appliance.on_mode:
        raise InputError("modes_need_direct")
    if (
        appliance.control is Control.ADVICE
        or appliance.switch
        or (appliance.start_entity and appliance.control is Control.DIRECT)
    ):
        return
    dial = hass.states.get(appliance.dial.entity_id) if appliance.dial else None
    if dial is None or dial.attributes.get("min", 0) > 0 or appliance.control is not Control.DIRECT:
        raise InputError("needs_switch")
