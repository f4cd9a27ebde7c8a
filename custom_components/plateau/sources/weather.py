"""Asks weather entities for their forecasts."""

import asyncio
import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import datetime, time, tzinfo
from typing import Any, override

import numpy as np
from homeassistant.components.weather.const import WeatherEntityFeature
from homeassistant.const import ATTR_ENTITY_ID, ATTR_SUPPORTED_FEATURES
from homeassistant.core import HomeAssistant, State
from homeassistant.util import dt as dt_util

from ..devices.solar.config import SolarConfig
from ..settings.home import HomeConfig
from ..state.codec import decode
from ..timeline import DAY, HOUR, MINUTE, Period, Span, instant
from .cache import CachedSource
from .outdoors import Outdoors
from .prices.lists import read_moment
from .solar_model import from_peak_power
from .temperatures import temperature_c, to_celsius, unit_of

_LOGGER = logging.getLogger(__name__)

_ASKED_EVERY = 55 * MINUTE
_SAVED_EVERY = 6 * HOUR
_TIMEOUT_SECONDS = 10
_KINDS = {
    WeatherEntityFeature.FORECAST_HOURLY: "hourly",
    WeatherEntityFeature.FORECAST_TWICE_DAILY: "twice_daily",
    WeatherEntityFeature.FORECAST_DAILY: "daily",
}
_COLDEST_AT, _WARMEST_AT = time(5), time(15)
# It stands in for the sun on the windows of a home without panels.
_WINDOWS = SolarConfig(kwp=1, tilt=60)

type Row = Mapping[str, Any]


class WeatherSource(CachedSource):
    """The forecast of each zone's weather entity. One that drops out keeps its last."""

    def __init__(self, hass: HomeAssistant, entry_id: str, home: HomeConfig) -> None:
        super().__init__(hass, entry_id, "weather")
        self._zone = home.zone
        self._known = {zone.weather: Outdoors() for zone in home.zones}
        self._asked_at: dict[str, datetime] = {}
        self._save_at = dt_util.utcnow()

    @override
    def _to_store(self) -> object:
        return {entity_id: known.forecast for entity_id, known in self._known.items()}

    @override
    def _restore(self, data: object) -> None:
        for entity_id, points in decode(dict[str, list[list[float]]], data).items():
            if entity_id in self._known:
                self._known[entity_id] = Outdoors(forecast=[(at, c) for at, c in points])

    def outdoors(self, entity_id: str) -> Outdoors:
        now_c = temperature_c(self._hass, self._hass.states.get(entity_id))
        return replace(self._known[entity_id], now_c=now_c)

    async def async_poll(self) -> None:
        now = dt_util.utcnow()
        for entity_id, known in self._known.items():
            state, asked_at = self._hass.states.get(entity_id), self._asked_at.get(entity_id)
            if state is None or (asked_at and now < asked_at + _ASKED_EVERY):
                continue
            kind, rows = await self._async_ask(state)
            points = sorted(self._points(kind, rows, unit_of(self._hass, state)))
            if points or not kind:
                self._asked_at[entity_id] = now
            clouds = (
                (read_moment(x.get("datetime"), self._zone), x.get("cloud_coverage")) for x in rows
            )
            sun = sun_on_windows(self._hass, Period(now, now + 2 * DAY), self._zone, clouds)
            self._known[entity_id] = Outdoors(forecast=points or known.forecast, sun=sun)
            if points and now >= self._save_at:
                self._save_at = now + _SAVED_EVERY
                self._async_save_soon()

    async def _async_ask(self, state: State) -> tuple[str | None, list[Row]]:
        features = state.attributes.get(ATTR_SUPPORTED_FEATURES, 0) * (state.domain == "weather")
        if (kind := next((x for flag, x in _KINDS.items() if features & flag), None)) is None:
            return None, []
        data = {ATTR_ENTITY_ID: state.entity_id, "type": kind}
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                answer: Any = await self._hass.services.async_call(
                    "weather", "get_forecasts", data, blocking=True, return_response=True
                )
            return kind, [x for x in answer[state.entity_id]["forecast"] if isinstance(x, Mapping)]
        except Exception as err:  # Providers raise all sorts while they are not loaded.
            _LOGGER.debug("No forecast from %s: %r", state.entity_id, err)
            return kind, []

    def _points(
        self, kind: str | None, rows: list[Row], unit: str
    ) -> Iterator[tuple[float, float]]:
        for row in rows:
            if (at := read_moment(row.get("datetime"), self._zone)) is None:
                continue
            moments = {"temperature": at}
            if kind == "daily":
                day = at.astimezone(self._zone).date()
                clocks = {"templow": _COLDEST_AT, "temperature": _WARMEST_AT}
                moments = {key: instant(day, x, self._zone) for key, x in clocks.items()}
            elif kind == "twice_daily":
                # The day's highest and the night's lowest both come late in their half.
                moments = {"temperature": at + 9 * HOUR}
            for key, moment in moments.items():
                if (celsius := to_celsius(row.get(key), unit)) is not None:
                    yield moment.timestamp(), celsius


def sun_on_windows(
    hass: HomeAssistant,
    period: Period,
    zone: tzinfo,
    clouds: Iterable[tuple[datetime | None, object]],
) -> list[Span]:
    """Return the sunshine of a day of average cloud, scaled to the cover at some times, in %."""
    sun = from_peak_power(_WINDOWS, hass.config.latitude, hass.config.longitude, period, zone)
    known = sorted((at.timestamp(), x) for at, x in clouds if at and isinstance(x, int | float))
    if not known:
        return sun
    times, percent = np.array(known).T
    cover = np.interp([x.start.timestamp() for x in sun], times, percent / 100).clip(0, 1)
    # Kasten and Czeplak's share of a clear sky's irradiance, over that of average cloud.
    shares = ((1 - 0.75 * cover**3.4) / 0.7).tolist()
    return [replace(x, value=x.value * share) for x, share in zip(sun, shares, strict=True)]
