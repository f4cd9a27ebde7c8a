"""Sets up a home and its tariff, and changes them later."""

from typing import cast, override

import probatio
from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    SOURCE_USER,
    ConfigEntry,
    ConfigFlowResult,
    ConfigSubentryFlow,
    FlowType,
    OptionsFlow,
    SubentryFlowContext,
)
from homeassistant.core import callback
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional, Required

from .const import (
    CONF_BELOW_BASELINE_PEAK,
    CONF_SIDEBAR,
    CONF_WEIGHTS,
    DOMAIN,
    SUBENTRY_APPLIANCE,
    SUBENTRY_INVITATION,
    SUBENTRY_NEIGHBOURHOOD,
)
from .devices.registry import KINDS
from .exceptions import InputError
from .flows.charges import ChargeSteps
from .flows.discovery import FOUND, Found, async_found_devices
from .flows.fields import choice, folded, named, number
from .flows.forms import Data, Schema, option_label, show
from .flows.home import HOME_KEYS, home_schema, home_values, read_home_form
from .flows.neighbourhood import InvitationFlow, NeighbourhoodFlow
from .flows.tariff import TariffSteps
from .scheduling.goals import GOAL_WEIGHTS
from .settings.home import DEFAULT_OPTIONS, Goal
from .settings.tariff_shapes import CHARGE_BY_COUNTRY
from .sources.dashboard import async_dashboard

_MOST_OFFERED = 12
_OTHER, _LATER = "other", "later"
_ADD_DEVICE = "add_device"
# The steps of Reconfigure.
PARTS = ("tariff", "export", "charge_shapes", "charges", "home")
_PART, _PLANNING = "part", "planning"


