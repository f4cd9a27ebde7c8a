"""Adds and changes a battery."""

from typing import override

import probatio
from homeassistant.config_entries import SubentryFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.selector import ActionSelector, BooleanSelector, TextSelector
from probatio import Invalid, Optional, Required

from ....const import CONF_POWER_CONTROL, CONF_POWER_CONTROL_MINUTES, SUBENTRY_BATTERY
from ....control.adapters.activity import async_text
from ....control.adapters.calls import async_validated
from ....control.adapters.entities import NUMBER_DOMAINS, PRESS_DOMAINS, SELECT_DOMAINS, modes_of
from ....entry import read_home
from ....exceptions import InputError
from ....flows import fields
from ....flows.discovery import found_values
from ....flows.forms import Data, Schema, SubentryFlow, check_meters, clean_name, option_label, show
from ....settings.home import MAX_BATTERIES
from ....sources.dashboard import async_dashboard
from ....sources.readings import check_percentage, check_sensor, kw_per_unit
from ..config import BatteryConfig, BatteryMode
from .known_inverters import async_known_inverter

_MORE = "more"
_CONTROLS = {
    "mode_select": fields.entity(SELECT_DOMAINS),
    **dict.fromkeys(("charge_power", "discharge_power"), fields.entity(NUMBER_DOMAINS)),
    **dict.fromkeys(("charge_limit", "discharge_limit"), fields.entity(NUMBER_DOMAINS)),
    **dict.fromkeys(("charge_switch", "export_switch"), fields.entity(["switch", "input_boolean"])),
    "trigger_button": fields.entity(PRESS_DOMAINS),
    "grid_setpoint": BooleanSelector(),
    "regulates_itself": BooleanSelector(),
}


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
        more_keys = map(str, _more_fields(self.hass))
        values = values | {_MORE: {key: values[key] for key in more_keys if key in values}}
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
            for other in self._others:
                if other.data["soc_sensor"] == form["soc_sensor"]:
                    raise InputError("battery_exists", name=other.title)
            self._form = form | {"name": clean_name(form["name"])}
            self._data = await async_read_battery(self.hass, form)
        except InputError as error:
            self._looked_up = None if error.key == "entity_disabled" else self._looked_up
            return await self._show(form, error)
        if "mode_select" in self._data.get("controls", {}):
            return await self.async_step_options()
        return await self._check()

    async def async_step_options(self, user_input: Data | None = None) -> SubentryFlowResult:
        controls = self._data["controls"]
        options = modes_of(self.hass.states.get(controls["mode_select"]))
        field = fields.named({x: x for x in options})
        schema = {Optional(mode.value): field for mode in BatteryMode}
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


def battery_schema(hass: HomeAssistant, name: str, values: Data) -> Schema:
    """Return the fields. A section is open if it has values."""
    controls = fields.optional(_CONTROLS)
    actions = {Optional(mode.value): ActionSelector() for mode in BatteryMode}
    return {
        Required("name", default=name): TextSelector(),
        Required("soc_sensor"): fields.measuring(["%"], ["sensor", *NUMBER_DOMAINS]),
        Required("capacity_kwh", default=10): fields.number(0.1, 1000, "kWh"),
        Required("charge_kw", default=3): fields.number(0, 1000, "kW"),
        Required("discharge_kw", default=3): fields.number(0, 1000, "kW"),
        Optional("power_sensor"): fields.measuring(fields.POWER_UNITS),
        Optional("power_inverted"): BooleanSelector(),
        Optional(CONF_POWER_CONTROL): fields.entity(NUMBER_DOMAINS),
        Optional("inverted"): BooleanSelector(),
        Optional("controls"): fields.folded(controls, collapsed=not values.get("controls")),
        Optional("mode_actions"): fields.folded(actions, collapsed=not values.get("mode_actions")),
        Optional(_MORE): fields.folded(_more_fields(hass)),
    }


