"""The form of the home, and the data that it stands for."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import TextSelector
from probatio import Optional, Required

from ..const import CONF_CHARGES, CONF_WEIGHTS, DOMAIN
from ..control.adapters.entities import BINARY_DOMAINS, NUMBER_DOMAINS
from ..control.adapters.home import phase_kw
from ..devices.appliance.config import PHASES
from ..entry import read_home
from ..exceptions import InputError
from ..settings.checks import check_limit
from ..settings.home import Goal, MeterKind, goals_for
from ..sources.readings import check_sensor
from .fields import METER_UNITS, POWER_UNITS, choice, entity, folded, measuring, number, optional
from .forms import Data, Schema, check_meters, clean_name

_PHASE_SENSORS = tuple(f"{phase}_sensor" for phase in PHASES)
_SECTIONS: dict[str, Data] = {
    "metering": {
        "meter_kind": choice("meter_kind", (kind.value for kind in MeterKind)),
        "more_meters": measuring(METER_UNITS, multiple=True),
        "export_meter": measuring(METER_UNITS),
        "more_export_meters": measuring(METER_UNITS, multiple=True),
        "export_limit_kw": number(0, 1000, "kW"),
        "limit_entity": entity(["sensor", *NUMBER_DOMAINS, *BINARY_DOMAINS]),
        "reduced_limit_kw": number(0, 1000, "kW"),
    },
    "phases": {
        **dict.fromkeys(_PHASE_SENSORS, measuring(("A", *POWER_UNITS))),
        "fuse_amps": number(6, 1000, "A"),
    },
}
HOME_KEYS = ("meter", "limit_kw", "goal", *_SECTIONS["metering"], *_SECTIONS["phases"])


def home_schema(hass: HomeAssistant, options: Mapping[str, Any]) -> Schema:
    """Return the home's fields."""
    goals = goals_for(options.get(CONF_WEIGHTS))
    return {
        Required("name", default=hass.config.location_name): TextSelector(),
        Optional("meter"): measuring(METER_UNITS),
        Optional("limit_kw"): number(0.5, 1000, "kW"),
        Required("goal", default=Goal.BALANCED.value): choice("goal", goals, listed=True),
        **{Optional(name): folded(optional(x)) for name, x in _SECTIONS.items()},
    }


def home_values(data: Data) -> Data:
    """Return stored data as the form's values."""
    return data | {
        name: {key: data[key] for key in keys if key in data} for name, keys in _SECTIONS.items()
    }


def _check_phases(hass: HomeAssistant, form: Data) -> None:
    sensors = [form[key] for key in _PHASE_SENSORS if key in form]
    if bool(sensors) != ("fuse_amps" in form):
        raise InputError("phases_incomplete")
    for state in filter(None, map(hass.states.get, sensors)):
        if state.state not in (STATE_UNAVAILABLE, STATE_UNKNOWN) and phase_kw(state) is None:
            raise InputError("not_a_current", entity=state.entity_id)


def _check_limit_entity(hass: HomeAssistant, form: Data) -> None:
    entity_id = form.get("limit_entity", "")
    is_binary = entity_id.partition(".")[0] in BINARY_DOMAINS
    if is_binary != ("reduced_limit_kw" in form):
        raise InputError("reduced_limit_incomplete")
    if not is_binary:
        check_sensor(hass.states.get(entity_id), may_be_energy=False)


def read_home_form(hass: HomeAssistant, form: Data, entry: ConfigEntry | None) -> tuple[str, Data]:
    """Return the home's name and data, or raise InputError."""
    form = form | form.get("metering", {}) | form.get("phases", {})
    _check_phases(hass, form)
    for key in ("meter", "export_meter"):
        check_meters(hass, form, key)
    stored: Mapping[str, Any] = entry.data if entry else {}
    if "capacity" in stored.get(CONF_CHARGES, {}) and "meter" in stored and "meter" not in form:
        raise InputError("capacity_needs_meter")
    _check_limit_entity(hass, form)
    if entry and "limit_kw" in form:
        for appliance in read_home(entry).appliances.values():
            check_limit(appliance, form["limit_kw"])
    others = (x for x in hass.config_entries.async_entries(DOMAIN) if x is not entry)
    return clean_name(form["name"], others), {key: x for key, x in form.items() if key in HOME_KEYS}
