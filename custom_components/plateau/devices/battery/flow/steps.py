"""Adds and changes a battery."""

from homeassistant.config_entries import ConfigSubentry, ConfigSubentryFlow, SubentryFlowResult
from probatio import Optional

from ....const import SUBENTRY_BATTERY
from ....control.adapters.activity import async_text
from ....control.adapters.entities import modes_of
from ....entry import read_home, subentries
from ....exceptions import InputError
from ....flows.discovery import found_values
from ....flows.fields import Data, clean_name, named, option_label, show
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
from .prefill import async_known_inverter


class BatteryFlow(ConfigSubentryFlow):
    """The battery's form, then its select's options, then the modes that it lacks."""

    def __init__(self) -> None:
        self._old: ConfigSubentry | None = None
        self._form: Data = {}
        self._data: Data = {}
        self._options: Data = {}
        self._looked_up: str | None = None

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        others = subentries(self._get_entry(), SUBENTRY_BATTERY)
        if len(others) >= MAX_BATTERIES:
            limit = {"limit": str(MAX_BATTERIES)}
            return self.async_abort(reason="too_many_batteries", description_placeholders=limit)
        if user_input is None:
            taken: set[object] = {
                x for each in others for x in each.data.values() if isinstance(x, str)
            }
            offered, found = (await async_dashboard(self.hass)).battery(taken), found_values(self)
            is_same = found.items() <= offered.items()
            return await self._show(offered if is_same else found)
        return await self._read(user_input)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        self._old = old = self._get_reconfigure_subentry()
        if user_input is None:
            self._options = dict(old.data.get("controls", {}).get("mode_options", {}))
            return await self._show(form_values({"name": old.title, **old.data}))
        return await self._read(user_input)

    async def async_step_known(self, user_input: Data) -> SubentryFlowResult:
        return await self._read(user_input)

    async def _show(
        self, values: Data, error: InputError | None = None, brand: str | None = None
    ) -> SubentryFlowResult:
        name = await option_label(self.hass, "title", "battery")
        if count := len(subentries(self._get_entry(), SUBENTRY_BATTERY)):
            name = f"{name} {count + 1}"
        step_id = "known" if brand else "reconfigure" if self._old else "user"
        schema = battery_schema(self.hass, name, values)
        values = with_section(self.hass, values)
        return await show(self, step_id, schema, values, error, takes_more=True, brand=brand or "")

    async def _read(self, form: Data) -> SubentryFlowResult:
        form = unfolded(self.hass, form)
        try:
            if not has_controls(form) and self._looked_up != form["soc_sensor"]:
                # Once only, so that a user can also do without what is known.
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
        for other in subentries(self._get_entry(), SUBENTRY_BATTERY):
            if other != self._old and other.data["soc_sensor"] == soc_sensor:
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
        """Save the battery, unless its modes do not add up or some are lacking."""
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
            return self._save()
        names = [await option_label(self.hass, "battery_mode", mode) for mode in lacking]
        return await show(self, "lacking", {}, None, modes=", ".join(names))

    async def async_step_lacking(self, user_input: Data) -> SubentryFlowResult:
        return self._save()

    def _save(self) -> SubentryFlowResult:
        name, data = self._form["name"], self._data
        if self._old:
            return self.async_update_and_abort(self._get_entry(), self._old, title=name, data=data)
        key = "watching" if read_home(self._get_entry()).watch_only else SUBENTRY_BATTERY
        texts = {"next": async_text(self.hass, f"common.next_{key}")}
        return self.async_create_entry(title=name, data=data, description_placeholders=texts)
