"""Adds and changes the solar panels."""

import re
from typing import override

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.helpers.selector import TextSelector
from homeassistant.util import dt as dt_util
from probatio import Optional

from ...control.adapters.entities import NUMBER_DOMAINS
from ...exceptions import InputError
from ...flows.fields import METER_UNITS, entity, folded, measuring, named, number
from ...flows.forms import Data, SubentryFlow, check_meters, option_label, show
from ...settings.parsing import parse_number
from ...sources.dashboard import async_dashboard
from ...sources.solar import async_forecast_entries, from_attributes

_BRIGHTEST = 1500


class SolarFlow(SubentryFlow):
    """The solar panels' form. Its sources are added up, so each roof can have its own."""

    max_count, too_many = 1, "one_solar"

    @override
    async def _first_step(self, step_id: str, form: Data | None) -> SubentryFlowResult:
        providers, old = await async_forecast_entries(self.hass), self._old
        forecasts = {Optional("forecast_entries"): named(providers, multiple=True)}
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
            **(forecasts if providers else {}),
            Optional("entities"): entity("sensor", multiple=True),
            Optional("meter"): measuring(METER_UNITS),
            Optional("more_meters"): measuring(METER_UNITS, multiple=True),
            Optional("export_control"): entity(NUMBER_DOMAINS),
            Optional("model"): folded(model),
        }
        if form is None:
            values = dict(old.data) if old else (await async_dashboard(self.hass)).solar()
            typed = " ".join(f"{watts:g}" for watts in values.get("irradiance", ()))
            values["model"] = values | {"irradiance": typed}
            return await show(self, step_id, schema, values)
        try:
            data = self._read(form)
        except InputError as error:
            return await show(self, step_id, schema, form, error)
        title = old.title if old else await option_label(self.hass, "title", "solar")
        return self._save(title, data)

    def _read(self, form: Data) -> Data:
        data: Data = {key: x for key, x in form.items() if key != "model"} | form.get("model", {})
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
    """Read 24 numbers. Commas are decimal marks if spaces or semicolons separate the numbers."""
    words = [word for word in re.split(r"[\s;]+", text.strip("[]").replace(", ", " ")) if word]
    words = words if len(words) > 1 else text.strip("[]").split(",")
    try:
        watts = [parse_number(word.rstrip(",")) for word in words]
    except ValueError:
        watts = []
    if len(watts) != 24 or not all(0 <= value <= _BRIGHTEST for value in watts):
        raise InputError("bad_irradiance", count=len(watts), limit=_BRIGHTEST)
    return watts
