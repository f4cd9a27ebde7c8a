"""The solar forecast, from any of its sources."""

import asyncio
import logging
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta, tzinfo
from itertools import chain, pairwise
from statistics import mode
from typing import Any, override

import numpy as np
from homeassistant.components.energy.websocket_api import async_get_energy_platforms
from homeassistant.const import MAJOR_VERSION, MINOR_VERSION
from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ..devices.solar.config import SolarConfig
from ..state.codec import decode, encode
from ..timeline import (
    DAY,
    HOUR,
    Period,
    Span,
    SpanSeries,
    TimeGrid,
    clip,
    instant,
    local_days,
    merge,
    without,
)
from .cache import CachedSource
from .meters.log import KEPT_FOR, STEP, PowerLog
from .prices.lists import read_moment, read_price
from .solar_model import from_peak_power

_LOGGER = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
# A forecast is used for no longer than this after it was last read.
_MAX_AGE = 4 * DAY
# To spare the disk, a forecast is saved once it is off the saved one by this share of its energy.
_NOTABLE_CHANGE = 0.1

type _Reader = Callable[[Mapping[Any, Any], tzinfo], list[Span]]


def _periods(values: Mapping[Any, Any], zone: tzinfo) -> list[Span]:
    """Read values keyed by their start. Nights may be left out, so none outlasts a step."""
    read = ((read_moment(key, zone), read_price(value, 1)) for key, value in values.items())
    points = sorted({at: value for at, value in read if at and value is not None}.items())
    steps = [later - at for (at, _), (later, _) in pairwise(points)]
    usual: timedelta = min(mode(steps), HOUR) if steps else HOUR
    return [
        Span(at, at + min(step, usual), max(0.0, value))
        for (at, value), step in zip(points, [*steps, usual], strict=False)
    ]


def from_wh(values: Mapping[Any, Any], zone: tzinfo) -> list[Span]:
    """Return kW, given each period's Wh."""
    return [replace(x, value=x.value / 1000 / (x.length / HOUR)) for x in _periods(values, zone)]


def _from_watts(values: Mapping[Any, Any], zone: tzinfo) -> list[Span]:
    return [Span(p.start, p.end, p.value / 1000) for p in _periods(values, zone)]


def _listed_in(attributes: Mapping[str, Any]) -> tuple[dict[Any, Any], _Reader]:
    """Return a forecast as an entity lists it, and the function that reads that as kW."""
    for name in ("detailedForecast", "detailedHourly"):
        if isinstance(items := attributes.get(name), list | tuple) and items:
            rows = (item for item in items if isinstance(item, Mapping))
            return {x.get("period_start"): x.get("pv_estimate") for x in rows}, _periods
    if isinstance(watts := attributes.get("watts"), Mapping) and watts:
        return dict(watts), _from_watts
    wh = attributes.get("wh_period")
    return dict(wh) if isinstance(wh, Mapping) else {}, from_wh


def from_attributes(attributes: Mapping[str, Any], zone: tzinfo) -> list[Span]:
    """Return kW, given a Solcast or Open-Meteo sensor's attributes."""
    values, read = _listed_in(attributes)
    return read(values, zone)


def from_irradiance(solar: SolarConfig, period: Period, zone: tzinfo) -> list[Span]:
    """Return kW, given the same hourly irradiance on every day."""
    return [
        Span(start := instant(day, time(hour), zone), start + HOUR, watts * solar.kw_per_irradiance)
        for day in local_days(period, zone)
        for hour, watts in enumerate(solar.irradiance)
        if watts
    ]


def _is_keyed_by_end(domain: str, ask: object) -> bool:
    """Forecast.Solar passed on its API's keys, until the release that added this function."""
    is_old = (MAJOR_VERSION, MINOR_VERSION) < (2026, 12)
    shifts = hasattr(sys.modules.get(ask.__module__), "energy_by_period_start")
    return domain == "forecast_solar" and is_old and not shifts


def _by_start(wh_by_end: Mapping[Any, Any]) -> dict[Any, Any]:
    ends = sorted(wh_by_end, key=lambda at: read_moment(at, UTC) or dt_util.utcnow())
    # The last key is a sunset, at which the period before it has to end.
    return {start: wh_by_end[end] for start, end in pairwise(ends)} | dict.fromkeys(ends[-1:], 0)


async def async_forecast_entries(hass: HomeAssistant) -> dict[str, str]:
    """Return the titles of the entries that offer the Energy dashboard a forecast, by id."""
    domains = await async_get_energy_platforms(hass)
    entries = (e for domain in domains for e in hass.config_entries.async_loaded_entries(domain))
    return {entry.entry_id: f"{entry.title} ({entry.domain})" for entry in entries}


@dataclass
class _Cache:
    """Each source's forecast and the log of their sum, with the settings that they belong to."""

    settings: str
    forecasts: dict[str, list[Span]]
    log: list[Span]
    logged_until: datetime | None


