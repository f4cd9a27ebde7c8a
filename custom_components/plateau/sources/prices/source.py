"""Follows a home's import and export prices, and keeps them across restarts."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Any, override

from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ...settings.home import HomeConfig
from ...state.codec import decode
from ...timeline import DAY, Span, SpanSeries
from ..cache import CachedSource
from .companions import with_companions
from .feeds import Feed
from .schedule import HISTORY, PriceSchedule, PriceSide

_SOURCE_KEYS = ("entity_id", "attribute", "unit", "entry_id", "choice")


@dataclass
class _Cache:
    """Prices as their source gave them, by a name for that source."""

    prices: dict[str, list[Span]] = field(default_factory=dict)
    holidays: list[date] = field(default_factory=list)


def _name(side: str, settings: Mapping[str, Any]) -> str:
    asked = [settings["currency"]] if "currency" in settings else []
    return "|".join([side, *(str(settings.get(key, "")) for key in _SOURCE_KEYS), *asked])


class TariffSource(CachedSource):
    """The source of a home's prices, with a feed for each direction."""

    def __init__(self, hass: HomeAssistant, entry_id: str, home: HomeConfig) -> None:
        super().__init__(hass, entry_id, "prices")
        self._home = home
        self._buy = Feed(hass, with_companions(hass, home.tariff), export=False)
        self._sell = Feed(hass, with_companions(hass, home.export), export=True)
        self._feeds = {
            _name("import", home.tariff): self._buy,
            _name("export", home.export): self._sell,
        }
        self._holidays: set[date] = set()

    @property
    def tariff(self) -> PriceSchedule:
        buy, sell = (PriceSide.from_data(x.settings, x.known) for x in (self._buy, self._sell))
        fees = PriceSide.from_data(self._home.grid_fees, ()) if self._home.grid_fees else None
        return PriceSchedule(buy, sell, self._home.zone, frozenset(self._holidays), fees)

    @property
    def sources(self) -> dict[str, Mapping[str, Any]]:
        """Return the settings of the directions whose prices are published."""
        feeds = {"import": self._buy, "export": self._sell}
        return {side: x.settings for side, x in feeds.items() if x.is_published}

    @property
    def stale_sources(self) -> list[str]:
        """Return the directions that have had no real price for longer than is usual."""
        return [side for side, x in (("import", self._buy), ("export", self._sell)) if x.is_stale]

    @override
    def _restore(self, data: object) -> None:
        cache = decode(_Cache, data)
        self._holidays = set(cache.holidays) if self._home.workday_sensor else set()
        for name, feed in self._feeds.items():
            feed.known = SpanSeries(cache.prices.get(name, ()))

    @override
    def _to_store(self) -> _Cache:
        prices = {name: list(feed.known) for name, feed in self._feeds.items()}
        return _Cache(prices, sorted(self._holidays))

    def _noted(self, news: bool) -> bool:
        if news:
            self._async_save_soon()
        return news

    @callback
    def async_start(self, on_change: Callable[[], None]) -> CALLBACK_TYPE:
        """Start following the entities, and return the function that stops it."""

        @callback
        def changed(event: Event[EventStateChangedData]) -> None:
            feeds = (x for x in self._feeds.values() if event.data["entity_id"] in x.entities)
            if self._noted(sum(x.async_read() for x in feeds) > 0):
                on_change()

        self._noted(self._buy.async_read() | self._sell.async_read())
        entities = {*self._buy.entities, *self._sell.entities}
        return async_track_state_change_event(self._hass, entities, changed)

    async def async_poll(self) -> bool:
        """Ask the sources that have to be asked, and return whether there is anything new."""
        news = await self._buy.async_poll() | await self._sell.async_poll()
        return self._noted(await self._async_find_holidays() | news)

    async def _async_find_holidays(self) -> bool:
        if (sensor := self._home.workday_sensor) is None:
            return False
        today, before = dt_util.now().date(), set(self._holidays)
        self._holidays = {day for day in before if day >= today - HISTORY}
        for day in (today, today + DAY, today + 2 * DAY):
            workday = await self._async_is_workday(sensor, day)
            if workday is False and day.weekday() < 5:
                self._holidays.add(day)
            elif workday:
                self._holidays.discard(day)
        return self._holidays != before

    async def _async_is_workday(self, sensor: str, day: date) -> bool | None:
        if (state := self._hass.states.get(sensor)) is None or state.state not in ("on", "off"):
            return None
        with suppress(HomeAssistantError, KeyError, TypeError):
            data = {"entity_id": sensor, "check_date": str(day)}
            answer: Any = await self._hass.services.async_call(
                "workday", "check_date", data, blocking=True, return_response=True
            )
            return bool(answer[sensor]["workday"])
        # Any other sensor tells only whether today is a workday.
        return state.state == "on" if day == dt_util.now().date() else None
