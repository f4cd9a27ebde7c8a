"""Plans a home whenever something changes."""

from __future__ import annotations

import logging
from collections.abc import Coroutine
from copy import deepcopy
from dataclasses import asdict, replace
from datetime import datetime
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.debounce import Debouncer
from homeassistant.helpers.event import (
    async_track_state_change_event,
    async_track_time_change,
    async_track_time_interval,
)
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util

from .const import DOMAIN
from .control.controller import Controller
from .control.devices import read_device
from .notices import Notice, Notices
from .planner.budget import Budget, NoPlanError
from .problems import InputError
from .scheduling.outlook import Outlook, Status, make_outlook
from .scheduling.situation import Situation
from .settings.home import Home
from .sources.meter import SAMPLE_INTERVAL, BaseLoad
from .sources.readings import percent, power_kw
from .sources.tariff import TariffSource

_LOGGER = logging.getLogger(__name__)

type PlateauConfigEntry = ConfigEntry[PlateauCoordinator]

DEBOUNCE_SECONDS = 2


class PlateauCoordinator(DataUpdateCoordinator[Outlook | None]):
    """Its data is the latest plan. If planning fails, the ledger still holds the one before."""

    config_entry: PlateauConfigEntry

    def __init__(
        self, hass: HomeAssistant, entry: PlateauConfigEntry, home: Home, controller: Controller
    ) -> None:
        debouncer = Debouncer[Coroutine[Any, Any, None]](
            hass, _LOGGER, cooldown=DEBOUNCE_SECONDS, immediate=False
        )
        super().__init__(
            hass, _LOGGER, config_entry=entry, name=DOMAIN, request_refresh_debouncer=debouncer
        )
        self.home = home
        self.controller = controller
        self.notices = Notices(hass, entry.entry_id)
        self.base_load = BaseLoad()
        self._tariff = TariffSource(hass, home.tariff)
        self._budget: Budget | None = None
        self._outdated = False

    @property
    def status(self) -> Status:
        if not self.last_update_success:
            return Status.FAILED
        return self.data.status if self.data else Status.PLANNING

    @callback
    def async_start(self) -> None:
        """Follow the last plan at once, and make a new one in the background."""
        hass, entry = self.hass, self.config_entry
        self.controller.on_update = self.async_update_listeners
        self.controller.on_outdated = self.async_replan_soon
        for stop in (
            self._tariff.async_start(self.async_replan_soon),
            async_track_time_change(hass, self.async_replan_soon, minute=0, second=0),
            async_track_time_interval(hass, self._sample, SAMPLE_INTERVAL, cancel_on_shutdown=True),
            self.notices.async_clear,
        ):
            entry.async_on_unload(stop)
        if battery := self.home.battery:
            entry.async_on_unload(
                async_track_state_change_event(hass, battery.soc_sensor, self._charge_changed)
            )
        self.controller.async_start()
        self._sample()
        entry.async_create_background_task(hass, self.async_refresh(), "plateau first plan")

    async def async_shutdown(self) -> None:
        await super().async_shutdown()
        if self._budget:
            self._budget.cancel()

    @callback
    def async_replan_soon(self, _: datetime | None = None) -> None:
        self._outdated = True
        self._debounced_refresh.async_schedule_call()

    @callback
    def async_take_goal(self, home: Home) -> bool:
        """Take over new settings if only the goal differs, which needs no reload."""
        if home == self.home or replace(home, goal=self.home.goal) != self.home:
            return False
        self.home = home
        self.async_update_listeners()
        self.async_replan_soon()
        return True

    @callback
    def _charge_changed(self, event: Event[EventStateChangedData]) -> None:
        if (percent(event.data["old_state"]) is None) != (percent(event.data["new_state"]) is None):
            self.async_replan_soon()

    def situation(self) -> Situation:
        """Return a snapshot of all that a plan is made from."""
        self.controller.async_schedule_days()
        battery = self.home.battery
        return Situation(
            now=dt_util.utcnow(),
            home=self.home,
            ledger=deepcopy(self.controller.ledger),
            tariff=self._tariff.tariff,
            base_kw=self.base_load.kw,
            battery_percent=percent(self.hass.states.get(battery.soc_sensor)) if battery else None,
        )

    async def _async_update_data(self) -> Outlook | None:
        while not self._shutdown_requested:
            situation, revision = self.situation(), self.controller.revision
            self._outdated = False
            self._budget = Budget(self.home.time_limit_seconds)
            try:
                outlook = await self.hass.async_add_executor_job(
                    make_outlook, situation, self._budget
                )
            except NoPlanError as err:
                raise UpdateFailed(translation_domain=DOMAIN, translation_key="no_plan") from err
            # A run that began or ended meanwhile is not in this plan, so make another.
            if revision == self.controller.revision and not self._shutdown_requested:
                self.controller.async_adopt(outlook.planned, outlook.battery)
                self._show_shortfalls(outlook)
                return outlook
        return self.data

    @callback
    def _async_refresh_finished(self) -> None:
        # The debouncer drops a call that comes in during a refresh.
        if self._outdated:
            self.async_replan_soon()

    def _show_shortfalls(self, outlook: Outlook) -> None:
        notices = {
            short.appliance_id: Notice(f"short_{short.reason}", asdict(short))
            for short in reversed(outlook.shortfalls)
        }
        self.notices.async_show("short", notices)

    @callback
    def _sample(self, _: datetime | None = None) -> None:
        """Read the house meter, and name any sensor whose value is absurd."""
        now, states, absurd = dt_util.utcnow(), self.hass.states, {}
        appliances = self.home.appliances.values()
        for entity_id in filter(None, [self.home.meter, *(a.power_sensor for a in appliances)]):
            try:
                power_kw(states.get(entity_id))
            except InputError as err:
                absurd[entity_id] = Notice(err.key, err.placeholders)
        self.notices.async_show("absurd", absurd)
        if self.home.meter and self.home.meter not in absurd:
            own_kw = sum(
                self.controller.verdicts[appliance.id].target_kw if kw is None else kw
                for appliance in appliances
                for kw in [read_device(self.hass, appliance, now).kw]
            )
            self.base_load.sample(
                states.get(self.home.meter), own_kw + self.controller.battery_kw, now
            )
