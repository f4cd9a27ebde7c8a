"""The forms of the home and of its planning options."""

from collections.abc import Mapping
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigFlowResult, OptionsFlow
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import BooleanSelector, TextSelector
from probatio import Optional, Required

from ..entry import read_home
from ..scheduling.goals import GOAL_WEIGHTS
from ..settings.checks import check_limit
from ..settings.home import DEFAULT_OPTIONS, Goal, MeterKind, goals_for
from ..sources.readings import check_sensor
from .fields import Data, Schema, choice, clean_name, entity, folded, number, show

_METERING_KEYS = ("meter_kind", "export_meter")
HOME_KEYS = ("meter", "limit_kw", "goal", *_METERING_KEYS)


def home_schema(hass: HomeAssistant, options: Mapping[str, Any]) -> Schema:
    """Return the home's fields."""
    goals = goals_for(options.get("weights"))
    return {
        Required("name", default=hass.config.location_name): TextSelector(),
        Optional("meter"): entity("sensor"),
        Optional("limit_kw"): number(0.5, 1000, "kW"),
        Required("goal", default=Goal.BALANCED.value): choice("goal", goals, listed=True),
        Optional("metering"): folded(
            {
                Optional("meter_kind"): choice("meter_kind", (kind.value for kind in MeterKind)),
                Optional("export_meter"): entity("sensor"),
            }
        ),
    }


def home_values(data: Data) -> Data:
    """Return stored data as the form's values."""
    return {**data, "metering": {key: data[key] for key in _METERING_KEYS if key in data}}


def read_home_form(hass: HomeAssistant, form: Data, entry: ConfigEntry | None) -> tuple[str, Data]:
    """Return the home's name and data, or raise InputError."""
    form = form | form.get("metering", {})
    for key in ("meter", "export_meter"):
        check_sensor(hass.states.get(form.get(key, "")), may_be_energy=True)
    if entry and "limit_kw" in form:
        for appliance in read_home(entry).appliances.values():
            check_limit(appliance, form["limit_kw"])
    return clean_name(form["name"]), {key: value for key, value in form.items() if key in HOME_KEYS}


class PlanningOptionsFlow(OptionsFlow):
    """Slot length, horizon, time limit and the user's own weights."""

    async def async_step_init(self, user_input: Data | None = None) -> ConfigFlowResult:
        entry = self.config_entry
        if user_input is None:
            return await show(self, "init", _options_schema(entry), entry.options)
        weights, goal = user_input.get("weights"), entry.data["goal"]
        weights = weights if any((weights or {}).values()) else None
        if weights and weights != entry.options.get("weights"):
            goal = Goal.CUSTOM.value
        elif not weights and goal == Goal.CUSTOM:
            goal = Goal.BALANCED.value
        self.hass.config_entries.async_update_entry(
            entry, data={**entry.data, "goal": goal}, options=user_input
        )
        return self.async_create_entry(data=user_input)


def _options_schema(entry: ConfigEntry) -> Schema:
    now = {**DEFAULT_OPTIONS, **entry.options}
    fields = {
        "slot_minutes": choice("slot_minutes", ("5", "15", "30", "60")),
        "horizon_hours": number(24, 48, "h", whole=True),
        "time_limit_seconds": number(1, 300, "s", whole=True),
    }
    weights = {Optional(term): number(0, 1000) for term in GOAL_WEIGHTS[Goal.BALANCED]}
    return {
        **{Required(key, default=now[key]): field for key, field in fields.items()},
        Optional("below_habit_peak"): BooleanSelector(),
        Optional("ramp_kw"): number(0.1, 1000, "kW"),
        Optional("weights"): folded({**weights, Optional("goal_programming"): BooleanSelector()}),
    }
