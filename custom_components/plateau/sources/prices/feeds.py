"""Follows one source of prices."""

import asyncio
import logging
from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from operator import attrgetter
from typing import Any

from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ...timeline import (
    DAY,
    HOUR,
    MINUTE,
    Period,
    Span,
    SpanSeries,
    clip,
    daily_period,
    local_days,
    merge,
    total_length,
    without,
)
from .actions import ACTION_SOURCES, MARKET_ZONE, ActionSource, PriceQuery
from .attributes import read_attributes
from .companions import amber_prices, amber_sensor, comed_prices, is_comed
from .plausibility import without_old_days, without_placeholders
from .schedule import HISTORY

_LOGGER = logging.getLogger(__name__)

# Europe's day-ahead auction, on the market's clock.
_PUBLISHED_AT = time(13)
_FIRST_WAIT = 15 * MINUTE
_LONGEST_WAIT = 2 * HOUR
_TIMEOUT_SECONDS = 30
# Sources leave holes of an hour when the clocks change, and are late by some minutes.
_USUAL_DELAY = 75 * MINUTE
_START = attrgetter("start")


def entities_of(settings: Mapping[str, Any]) -> list[str]:
    """Return the entities that a source reads."""
    return [settings["entity_id"], *settings.get("also", ())] if "entity_id" in settings else []


@callback
def read_entities(
    hass: HomeAssistant, settings: Mapping[str, Any], known: Sequence[Span] = ()
) -> list[Span]:
    """Return the prices that a source's entities list, without repeats of a `known` day."""
    prices: list[Span] = []
    states = list(filter(None, map(hass.states.get, entities_of(settings))))
    # Tomorrow's prices may be on an entity that has no unit, such as a binary sensor.
    units = (x.attributes.get(ATTR_UNIT_OF_MEASUREMENT) for x in states)
    unit = {ATTR_UNIT_OF_MEASUREMENT: next(filter(None, units), "")}
    for state in states:
        # "Today" is the day on which the entity was last updated, which lags just after midnight.
        today, zone = dt_util.as_local(state.last_updated).date(), dt_util.get_default_time_zone()
        attributes = unit | state.attributes
        listed = read_attributes(attributes, settings, today, zone)
        if is_comed(state):
            listed = comed_prices(state)
        # A list without dates may not have moved on with the day.
        current = without_old_days(listed, known, today)
        if current != listed and listed != read_attributes(attributes, settings, today + DAY, zone):
            listed = current
        prices += without(listed, merge(prices))
    return sorted(prices)


