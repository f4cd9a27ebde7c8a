"""Adds and changes the solar panels."""

import re

from homeassistant.config_entries import ConfigSubentry, ConfigSubentryFlow, SubentryFlowResult
from homeassistant.helpers.selector import TextSelector
from homeassistant.util import dt as dt_util
from probatio import Optional

from ...const import SUBENTRY_SOLAR
from ...control.adapters.entities import NUMBER_DOMAINS
from ...entry import subentries
from ...exceptions import InputError
from ...flows.fields import (
    METER_UNITS,
    Data,
    check_meters,
    entity,
    folded,
    measuring,
    named,
    number,
    option_label,
    sensors,
    show,
)
from ...settings.parsing import parse_number
from ...sources.dashboard import async_dashboard
from ...sources.solar import async_forecast_entries, from_attributes

_BRIGHTEST = 1500


class SolarFlow(ConfigSubentryFlow):
    """The solar panels' form. Its sources are added up, so each roof can have its own."""

    async def async_step_user(self, user_input: Data | None = None) -> SubentryFlowResult:
        if subentries(self._get_entry(), SUBENTRY_SOLAR):
            return self.async_abort(reason="one_solar")
        return await self._step("user", user_input, None)

    async def async_step_reconfigure(self, user_input: Data | None = None) -> SubentryFlowResult:
        return await self._step("reconfigure", user_input, self._get_reconfigure_subentry())

    async def _step(
        self, step_id: str, form: Data | None, old: ConfigSubentry | None
    ) -> SubentryFlowResult:
        providers = await async_forecast_entries(self.hass)
        model = {
            Optional("kwp"): number(0.1, 1000, "kWp"),
            Optional("tilt"): number(0, 90, "°"),
            Optional("azimuth"): number(0, 360, "°"),
            Optional("area_m2"): number(0.1, 10_000, "m²"),
            Optional("efficiency_percent"): number(1, 100, "%"),
            Optional("loss_percent"): number(0, 99, "%"),
            Optional("irradiance"): TextSelector({"multiline": True}),
        }
        schema = {
            **(
                {Optional("forecast_entries"): named(providers, multiple=True)} if providers else {}
            ),
            Optional("entities"): sensors(),
            Optional("meter"): measuring(METER_UNITS),
            Optional("more_meters"): measuring(METER_UNITS, multiple=True),
            Optional("export_control"): entity(NUMBER_DOMAINS),
            Optional("model"): folded(model),
        }
        if form is None:
            values = dict(old.data) if old else (await async_dashboard(self.hass)).solar()
            typed = " ".join(f"{watts:g}" for watts in values.get("irradiance", ()))
            return await show(
                self, step_id, schema, {**values, "model": {**values, "irradiance": typed}}
            )
        try:
            data = self._read(form)
        except InputError as error:
            return await show(self, step_id, schema, form, error)
        if old:
            return self.async_update_and_abort(self._get_entry(), old, data=data)
        return self.async_create_entry(
            title=await option_label(self.hass, "title", "solar"), data=data
        )

    def _read(self, form: Data) -> Data:
        data: Data = {key: value for key, value in form.items() if key != "model"} | form.get(
            "model", {}
        )
        check_meters(self.hass, data, "meter")
        for entity_id in data.get("entities", ()):
            state = self.hass.states.get(entity_id)
            if not state or not from_attributes(state.attributes, dt_util.get_default_time_zone()):
                raise InputError("no_solar_forecast", entity=entity_id)
        typed = data.pop("irradiance", "").strip()
        if typed or "area_m2" in data:
            data["irradiance"] = _read_irradiance(typed)
            if "area_m2" not in data:
                raise InputError("needs_area")
        if not any(data.get(key) for key in ("forecast_entries", "entities", "irradiance", "kwp")):
            raise InputError("no_solar_source")
        return data


def _read_irradiance(text: str) -> list[float]:
    """Read 24 numbers. A comma parts them, unless spaces or semicolons already do."""
    words = [word for word in re.split(r"[\s;]+", text.strip("[]").replace(", ", " ")) if word]
    try:
        watts = [
            parse_number(word.rstrip(","))
            for word in (words if len(words) > 1 else text.strip("[]").split(","))
        ]
    except ValueError:
        watts = []
    if len(watts) != 24 or not all(0 <= value <= _BRIGHTEST for value in watts):
        raise InputError("bad_irradiance", count=len(watts), limit=_BRIGHTEST)
    return watts