class SolarSource(CachedSource):
    """The sum of all roofs' forecasts. One that drops out keeps its last."""

    def __init__(self, hass: HomeAssistant, entry_id: str, solar: SolarConfig | None) -> None:
        super().__init__(hass, entry_id, "solar")
        self._solar = solar
        panels = solar and replace(solar, meter=None, more_meters=(), export_control=None)
        self._settings = str(encode(panels))
        self._known: dict[str, list[Span]] = {}
        self._last_inputs: dict[str, object] = {}
        self.spans = self._saved = SpanSeries()
        # What was forecast for each moment as it passed. The bias is learned from it.
        self.log = PowerLog()
        self._logged_until: datetime | None = None

    @override
    def _to_store(self) -> _Cache | None:
        if (until := self._logged_until) is None:
            return None
        past = TimeGrid.covering(Period(until - KEPT_FOR, until), 3 * STEP, UTC)
        spans = past.spans(np.nan_to_num(self.log.kw(past), nan=-1).round(3))
        log = clip((x for x in spans if x.value >= 0), end=until)
        return _Cache(self._settings, self._known, log, until)

    @override
    def _restore(self, data: object) -> None:
        if (cache := decode(_Cache, data)).settings != self._settings:
            return
        now, self._logged_until = dt_util.utcnow(), cache.logged_until
        self.spans = self._saved = SpanSeries(chain(*cache.forecasts.values()))
        self.log.add(cache.log)
        self._log_until(now)
        self._known = {name: x for name, x in cache.forecasts.items() if clip(x, now)}

    async def async_poll(self) -> bool:
        """Read the forecasts, and return whether a source has given its first one."""
        if (solar := self._solar) is None:
            return False
        now, zone, before = dt_util.utcnow(), dt_util.get_default_time_zone(), len(self._known)
        days, config = Period(now - DAY, now + 3 * DAY), self._hass.config
        self._log_until(now)
        place = config.latitude, config.longitude
        if self._has_changed("model", list(local_days(days, zone)), place, zone):
            self._take("model", from_irradiance(solar, days, zone), now)
            self._take("kwp", from_peak_power(solar, *place, days, zone), now)
        for state in filter(None, map(self._hass.states.get, solar.entities)):
            values, read = _listed_in(state.attributes)
            if self._has_changed(state.entity_id, values, read, now.date(), zone):
                self._take(state.entity_id, read(values, zone), now, keep=False)
        for entry_id in solar.forecast_entries:
            if self._has_changed(entry_id, wh := await self._async_ask(entry_id), now.date(), zone):
                self._take(entry_id, from_wh(wh, zone), now)
        self._log_until(now)
        self._save_if_notable(Period(now, days.end))
        return len(self._known) > before

    def _save_if_notable(self, ahead: Period) -> None:
        grid = TimeGrid.covering(ahead, HOUR, UTC)
        kw, saved_kw = grid.mean(self.spans), grid.mean(self._saved)
        if np.abs(kw - saved_kw).sum() > _NOTABLE_CHANGE * kw.sum():
            self._saved = self.spans
            self._async_save_soon()

    def _has_changed(self, source: str, *inputs: object) -> bool:
        """Note what a forecast is read from, and return whether that differs from the last poll."""
        last, self._last_inputs[source] = self._last_inputs.get(source), inputs
        return inputs != last

    def _log_until(self, now: datetime) -> None:
        if not (spans := self.spans):
            return
        since = self._logged_until or max(min(x.start for x in spans), now - DAY)
        # Past its end a forecast is unknown. To log that as 0 would inflate the bias.
        if since < (until := min(now, max(x.end for x in spans))):
            grid = TimeGrid.covering(Period(since, until), STEP, UTC)
            self.log.add(clip(grid.spans(grid.mean(spans)), since, until))
        self._logged_until = now

    def _take(self, source: str, spans: list[Span], now: datetime, *, keep: bool = True) -> None:
        """Store a forecast. An entity's past days are dropped: another entity has them."""
        if spans := clip(spans, end=now + _MAX_AGE):
            older = clip(self._known.get(source, []), now - 2 * DAY, spans[0].start) if keep else []
            self._known[source] = without(older, merge(spans)) + clip(spans, now - 2 * DAY)
            self.spans = SpanSeries(chain(*self._known.values()))

    async def _async_ask(self, entry_id: str) -> Mapping[Any, Any]:
        try:
            entry = self._hass.config_entries.async_get_known_entry(entry_id)
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                ask = (await async_get_energy_platforms(self._hass))[entry.domain]
                answer = await ask(self._hass, entry_id)
            # Solcast's reply goes back two years, which is too much to parse every time.
            oldest = str(dt_util.utcnow().date() - 3 * DAY)
            wh_hours = answer["wh_hours"] if answer else {}
            recent = {at: wh for at, wh in wh_hours.items() if str(at) >= oldest}
            return _by_start(recent) if _is_keyed_by_end(entry.domain, ask) else recent
        except Exception as err:  # Providers raise all sorts while they are not loaded.
            _LOGGER.debug("No solar forecast from %s: %r", entry_id, err)
            return {}
