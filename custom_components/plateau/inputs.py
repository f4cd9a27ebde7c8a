"""All that a home's plan is made from, kept up to date."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_OFF, STATE_ON
from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from .const import NET_METERING
from .control.adapters.home import observe_meters, observe_solar
from .control.controller import Controller
from .exceptions import isolated
from .scheduling.parts import PlannedKind
from .scheduling.snapshot import HomeSnapshot
from .sources.meters.live import Meters
from .sources.meters.log import SOLAR_FORECAST
from .sources.prices.schedule import PriceSchedule
from .sources.prices.source import TariffSource
from .sources.readings import sane_power_kw
from .sources.solar import SolarSource
from .sources.weather import WeatherSource
from .state.records import GridEvent
from .timeline import HOUR, value_at

_NOTABLE_BASE_KW = 0.5
# Nothing says how long a grid operator's limit will last. This also bridges a dropout.
_LIMIT_ASSUMED_FOR = 2 * HOUR


class Inputs:
    """The live sources of a home's prices, forecasts and meters."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        controller: Controller,
        kinds: Sequence[PlannedKind[Any]],
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._controller = controller
        self._kinds = kinds
        self.prices = TariffSource(hass, entry.entry_id, controller.home)
        self.solar = SolarSource(hass, entry.entry_id, controller.home.solar)
        self.weather = WeatherSource(hass, entry.entry_id, controller.home)
        self.meters = Meters(hass, controller.home)

    async def async_load(self) -> None:
        """Load what the sources last said, and have it saved on unloading."""
        for source in (self.prices, self.solar, self.weather):
            await source.async_load()
            self._entry.async_on_unload(source.async_save)

    @callback
    def async_start(self, on_change: Callable[[], None]) -> None:
        self._entry.async_on_unload(self.prices.async_start(on_change))
        self._entry.async_on_unload(self.meters.async_start())

    async def async_poll(self) -> bool:
        """Poll the sources that are due, and return whether any has new data."""
        news = await self.meters.async_read_history()
        for device in list(self._controller.site.devices.values()):
            with isolated("read the history of", device.id):
                news |= await device.async_read_history(self.meters.snapshot)
        await self.weather.async_poll()
        return await self.prices.async_poll() | await self.solar.async_poll() | news

    @callback
    def async_follow_grid_limit(self, _: object = None) -> None:
        """Keep an event in the ledger for as long as the grid operator's entity shows a limit."""
        hass, controller = self._hass, self._controller
        home, ledger, now = controller.home, controller.ledger, dt_util.utcnow()
        standing = next((x for x in ledger.events if x.is_live), None)
        state, kw = hass.states.get(home.limit_entity or ""), None
        if state and state.state in (STATE_ON, STATE_OFF):
            kw = home.reduced_limit_kw if state.state == STATE_ON else None
        elif home.limit_entity and (kw := sane_power_kw(state)) is None:
            return
        if kw is not None and not 0 <= kw < (home.limit_kw or float("inf")):
            kw = None
        is_fresh = standing is None or standing.end - now > _LIMIT_ASSUMED_FOR / 2
        if is_fresh and kw == (standing and standing.limit_kw):
            return
        with controller.changing():
            ledger.events = [x for x in ledger.events if not x.is_live]
            if kw is not None:
                end = now + _LIMIT_ASSUMED_FOR
                ledger.events.append(GridEvent(start=now, end=end, limit_kw=kw, is_live=True))

    def snapshot(self) -> HomeSnapshot:
        site, home, now = self._controller.site, self._controller.home, dt_util.utcnow()
        readings = {}
        for device in site.devices.values():
            with isolated("read", device.id):
                if (reading := device.reading) is not None:
                    readings[device.id] = reading
        return HomeSnapshot(
            now=now,
            home=home,
            ledger=self._controller.ledger.copy(),
            tariff=self._tariff(),
            logs=self.meters.snapshot() | {SOLAR_FORECAST: self.solar.log.copy()},
            solar=self.solar.spans,
            kinds=self._kinds,
            readings=readings,
            outdoors={x.weather: self.weather.outdoors(x.weather) for x in home.zones},
            base_now_kw=self._base_now_kw(now),
        )

    def _tariff(self) -> PriceSchedule:
        """With net metering, export earns the import price unless there is a surplus."""
        tariff, export = self.prices.tariff, self._controller.home.export
        if export.get("type") != NET_METERING:
            return tariff
        monthly = self._controller.ledger.results.expects_surplus
        has_surplus = monthly if export["per"] == "month" else export.get("yearly_surplus")
        return tariff if has_surplus else replace(tariff, sell=tariff.buy)

    def is_base_load_far_below(self, guessed_kw: float | None) -> bool:
        """Return whether the base load is far below what a plan without history assumed."""
        if guessed_kw is None or (kw := self._base_now_kw(dt_util.utcnow())) is None:
            return False
        return kw < guessed_kw - _NOTABLE_BASE_KW

    def _base_now_kw(self, now: datetime) -> float | None:
        site = self._controller.site
        if (kw := observe_meters(self._hass, site.home, site.battery_kw).grid_kw.value) is None:
            return None
        kw -= site.battery_kw + sum(x.drawn_kw for x in site.devices.values())
        return max(0.0, kw + self._solar_now_kw(now))

    def _solar_now_kw(self, now: datetime) -> float:
        kw = observe_solar(self._hass, self._controller.home).value
        return value_at(self.solar.spans, now) if kw is None else kw

    def outdoors_now(self, weather: str, now: datetime) -> tuple[float | None, float]:
        """Return the outdoor temperature, and a measure of the sun: the panels' power, if any."""
        outdoors = self.weather.outdoors(weather)
        if self._controller.home.solar:
            return outdoors.now_c, self._solar_now_kw(now)
        return outdoors.now_c, value_at(outdoors.sun, now)
