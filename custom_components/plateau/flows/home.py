"""The forms of the home and of its planning options."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import TextSelector
from probatio import Optional, Required

from ..const import CONF_CHARGES, CONF_WEIGHTS
from ..control.adapters.entities import BINARY_DOMAINS, NUMBER_DOMAINS
from ..control.adapters.home import phase_kw
from ..devices.appliance.config import PHASES
from ..entry import read_home
from ..exceptions import InputError
from ..settings.checks import check_limit
from ..settings.home import Goal, MeterKind, goals_for
from ..sources.readings import check_sensor
from .fields import (
    METER_UNITS,
    POWER_UNITS,
    Data,
    Schema,
    check_meters,
    choice,
    clean_name,
    entity,
    folded,
    measuring,
    number,
)

_METERING_KEYS = (
    "meter_kind",
    "more_meters",
    "export_meter",
    "more_export_meters",
    "export_limit_kw",
    "limit_entity",
    "reduced_limit_kw",
)
_PHASE_SENSORS = tuple(f"{phase}_sensor" for phase in PHASES)
_SECTIONS = {"metering": _METERING_KEYS, "phases": (*_PHASE_SENSORS, "fuse_amps")}
HOME_KEYS = ("meter", "limit_kw", "goal", *_METERING_KEYS, *_SECTIONS["phases"])


def home_schema(hass: HomeAssistant, options: Mapping[str, Any]) -> Schema:
    """Return the home's fields."""
    goals = goals_for(options.get(CONF_WEIGHTS))
    return {
        Required("name", default=hass.config.location_name): TextSelector(),
        Optional("meter"): measuring(METER_UNITS),
        Optional("limit_kw"): number(0.5, 1000, "kW"),
        Required("goal", default=Goal.BALANCED.value): choice("goal", goals, listed=True),
        Optional("metering"): folded(
            {
                Optional("meter_kind"): choice("meter_kind", (kind.value for kind in MeterKind)),
                Optional("more_meters"): measuring(METER_UNITS, multiple=True),
                Optional("export_meter"): measuring(METER_UNITS),
                Optional("more_export_meters"): measuring(METER_UNITS, multiple=True),
                Optional("export_limit_kw"): number(0, 1000, "kW"),
                Optional("limit_entity"): entity(["sensor", *NUMBER_DOMAINS, *BINARY_DOMAINS]),
                Optional("reduced_limit_kw"): number(0, 1000, "kW"),
            }
        ),
        Optional("phases"): folded(
            {
                **{Optional(key): measuring(("A", *POWER_UNITS)) for key in _PHASE_SENSORS},
                Optional("fuse_amps"): number(6, 1000, "A"),
            }
        ),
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
    if (
        entry
        and "capacity" in entry.data.get(CONF_CHARGES, {})
        and "meter" in entry.data
        and "meter" not in form
    ):
        raise InputError("capacity_needs_meter")
    _check_limit_entity(hass, form)
    if entry and "limit_kw" in form:
        for appliance in read_home(entry).appliances.values():
            check_limit(appliance, form["limit_kw"])
    return clean_name(form["name"]), {key: value for key, value in form.items() if key in HOME_KEYS}
