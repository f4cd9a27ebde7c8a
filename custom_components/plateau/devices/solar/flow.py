"""Adds and changes the solar panels."""

import re

from homeassistant.config_entries import ConfigSubentry, ConfigSubentryFlow, SubentryFlowResult
from homeassistant.helpers.selector import TextSelector
from homeassistant.util import dt as dt_util
from probatio import Optional

from ...const import (
    CONF_AREA_M2,
    CONF_AZIMUTH,
    CONF_EFFICIENCY_PERCENT,
    CONF_ENTITIES,
    CONF_EXPORT_CONTROL,
    CONF_FORECAST_ENTRIES,
    CONF_IRRADIANCE,
    CONF_KWP,
    CONF_LOSS_PERCENT,
    CONF_METER,
    CONF_MODEL,
    CONF_MORE_METERS,
    CONF_TILT,
    SUBENTRY_SOLAR,
)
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
            Optional(CONF_KWP): number(0.1, 1000, "kWp"),
            Optional(CONF_TILT): number(0, 90, "°"),
            Optional(CONF_AZIMUTH): number(0, 360, "°"),
            Optional(CONF_AREA_M2): number(0.1, 10_000, "m²"),
            Optional(CONF_EFFICIENCY_PERCENT): number(1, 100, "%"),
            Optional(CONF_LOSS_PERCENT): number(0, 99, "%"),
            Optional(CONF_IRRADIANCE): TextSelector({"multiline": True}),
        }
        schema = {
            **(
                {Optional(CONF_FORECAST_ENTRIES): named(providers, multiple=True)}
                if providers
                else {}
            ),
            Optional(CONF_ENTITIES): sensors(),
            Optional(CONF_METER): measuring(METER_UNITS),
            Optional(CONF_MORE_METERS): measuring(METER_UNITS, multiple=True),
            Optional(CONF_EXPORT_CONTROL): entity(NUMBER_DOMAINS),
            Optional(CONF_MODEL): folded(model),
        }
        if form is None:
            values = dict(old.data) if old else (await async_dashboard(self.hass)).solar()
            typed = " ".join(f"{watts:g}" for watts in values.get(CONF_IRRADIANCE, ()))
            return await show(
                self, step_id, schema, {**values, CONF_MODEL: {**values, CONF_IRRADIANCE: typed}}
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
            CONF_MODEL, {}
        )
        check_meters(self.hass, data, CONF_METER)
        for entity_id in data.get(CONF_ENTITIES, ()):
            state = self.hass.states.get(entity_id)
            if not state or not from_attributes(state.attributes, dt_util.get_default_time_zone()):
                raise InputError("no_solar_forecast", entity=entity_id)
        typed = data.pop(CONF_IRRADIANCE, "").strip()
        if typed or CONF_AREA_M2 in data:
            data[CONF_IRRADIANCE] = _read_irradiance(typed)
            if CONF_AREA_M2 not in data:
                raise InputError("needs_area")
        if not any(
            data.get(key)
            for key in (CONF_FORECAST_ENTRIES, CONF_ENTITIES, CONF_IRRADIANCE, CONF_KWP)
        ):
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