class Feed:
    """The prices of one source. They are kept while it is unavailable."""

    def __init__(self, hass: HomeAssistant, settings: Mapping[str, Any], *, export: bool) -> None:
        self._hass = hass
        self.settings = settings
        self._export = export
        self.known = SpanSeries()
        self._next_try: datetime | None = None
        self._wait = _FIRST_WAIT
        self._started = dt_util.utcnow()
        self._present_sensor = amber_sensor(hass, settings, export=export)
        self._asked_again: set[date] = set()

    @property
    def is_published(self) -> bool:
        return self.settings.get("type") in ("entity", "integration")

    @property
    def entities(self) -> list[str]:
        return [*entities_of(self.settings), *filter(None, [self._present_sensor])]

    @property
    def is_stale(self) -> bool:
        """Return whether the present has had no real price for longer than is usual."""
        if not self.is_published:
            return False
        now = dt_util.utcnow()
        begun = bisect_right(self.known, now, key=_START)
        return now > (self.known[begun - 1].end if begun else self._started) + _USUAL_DELAY

    def _take(self, prices: list[Span]) -> bool:
        """Take in some prices, and return whether any is new."""
        now = dt_util.utcnow()
        cutoff = now - HISTORY
        prices = without_placeholders(prices, self.known, now, export=self._export)
        if present := amber_prices(self._hass.states.get(self._present_sensor or "")):
            # What is forecast for the present or the past must not replace what it really cost.
            prices = present + clip(prices, present[-1].end)
        prices = [span for span in prices if span.start > cutoff]
        first = bisect_left(self.known, min(map(_START, prices), default=cutoff), key=_START)
        if set(prices) <= set(self.known[first:]):
            return False
        self.known = SpanSeries(sorted(without(clip(self.known, cutoff), merge(prices)) + prices))
        return True

    @callback
    def async_read(self) -> bool:
        """Read the entities, and return whether there is anything new."""
        return self._take(read_entities(self._hass, self.settings, self.known))

    async def async_poll(self) -> bool:
        """Call the action if prices are due and missing. Return whether there is anything new."""
        now, domain = dt_util.utcnow(), self.settings.get("domain", "")
        source = ACTION_SOURCES.get(domain)
        if source is None:
            # ComEd's sensor may repeat its state in a new hour, which is no change to listen for.
            states = filter(None, map(self._hass.states.get, self.entities))
            return any(map(is_comed, states)) and self.async_read()
        if not self._is_loaded(domain, source):
            return False
        if self._next_try and now < self._next_try - MINUTE:
            return False
        # Set first, so that a poll which overlaps this one asks nothing.
        self._next_try, news = now + self._wait, False
        for day in self._days_to_ask(source, now):
            news |= self._take(await self._async_fetch(source, domain, day))
        news |= await self._async_fill_gaps(source, domain, now)
        if source.refresh and self.known and self.known[-1].end > now:
            self._next_try = now + source.refresh
        elif self._missing_days(source, now):
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
        else:
            self._next_try, self._wait = None, _FIRST_WAIT
        return news

    async def _async_fill_gaps(self, source: ActionSource, domain: str, now: datetime) -> bool:
        """Once a source is back, ask once for each past day that it missed, to book that."""
        if source.days_in is None or not self.known or self.known[-1].end <= now:
            return False
        zone, news = source.days_in(), False
        gaps = without([Period(self.known[0].start, now)], merge(self.known))
        days = {x for gap in gaps if gap.length > HOUR for x in list(local_days(gap, zone))[1:]}
        for day in sorted(days - self._asked_again):
            self._asked_again.add(day)
            news |= self._take(await self._async_fetch(source, domain, day))
        return news

    def _is_loaded(self, domain: str, source: ActionSource) -> bool:
        loaded = self._hass.config_entries.async_loaded_entries(domain)
        is_loaded = any(entry.entry_id == self.settings["entry_id"] for entry in loaded)
        return is_loaded and self._hass.services.has_service(domain, source.action)

    def _days_to_ask(self, source: ActionSource, now: datetime) -> list[date]:
        missing = self._missing_days(source, now)
        if source.days_in:
            return missing
        return [dt_util.as_local(now).date()] if missing or source.refresh else []

    def _missing_days(self, source: ActionSource, now: datetime) -> list[date]:
        zone = source.days_in() if source.days_in else dt_util.get_default_time_zone()
        market = now.astimezone(MARKET_ZONE)
        last = market.date() + DAY * (market.time() >= _PUBLISHED_AT)
        today = now.astimezone(zone).date()
        published = (day for day in (today, today + DAY) if day == today or day <= last)
        return [day for day in published if self._lacks(day, zone, now) > HOUR]

    def _lacks(self, day: date, zone: Any, now: datetime) -> timedelta:
        rest = clip([daily_period(day, time(), time(), zone)], now)
        lacking = total_length(without(rest, merge(self.known)))
        # A gap of an hour is usual when the clocks change. But no price at all is always a lack.
        return DAY if lacking and lacking == total_length(rest) else lacking

    async def _async_fetch(self, source: ActionSource, domain: str, day: date) -> list[Span]:
        choice, currency = self.settings.get("choice", ""), self.settings.get("currency")
        ask = PriceQuery(self.settings["entry_id"], choice, day, self._export, currency)
        try:
            async with asyncio.timeout(_TIMEOUT_SECONDS):
                return await source.async_fetch(self._hass, domain, ask)
        except Exception as err:  # Several raise for a day that is not yet published.
            _LOGGER.debug("No prices from %s for %s: %r", domain, day, err)
            return []
