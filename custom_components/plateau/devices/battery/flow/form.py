"""The battery's form, and the data that it stands for."""

import probatio
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.selector import ActionSelector, BooleanSelector, TextSelector
from probatio import Invalid, Optional, Required

from ....const import CONF_POWER_CONTROL, CONF_POWER_CONTROL_MINUTES
from ....control.adapters.calls import async_validated
from ....control.adapters.entities import NUMBER_DOMAINS, PRESS_DOMAINS, SELECT_DOMAINS, modes_of
from ....exceptions import InputError
from ....flows import fields
from ....flows.forms import Data, Schema, check_meters
from ....sources.readings import check_percentage, check_sensor, kw_per_unit
from ..config import BatteryMode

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


def battery_schema(hass: HomeAssistant, name: str, values: Data) -> Schema:
    """Return the fields. A section is open if it has values."""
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
        Optional("controls"): fields.folded(
            fields.optional(_CONTROLS), collapsed=not values.get("controls")
        ),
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


def with_section(hass: HomeAssistant, values: Data) -> Data:
    """Return flat values, with those of the last section also nested under it."""
    keys = map(str, _more_fields(hass))
    return values | {_MORE: {key: values[key] for key in keys if key in values}}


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
