"""The forms of the home and of its planning options."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import TextSelector
from probatio import Optional, Required

from ..const import (
    CONF_CAPACITY,
    CONF_CHARGES,
    CONF_EXPORT_LIMIT_KW,
    CONF_EXPORT_METER,
    CONF_FUSE_AMPS,
    CONF_GOAL,
    CONF_LIMIT_ENTITY,
    CONF_LIMIT_KW,
    CONF_METER,
    CONF_METER_KIND,
    CONF_METERING,
    CONF_MORE_EXPORT_METERS,
    CONF_MORE_METERS,
    CONF_PHASES,
    CONF_REDUCED_LIMIT_KW,
    CONF_WEIGHTS,
)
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
    CONF_METER_KIND,
    CONF_MORE_METERS,
    CONF_EXPORT_METER,
    CONF_MORE_EXPORT_METERS,
    CONF_EXPORT_LIMIT_KW,
    CONF_LIMIT_ENTITY,
    CONF_REDUCED_LIMIT_KW,
)
_PHASE_SENSORS = tuple(f"{phase}_sensor" for phase in PHASES)
_SECTIONS = {CONF_METERING: _METERING_KEYS, CONF_PHASES: (*_PHASE_SENSORS, CONF_FUSE_AMPS)}
HOME_KEYS = ("meter", CONF_LIMIT_KW, "goal", *_METERING_KEYS, *_SECTIONS[CONF_PHASES])


def home_schema(hass: HomeAssistant, options: Mapping[str, Any]) -> Schema:
    """Return the home's fields."""
    goals = goals_for(options.get(CONF_WEIGHTS))
    return {
        Required("name", default=hass.config.location_name): TextSelector(),
        Optional(CONF_METER): measuring(METER_UNITS),
        Optional(CONF_LIMIT_KW): number(0.5, 1000, "kW"),
        Required(CONF_GOAL, default=Goal.BALANCED.value): choice("goal", goals, listed=True),
        Optional(CONF_METERING): folded(
            {
                Optional(CONF_METER_KIND): choice("meter_kind", (kind.value for kind in MeterKind)),
                Optional(CONF_MORE_METERS): measuring(METER_UNITS, multiple=True),
                Optional(CONF_EXPORT_METER): measuring(METER_UNITS),
                Optional(CONF_MORE_EXPORT_METERS): measuring(METER_UNITS, multiple=True),
                Optional(CONF_EXPORT_LIMIT_KW): number(0, 1000, "kW"),
                Optional(CONF_LIMIT_ENTITY): entity(["sensor", *NUMBER_DOMAINS, *BINARY_DOMAINS]),
                Optional(CONF_REDUCED_LIMIT_KW): number(0, 1000, "kW"),
            }
        ),
        Optional(CONF_PHASES): folded(
            {
                **{Optional(key): measuring(("A", *POWER_UNITS)) for key in _PHASE_SENSORS},
                Optional(CONF_FUSE_AMPS): number(6, 1000, "A"),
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
    if bool(sensors) != (CONF_FUSE_AMPS in form):
        raise InputError("phases_incomplete")
    for state in filter(None, map(hass.states.get, sensors)):
        if state.state not in (STATE_UNAVAILABLE, STATE_UNKNOWN) and phase_kw(state) is None:
            raise InputError("not_a_current", entity=state.entity_id)


def _check_limit_entity(hass: HomeAssistant, form: Data) -> None:
    entity_id = form.get(CONF_LIMIT_ENTITY, "")
    is_binary = entity_id.partition(".")[0] in BINARY_DOMAINS
    if is_binary != (CONF_REDUCED_LIMIT_KW in form):
        raise InputError("reduced_limit_incomplete")
    if not is_binary:
        check_sensor(hass.states.get(entity_id), may_be_energy=False)


def read_home_form(hass: HomeAssistant, form: Data, entry: ConfigEntry | None) -> tuple[str, Data]:
    """Return the home's name and data, or raise InputError."""
    form = form | form.get(CONF_METERING, {}) | form.get(CONF_PHASES, {})
    _check_phases(hass, form)
    for key in ("meter", CONF_EXPORT_METER):
        check_meters(hass, form, key)
    if (
        entry
        and CONF_CAPACITY in entry.data.get(CONF_CHARGES, {})
        and CONF_METER in entry.data
        and CONF_METER not in form
    ):
        raise InputError("capacity_needs_meter")
    _check_limit_entity(hass, form)
    if entry and CONF_LIMIT_KW in form:
        for appliance in read_home(entry).appliances.values():
            check_limit(appliance, form[CONF_LIMIT_KW])
    return clean_name(form["name"]), {key: value for key, value in form.items() if key in HOME_KEYS}
