"""Sets up a home and its tariff, and changes them later."""

from __future__ import annotations

from typing import Any

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    ConfigEntry,
    ConfigFlow,
    ConfigFlowResult,
    ConfigSubentryFlow,
    OptionsFlow,
)
from homeassistant.core import callback
from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional

from .const import DOMAIN, SUBENTRY_APPLIANCE, SUBENTRY_BATTERY
from .flows.appliance import ApplianceFlow
from .flows.battery import BatteryFlow
from .flows.charges import charges_schema, read_charges
from .flows.fields import Data, show
from .flows.home import PlanningOptionsFlow, home_schema, read_home_form
from .flows.tariff import TARIFF_FORMS
from .problems import InputError


class PlateauConfigFlow(ConfigFlow, domain=DOMAIN):
    """The home, then the kind of tariff, then its prices."""

    VERSION = 1

    def __init__(self) -> None:
        self._name = ""
        self._data: Data = {}

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:
        return PlanningOptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        return {SUBENTRY_APPLIANCE: ApplianceFlow, SUBENTRY_BATTERY: BatteryFlow}

    @property
    def _entry(self) -> ConfigEntry | None:
        return self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None

    async def async_step_user(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._home_step("user", user_input)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self.async_show_menu(
            step_id="reconfigure", menu_options=["home", "tariff", "charges"]
        )

    async def async_step_home(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._home_step("home", user_input)

    async def async_step_tariff(self, user_input: Data | None = None) -> ConfigFlowResult:
        return self.async_show_menu(step_id="tariff", menu_options=list(TARIFF_FORMS))

    async def async_step_flat(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._tariff_step("flat", user_input)

    async def async_step_time_of_use(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._tariff_step("time_of_use", user_input)

    async def async_step_entity(self, user_input: Data | None = None) -> ConfigFlowResult:
        return await self._tariff_step("entity", user_input)

    async def _home_step(self, step_id: str, form: Data | None) -> ConfigFlowResult:
        entry = self._entry
        schema = home_schema(self.hass, entry.options if entry else {})
        if form is None:
            return await show(
                self, step_id, schema, {"name": entry.title, **entry.data} if entry else {}
            )
        try:
            self._name, self._data = read_home_form(self.hass, form, entry)
            self._refuse_same_name()
        except InputError as error:
            return await show(self, step_id, schema, form, error)
        if entry is None:
            return await self.async_step_tariff()
        kept = {key: value for key, value in entry.data.items() if key not in schema}
        return self.async_update_and_abort(entry, title=self._name, data=kept | self._data)

    def _refuse_same_name(self) -> None:
        for other in self._async_current_entries():
            if other is not self._entry and other.title.casefold() == self._name.casefold():
                raise InputError("name_taken", taken=self._name)

    async def _tariff_step(self, kind: str, form: Data | None) -> ConfigFlowResult:
        entry, schema = self._entry, TARIFF_FORMS[kind].schema(self.hass)
        if entry is None:
            schema[Optional("has_charges")] = BooleanSelector()
        if form is None:
            stored: dict[str, Any] = entry.data["tariff"] if entry else {}
            return await show(self, kind, schema, stored if stored.get("type") == kind else None)
        try:
            tariff = {"type": kind, **TARIFF_FORMS[kind].read(self.hass, form)}
        except InputError as error:
            return await show(self, kind, schema, form, error)
        if entry:
            return self.async_update_and_abort(entry, data_updates={"tariff": tariff})
        self._data["tariff"] = tariff
        if tariff.pop("has_charges", False):
            return await self.async_step_charges()
        return self.async_create_entry(title=self._name, data=self._data)

    async def async_step_charges(self, user_input: Data | None = None) -> ConfigFlowResult:
        entry, schema = self._entry, charges_schema(self.hass)
        if user_input is None:
            return await show(self, "charges", schema, entry.data.get("charges") if entry else {})
        try:
            charges = read_charges(user_input)
        except InputError as error:
            return await show(self, "charges", schema, user_input, error)
        if entry:
            return self.async_update_and_abort(entry, data_updates={"charges": charges})
        return self.async_create_entry(title=self._name, data={**self._data, "charges": charges})