def _more_fields(hass: HomeAssistant) -> Schema:
    return {
        Required("reserve_percent", default=10): fields.number(0, 100, "%"),
        Required("max_percent", default=100): fields.number(1, 100, "%"),
        Required("charge_efficiency", default=95): fields.number(10, 100, "%"),
        Required("discharge_efficiency", default=95): fields.number(10, 100, "%"),
        Required("wear", default=0): fields.price_field(hass, least=0),
        Required("grid_charging", default=True): BooleanSelector(),
        Required("export", default=True): BooleanSelector(),
        Optional("supplies_cars"): BooleanSelector(),
        Optional("inverter_kw"): fields.number(0.1, 1000, "kW"),
        Optional(CONF_POWER_CONTROL_MINUTES): fields.minutes(1),
        Optional("dead_band_watts"): fields.number(0, 10000, "W"),
        Optional("charge_meter"): fields.measuring(fields.METER_UNITS),
        Optional("more_charge_meters"): fields.measuring(fields.METER_UNITS, multiple=True),
        Optional("discharge_meter"): fields.measuring(fields.METER_UNITS),
        Optional("more_discharge_meters"): fields.measuring(fields.METER_UNITS, multiple=True),
    }


def unfolded(hass: HomeAssistant, form: Data) -> Data:
    """Flatten the last section into the form. Scripts may send its fields at the top level."""
    own = battery_schema(hass, "", {})
    beside = {key: x for key, x in form.items() if key not in own}
    more: Data = probatio.Schema(_more_fields(hass))(form.get(_MORE, {}) | beside)
    return {key: x for key, x in form.items() if key != _MORE} | more


def form_values(data: Data) -> Data:
    """Return stored or known data as the form's values."""
    flat: Data = data | data.get("controls", {})
    return flat | {
        "inverted": data.get("inverted", data.get("kw_per_unit", 1) < 0),
        "controls": {key: flat[key] for key in _CONTROLS if key in flat},
        "mode_actions": flat.get("mode_actions", {}),
    }


def has_controls(form: Data) -> bool:
    """Return whether anything has been entered to steer the battery by."""
    sections = (*form.get("controls", {}).values(), *form.get("mode_actions", {}).values())
    return CONF_POWER_CONTROL in form or any(sections)


async def async_read_battery(hass: HomeAssistant, form: Data) -> Data:
    """Return the subentry's data, without the select's options. Raise InputError."""
    check_percentage(hass.states.get(form["soc_sensor"]))
    check_sensor(hass.states.get(form.get("power_sensor", "")), may_be_energy=False)
    for key in ("charge_meter", "discharge_meter"):
        check_meters(hass, form, key)
    if form["reserve_percent"] >= form["max_percent"]:
        raise InputError("reserve_too_high")
    unstored = ("name", "inverted", "controls", "mode_actions")
    data = {key: value for key, value in form.items() if key not in unstored}
    if CONF_POWER_CONTROL in form:
        state = hass.states.get(form[CONF_POWER_CONTROL])
        unit_kw = kw_per_unit(state) if state else None
        if not state or not unit_kw or state.attributes.get("min", -1) >= 0:
            raise InputError("bad_battery_dial", entity=form[CONF_POWER_CONTROL])
        data["kw_per_unit"] = -unit_kw if form.get("inverted") else unit_kw
    if controls := await _async_read_controls(hass, form):
        data["controls"] = controls
    return data


async def _async_read_controls(hass: HomeAssistant, form: Data) -> Data:
    controls = {key: value for key, value in form.get("controls", {}).items() if value}
    for entity_id in filter(None, map(controls.get, ("charge_power", "discharge_power"))):
        if (state := hass.states.get(entity_id)) is None or not kw_per_unit(state):
            raise InputError("bad_battery_power", entity=entity_id)
    if (select := controls.get("mode_select")) and not modes_of(hass.states.get(select)):
        raise InputError("no_options", entity=select)
    if controls.get("grid_setpoint") and CONF_POWER_CONTROL not in form:
        raise InputError("grid_setpoint_needs_number")
    if actions := {key: x for key, x in form.get("mode_actions", {}).items() if x}:
        try:
            for own in actions.values():
                await async_validated(hass, own)
        except (Invalid, HomeAssistantError) as err:
            raise InputError("bad_mode_actions", error=str(err)) from err
        controls["mode_actions"] = actions
    return controls
