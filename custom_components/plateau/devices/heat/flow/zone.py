"""Adds and changes a zone that is heated or cooled."""

from typing import override

from homeassistant.helpers.selector import BooleanSelector
from probatio import Optional, Required

from ....const import SUBENTRY_ZONE
from ....control.adapters.entities import NUMBER_DOMAINS
from ....exceptions import InputError
from ....flows.fields import TimeOfDay, as_rows, entity, number, rows, weekdays
from ....flows.forms import Data, Schema
from ....settings.parsing import parse_number, parse_time
from ....sources.readings import number as number_in
from ....sources.temperatures import to_celsius
from ..config import MAX_COMFORT_PERIODS, RELAY_DOMAINS, Band
from .steps import HeatFlow, as_shown, check_temperature, degrees

# Default offsets from the normal temperature: setback, preheating or precooling, and when away.
_USUAL_LESS_K, _USUAL_MORE_K, _USUAL_AWAY_K = 1.0, 1.5, 4.0
_COLDEST_C, _WARMEST_C = 5, 35


class ZoneFlow(HeatFlow):
    """The forms of a zone."""

    kind = SUBENTRY_ZONE
    control_domains = ("climate", *NUMBER_DOMAINS, *RELAY_DOMAINS)

    @override
    def _device_fields(self) -> Schema:
        return {
            Required("weather"): entity(["weather", "sensor"]),
            Required("cools", default=False): BooleanSelector(),
            Required("is_heat_pump", default=True): BooleanSelector(),
        }

    @override
    def _suggested_device(self) -> Data:
        control = self._unused("climate")
        return {
            "control": control,
            "weather": min(self.hass.states.async_entity_ids("weather"), default=None),
            "cools": self.hass.states.is_state(control or "", "cool"),
        }

    @override
    def _check_device(self) -> None:
        super()._check_device()
        check_temperature(self.hass.states.get(self._data["weather"]), self._data["weather"])

    @override
    def _wish_fields(self) -> Schema:
        usual, box = self._suggested_wishes(), degrees(self.hass, _COLDEST_C, _WARMEST_C)
        times = dict.fromkeys(("not_before", "finish_by"), TimeOfDay())
        period = {**times, **dict.fromkeys(Band._fields, box)}
        schema: Schema = {Required(x, default=usual[x]): box for x in (*Band._fields, "away_c")}
        if self._domain in NUMBER_DOMAINS:
            schema[Required("normal_value", default=usual["normal_value"])] = number(-200, 200)
        if self._domain in RELAY_DOMAINS:
            schema[Optional("block_switch")] = entity(list(RELAY_DOMAINS))
        return schema | {Optional("periods"): rows("comfort", period, {"days": weekdays()})}

    @override
    def _advanced_fields(self) -> Schema:
        return {Optional("window_sensors"): entity("binary_sensor", multiple=True)}

    @override
    def _suggested_wishes(self) -> Data:
        state, unit = self._control, self.hass.config.units.temperature_unit
        set_c = to_celsius(state.attributes.get("temperature"), unit) if state else None
        sign = -1 if self._data["cools"] else 1
        normal_c = set_c if set_c and 15 <= set_c <= 30 else 24 if self._data["cools"] else 21
        ends = (normal_c - sign * _USUAL_LESS_K, normal_c + sign * _USUAL_MORE_K)
        band = Band(min(ends), normal_c, max(ends))._asdict()
        digits = 1 if unit == "°C" else 0
        shown = as_shown(self.hass, band | {"away_c": normal_c - sign * _USUAL_AWAY_K}, digits)
        return shown | {"min_minutes": 30, "normal_value": number_in(state) or 0}

    @override
    def _read_wishes(self, wishes: Data) -> Data:
        if len(periods := as_rows(wishes.pop("periods", None))) > MAX_COMFORT_PERIODS:
            raise InputError("too_many_periods", limit=MAX_COMFORT_PERIODS)
        periods = [self._read_period(row) for row in periods]
        for band in (wishes, *periods):
            lowest_c, normal_c, highest_c = (band[key] for key in Band._fields)
            if not _COLDEST_C <= lowest_c <= normal_c <= highest_c <= _WARMEST_C:
                raise InputError("bad_band")
            self._check_range(lowest_c, highest_c)
        if (wishes["away_c"] - wishes["normal_c"]) * (-1 if self._data["cools"] else 1) > 0:
            raise InputError("bad_away_temperature")
        if wishes.get("block_switch") == self._data["control"]:
            raise InputError("same_contacts")
        return wishes | ({"periods": periods} if periods else {})

    def _read_period(self, row: Data) -> Data:
        """Parse a row. The selector passes its values on as they were typed."""
        unit = self.hass.config.units.temperature_unit
        try:
            times = {x: parse_time(row[x]).isoformat() for x in ("not_before", "finish_by")}
            typed = {x: to_celsius(row[x], unit) for x in Band._fields if isinstance(row[x], str)}
            return row | times | {x: parse_number(y) for x, y in typed.items()}
        except (KeyError, ValueError) as err:
            raise InputError("bad_band") from err
