"""The home's own form, and the state and menus that all steps of its flow share."""

from abc import abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
)
from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import TextSelector
from probatio import Optional, Required

from ..const import CONF_CHARGES, CONF_WEIGHTS, DOMAIN
from ..control.adapters.entities import BINARY_DOMAINS, NUMBER_DOMAINS
from ..control.adapters.home import phase_kw
from ..devices.appliance.config import PHASES, check_limit
from ..entry import read_home
from ..exceptions import InputError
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
type Step = Callable[[], Awaitable[ConfigFlowResult]]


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


class HomeSteps(ConfigFlow):
    """The home so far, and menus that either confirm a form or go back to it with its values."""

    _go_on: Step
    _go_back: Step

    def __init__(self) -> None:
        self._data: Data = {}
        # The optional parts of set-up that the user has asked for, and that are still to come.
        self._wanted: list[str] = []

    @property
    def _entry(self) -> ConfigEntry | None:
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    @property
    def _stored(self) -> Mapping[str, Any]:
        return self._entry.data if self._entry else self._data

    @abstractmethod
    async def _save(self, key: str, value: Data) -> ConfigFlowResult:
        """Store one part of the home's data, and go on to the next part."""

    def _ask(self, step_id: str, go_on: Step, go_back: Step, **texts: str) -> ConfigFlowResult:
        self._go_on, self._go_back, self._texts = go_on, go_back, texts
        return self._menu(step_id)

    def _menu(self, step_id: str) -> ConfigFlowResult:
        options = ["confirm", "back"] if step_id == "week" else ["back", "confirm"]
        return self.async_show_menu(
            step_id=step_id, menu_options=options, description_placeholders=self._texts
        )

    async def async_step_week(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self._menu("week")

    async def async_step_unusual_price(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self._menu("unusual_price")

    async def async_step_confirm(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._go_on()

    async def async_step_back(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._go_back()

    async def _unless_unusual(
        self, price: float | None, per: str, go_on: Step, go_back: Step
    ) -> ConfigFlowResult:
        """Go on, but first ask the user to confirm `price`, unless it is None."""
        if price is None:
            return await go_on()
        shown = f"{price:g} {self.hass.config.currency}/{per}"
        return self._ask("unusual_price", go_on, go_back, price=shown)
