"""Adds and changes a battery."""

from typing import override

from homeassistant.config_entries import SubentryFlowResult
from probatio import Optional

from ....const import SUBENTRY_BATTERY
from ....control.adapters.activity import async_text
from ....control.adapters.entities import modes_of
from ....entry import read_home
from ....exceptions import InputError
from ....flows.discovery import found_values
from ....flows.fields import named
from ....flows.forms import Data, SubentryFlow, clean_name, option_label, show
from ....settings.home import MAX_BATTERIES
from ....sources.dashboard import async_dashboard
from ..config import BatteryConfig, BatteryMode
from .form import (
    async_read_battery,
    battery_schema,
    form_values,
    has_controls,
    unfolded,
    with_section,
)
from .known_inverters import async_known_inverter


class BatteryFlow(SubentryFlow):
    """The battery's form, then its select's options, then the modes that it lacks."""

    max_count, too_many = MAX_BATTERIES, "too_many_batteries"

    def __init__(self) -> None:
        self._form: Data = {}
        self._data: Data = {}
        self._options: Data = {}
        self._looked_up: str | None = None

    @override
    async def _first_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        if form is not None:
            return await self._read(form)
        if old := self._old:
            self._options = dict(old.data.get("controls", {}).get("mode_options", {}))
            return await self._show(form_values({"name": old.title, **old.data}))
        taken = {x for each in self._others for x in each.data.values() if isinstance(x, str)}
        offered, found = (await async_dashboard(self.hass)).battery(taken), found_values(self)
        return await self._show(offered if found.items() <= offered.items() else found)

    async def async_step_known(self, user_input: Data) -> SubentryFlowResult:
        return await self._read(user_input)

    async def _show(
        self, values: Data, error: InputError | None = None, brand: str | None = None
    ) -> SubentryFlowResult:
        name = await option_label(self.hass, "title", "battery")
        if count := len(self._get_entry().get_subentries_of_type(SUBENTRY_BATTERY)):
            name = f"{name} {count + 1}"
        step_id = "known" if brand else "reconfigure" if self._old else "user"
        schema = battery_schema(self.hass, name, values)
        values = with_section(self.hass, values)
        return await show(self, step_id, schema, values, error, takes_more=True, brand=brand or "")

    async def _read(self, form: Data) -> SubentryFlowResult:
        form = unfolded(self.hass, form)
        try:
            if not has_controls(form) and self._looked_up != form["soc_sensor"]:
                # Prefill only once, so that the user can clear the suggested controls.
                self._looked_up = form["soc_sensor"]
                if known := async_known_inverter(self.hass, form["soc_sensor"]):
                    self._options = known["mode_options"]
                    return await self._show(form | form_values(known), brand=known["brand"])
            self._check_is_new(form["soc_sensor"])
            self._form = form | {"name": clean_name(form["name"])}
            self._data = await async_read_battery(self.hass, form)
        except InputError as error:
            self._looked_up = None if error.key == "entity_disabled" else self._looked_up
            return await self._show(form, error)
        if "mode_select" in self._data.get("controls", {}):
            return await self.async_step_options()
        return await self._check()

    def _check_is_new(self, soc_sensor: str) -> None:
        for other in self._others:
            if other.data["soc_sensor"] == soc_sensor:
                raise InputError("battery_exists", name=other.title)

    async def async_step_options(self, user_input: Data | None = None) -> SubentryFlowResult:
        controls = self._data["controls"]
        options = modes_of(self.hass.states.get(controls["mode_select"]))
        schema = {Optional(mode.value): named({x: x for x in options}) for mode in BatteryMode}
        if user_input is None:
            alike = {mode.value: mode.value for mode in BatteryMode}
            values = {key: x for key, x in (self._options or alike).items() if x in options}
            return await show(self, "options", schema, values)
        if not user_input:
            return await show(self, "options", schema, {}, InputError("needs_an_option"))
        controls["mode_options"] = self._options = user_input
        return await self._check()

    async def _check(self) -> SubentryFlowResult:
        """Save the battery, unless its modes are inconsistent. Warn first if some are lacking."""
        battery = BatteryConfig.from_data("", "", self._data)
        controls, own = battery.controls, BatteryMode.SELF_CONSUMPTION
        mapped = (controls.mode_options, controls.mode_actions)
        # Whatever takes it out of self-consumption needs a way back.
        no_way_back = controls.mode_options and own not in controls.mode_options
        no_way_back = no_way_back or (any(mapped) and not any(own in x for x in mapped))
        if no_way_back and (battery.regulates_itself or not battery.has_power_control):
            return await self._show(self._form, InputError("needs_self_consumption"))
        if battery.regulates_itself and not battery.meters:
            return await self._show(self._form, InputError("needs_battery_meter"))
        if not (lacking := battery.lacking_modes):
            return await self.async_step_lacking({})
        names = [await option_label(self.hass, "battery_mode", mode) for mode in lacking]
        return await show(self, "lacking", {}, None, modes=", ".join(names))

    async def async_step_lacking(self, user_input: Data) -> SubentryFlowResult:
        key = "watching" if read_home(self._get_entry()).watch_only else SUBENTRY_BATTERY
        text = async_text(self.hass, f"common.next_{key}")
        return self._save(self._form["name"], self._data, next=text)