class PlateauConfigFlow(TariffSteps, ChargeSteps, domain=DOMAIN):
    """The flow that asks for the home, its prices, and any export prices and other charges."""

    VERSION = 1

    _name: str
    _adds_device = False
    _offered: dict[str, Found]
    _first: Found | None = None

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:
        return PlateauOptionsFlow()

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        return {
            **{key: x.flow for kind in KINDS for key, x in kind.subentries.items()},
            SUBENTRY_NEIGHBOURHOOD: NeighbourhoodFlow,
            SUBENTRY_INVITATION: InvitationFlow,
        }

    @override
    async def async_step_user(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._home_step("user", user_input)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self.async_show_menu(step_id="reconfigure", menu_options=list(PARTS))

    async def async_step_home(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._home_step("home", user_input)

    async def _home_step(self, step_id: str, form: Data | None) -> ConfigFlowResult:
        entry = self._entry
        schema = home_schema(self.hass, entry.options if entry else {})
        if entry:
            known = {"name": entry.title, **entry.data}
        else:
            known = (await async_dashboard(self.hass)).home()
            schema |= {Optional(x): BooleanSelector() for x in ("watch_only", _ADD_DEVICE)}
            # The sections stay last.
            schema = dict(sorted(schema.items(), key=lambda item: isinstance(item[1], section)))
        if form is None:
            return await show(self, step_id, schema, home_values(known) | {_ADD_DEVICE: True})
        try:
            sections = ("metering", "phases") if "meter" in form else ("phases",)
            shown = {name: home_values(known)[name] for name in sections}
            if form.get("meter") != known.get("meter") and not entry:
                # What the dashboard adds to its own meter must not be added to another.
                shown.get("metering", {}).pop("more_meters", None)
            self._name, self._data = read_home_form(self.hass, shown | form, entry)
        except InputError as error:
            return await show(self, step_id, schema, form, error)
        if entry is None:
            self._adds_device = form.get(_ADD_DEVICE, False)
            self._data |= {"watch_only": True} if form.get("watch_only") else {}
            return await self.async_step_tariff()
        kept = {key: value for key, value in entry.data.items() if key not in HOME_KEYS}
        return self.async_update_and_abort(entry, title=self._name, data=kept | self._data)

    @override
    async def _save(self, key: str, value: Data) -> ConfigFlowResult:
        if entry := self._entry:
            return self.async_update_and_abort(entry, data_updates={key: value})
        self._data[key] = value
        if not self._wanted and self._adds_device:
            return await self.async_step_first_device()
        if not self._wanted:
            return self.async_create_entry(title=self._name, data=self._data)
        if self._wanted.pop(0) == "has_export":
            return await self.async_step_export()
        if self.hass.config.country in CHARGE_BY_COUNTRY:
            return await self.async_step_charge_shapes()
        return await self.async_step_charges()

    async def async_step_first_device(self, user_input: Data | None = None) -> ConfigFlowResult:
        """Offer the devices found in the home. The chosen one's flow starts after saving."""
        if user_input is not None:
            self._first = self._offered.get(user_input["device"])
            return self.async_create_entry(title=self._name, data=self._data)
        other, later = [await option_label(self.hass, "first_device", x) for x in (_OTHER, _LATER)]
        found = async_found_devices(self.hass)[:_MOST_OFFERED]
        self._offered = {str(number): x for number, x in enumerate(found)}
        self._offered[_OTHER] = Found(SUBENTRY_APPLIANCE, other, {"device": None})
        labels = {key: x.name for key, x in self._offered.items()} | {_LATER: later}
        schema = {Required("device", default=next(iter(labels))): named(labels, listed=True)}
        return await show(self, "first_device", schema, None)

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        if first := self._first:
            context = cast("SubentryFlowContext", {"source": SOURCE_USER, FOUND: first.values})
            handler = (result["result"].entry_id, first.kind)
            step = await self.hass.config_entries.subentries.async_init(handler, context=context)
            result["next_flow"] = (FlowType.CONFIG_SUBENTRIES_FLOW, step["flow_id"])
        return result


class PlateauOptionsFlow(OptionsFlow):
    """The choice of what to change. All but the planning settings are Reconfigure's forms."""

    async def async_step_init(self, user_input: Data | None = None) -> ConfigFlowResult:
        if user_input is None:
            schema = {Optional(_PART): choice(_PART, (*PARTS, _PLANNING), listed=True)}
            return await show(self, "init", schema, {_PART: PARTS[0]}, takes_more=True)
        if _PART not in user_input:
            # Scripts send the planning settings straight to this step.
            options = probatio.Schema(_options_schema(self.config_entry))(user_input)
            return await self.async_step_planning(options)
        if user_input[_PART] == _PLANNING:
            return await self.async_step_planning()
        flows, entry_id = self.hass.config_entries.flow, self.config_entry.entry_id
        menu = await flows.async_init(
            DOMAIN, context={"source": SOURCE_RECONFIGURE, "entry_id": entry_id}
        )
        await flows.async_configure(menu["flow_id"], {"next_step_id": user_input[_PART]})
        result = self.async_abort(reason="reconfigure")
        result["next_flow"] = (FlowType.CONFIG_FLOW, menu["flow_id"])
        return result

    async def async_step_planning(self, user_input: Data | None = None) -> ConfigFlowResult:
        entry = self.config_entry
        if user_input is None:
            return await show(self, _PLANNING, _options_schema(entry), entry.options)
        weights, goal = user_input.get(CONF_WEIGHTS), entry.data["goal"]
        weights = weights if any((weights or {}).values()) else None
        if weights and weights != entry.options.get(CONF_WEIGHTS):
            goal = Goal.CUSTOM.value
        elif not weights and goal == Goal.CUSTOM:
            goal = Goal.BALANCED.value
        data = {**entry.data, "goal": goal}
        self.hass.config_entries.async_update_entry(entry, data=data, options=user_input)
        return self.async_create_entry(data=user_input)


def _options_schema(entry: ConfigEntry) -> Schema:
    now = {**DEFAULT_OPTIONS, **entry.options}
    required = {
        "slot_minutes": choice("slot_minutes", ("5", "15", "30", "60")),
        "horizon_hours": number(24, 48, "h", whole=True),
        "time_limit_seconds": number(1, 300, "s", whole=True),
    }
    weights: Schema = {Optional(term): number(0, 1000) for term in GOAL_WEIGHTS[Goal.BALANCED]}
    weights[Optional("goal_programming")] = BooleanSelector()
    return {
        Required(CONF_SIDEBAR, default=now.get(CONF_SIDEBAR, True)): BooleanSelector(),
        **{Required(key, default=now[key]): field for key, field in required.items()},
        Optional(CONF_BELOW_BASELINE_PEAK): BooleanSelector(),
        Optional("ramp_kw"): number(0.1, 1000, "kW"),
        Optional(CONF_WEIGHTS): folded(weights),
    }
