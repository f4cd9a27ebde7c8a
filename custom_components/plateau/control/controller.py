"""Runs the decisions of `decide` against Home Assistant."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import (
    async_track_point_in_utc_time,
    async_track_state_change_event,
)
from homeassistant.util import dt as dt_util

from ..const import EVENT_RUN_ENDED, EVENT_RUN_STARTED
from ..settings.appliance import Appliance, Control
from ..settings.home import Home
from ..timeline import MINUTE, Span, floor_time
from .battery import async_rest_battery, setpoint_kw
from .decide import Verdict, decide
from .devices import async_switch, read_device, watched_entities
from .dials import Dials
from .events import fire_run_event
from .ledger import Book, Ledger
from .records import in_month
from .recurring import schedule_days
from .store import LedgerStore
from .tally import count

# After a power cut, at most this much of a run is delivered again.
_CHECKPOINT = 5 * MINUTE


class Controller:
    """Owns the ledger. `revision` grows with each change that outdates a plan in the making."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        home: Home,
        store: LedgerStore,
        ledger: Ledger,
    ) -> None:
        self._hass = hass
        self._entry = entry
        self.settings = self.home = home
        self._store = store
        self.ledger = ledger
        self.verdicts = {appliance_id: Verdict() for appliance_id in home.appliances}
        self.battery_kw = 0.0
        self._dials = Dials(hass, entry)
        self.revision = 0
        self.on_update: Callable[[], None] = lambda: None
        self.on_outdated: Callable[[], None] = lambda: None
        self.on_setpoint: Callable[[float, datetime], None] = lambda *_: None
        self._saved_at = dt_util.utcnow()
        self.active = False
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._cancel_listeners: list[CALLBACK_TYPE] = []
        self.async_relearn()

    @callback
    def async_relearn(self) -> None:
        """Make `home` the settings, with what has been learned of the appliances."""
        appliances = self.settings.appliances.items()
        learned = {key: self.ledger.book(key).learned.applied_to(x) for key, x in appliances}
        self.home = replace(self.settings, appliances=learned)

    @property
    def billed_peak_kw(self) -> float | None:
        """Return the peak so far that the capacity charge is billed on."""
        if self.home.capacity is None:
            return None
        month = in_month(self.ledger.results.peaks, dt_util.now().date(), self.home.billing_day)
        return self.home.capacity.billed_kw(list(month.values()))

    @callback
    def async_start(self) -> None:
        watched = {e for a in self.home.appliances.values() for e in watched_entities(a)}
        self._cancel_listeners = [
            async_track_state_change_event(self._hass, watched, self._device_changed),
            self._hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self.async_stop),
        ]
        self.active = True
        self.async_schedule_days()

    async def async_stop(self, _: Event | None = None) -> None:
        """Record progress and stop. Appliances stay as they are; a battery is set to idle."""
        if not self.active:
            return
        self._count_all()
        self.active = False
        for cancel in filter(None, [self._cancel_timer, *self._cancel_listeners]):
            cancel()
        await self.async_save()
        if self.ledger.enabled:
            await async_rest_battery(self._hass, self.home)

    async def async_save(self) -> None:
        self._saved_at = dt_util.utcnow()
        await self._store.async_save(self.ledger)

    @callback
    def async_schedule_days(self) -> None:
        """Add the runs of the coming days and forget old ones."""
        now = dt_util.utcnow()
        for appliance in self.home.appliances.values():
            book = self.ledger.book(appliance.id)
            schedule_days(appliance, book, now, self.home.zone)
            book.forget_old_runs(now)
        self._act()

    @callback
    def async_adopt(self, planned: Mapping[str, list[Span]], battery: list[Span]) -> None:
        """Follow a new plan."""
        changed, self.ledger.battery_plan = battery != self.ledger.battery_plan, battery
        for book in self.ledger.books.values():
            for run in book.open_runs:
                changed |= run.planned != planned.get(run.id, [])
                run.planned = list(planned.get(run.id, []))
        self._act(save=changed)

    @contextmanager
    def changing(self) -> Iterator[datetime]:
        """Let a user's wish change the ledger, then act on it. Yields the time."""
        now = self._count_all()
        were_open = [run for book in self.ledger.books.values() for run in book.open_runs]
        yield now
        self.revision += 1
        self.async_relearn()
        for run in were_open:
            if run.outcome:
                appliance = self.home.appliances[run.appliance_id]
                fire_run_event(self._hass, EVENT_RUN_ENDED, self._entry, appliance, run)
        self._act(save=True)
        self.on_outdated()

    def _count_all(self) -> datetime:
        now = dt_util.utcnow()
        for appliance in self.home.appliances.values():
            book = self.ledger.book(appliance.id)
            count(appliance, book, read_device(self._hass, appliance, now), now)
        return now

    @callback
    def _device_changed(self, event: Event[EventStateChangedData]) -> None:
        entity_id = event.data["entity_id"]
        old, new = event.data["old_state"], event.data["new_state"]
        if old and new and old.state == new.state:
            return
        for appliance in self.home.appliances.values():
            counting = appliance.power_sensor == entity_id and self.ledger.book(appliance.id).tally
            if counting or entity_id in watched_entities(appliance) - {appliance.power_sensor}:
                self._act(quietly=bool(counting))
                return

    @callback
    def _wake(self, _: datetime) -> None:
        self._cancel_timer = None
        self._act()

    def _act(self, *, save: bool = False, quietly: bool = False) -> None:
        """Decide for every appliance, and carry that out."""
        if not self.active:
            return
        now = dt_util.utcnow()
        commands: dict[str, bool] = {}
        for appliance in self.home.appliances.values():
            save |= self._decide(appliance, self.ledger.book(appliance.id), now)
            command = self.verdicts[appliance.id].command
            if command is not None and appliance.switch and appliance.control is Control.DIRECT:
                commands[appliance.switch] = command
        self._set_dials(now)
        self._sleep(now)
        counting = any(book.tally for book in self.ledger.books.values())
        if save or commands or (counting and now - self._saved_at >= _CHECKPOINT):
            self._entry.async_create_task(
                self._hass, self._save_and_switch(commands), eager_start=False
            )
        if save or not quietly:
            self.on_update()

    def _decide(self, appliance: Appliance, book: Book, now: datetime) -> bool:
        """Return whether something changed that a restart must not lose."""
        before = (
            book.wanted,
            book.pending,
            book.asked_at,
            book.ready,
            book.tally and book.tally.run_id,
        )
        was_on = self.verdicts[appliance.id].on
        reading = read_device(self._hass, appliance, now)
        verdict = decide(appliance, book, reading, now, self.home.zone, enabled=self.ledger.enabled)
        self.verdicts[appliance.id] = verdict
        for event, runs in ((EVENT_RUN_ENDED, verdict.ended), (EVENT_RUN_STARTED, verdict.started)):
            for run in runs:
                fire_run_event(self._hass, event, self._entry, appliance, run)
        if moved := bool(verdict.on != was_on or verdict.started or verdict.ended):
            self.revision += 1
        if verdict.replan:
            self.on_outdated()
        after = (
            book.wanted,
            book.pending,
            book.asked_at,
            book.ready,
            book.tally and book.tally.run_id,
        )
        return moved or before != after

    def _set_dials(self, now: datetime) -> None:
        wanted: dict[str, float] = {}
        for appliance in self.home.appliances.values():
            verdict, dial = self.verdicts[appliance.id], appliance.dial
            # Without a switch, 0 is how it is turned off.
            turning_off = not appliance.switch and self.ledger.book(appliance.id).pending
            if dial and appliance.control is not Control.ADVICE and (verdict.on or turning_off):
                wanted[dial.entity_id] = verdict.target_kw / dial.kw_per_unit
        if battery := self.home.battery:
            self.battery_kw = setpoint_kw(self._hass, self.home, self.ledger, self.battery_kw, now)
            self.on_setpoint(self.battery_kw, now)
            if battery.dial:
                wanted[battery.dial] = self.battery_kw / battery.kw_per_unit
        if self.ledger.enabled:
            self._dials.async_set(wanted, now)

    def _sleep(self, now: datetime) -> None:
        if self._cancel_timer:
            self._cancel_timer()
        moments = [verdict.wake_at for verdict in self.verdicts.values() if verdict.wake_at]
        wake_at = min([floor_time(now, MINUTE) + MINUTE, *moments])
        self._cancel_timer = async_track_point_in_utc_time(self._hass, self._wake, wake_at)

    async def _save_and_switch(self, commands: Mapping[str, bool]) -> None:
        # Saved first: no crash may leave a device on without the ledger knowing.
        await self.async_save()
        for appliance in self.home.appliances.values():
            switch = appliance.switch
            if (
                switch
                and switch in commands
                and commands[switch] == self.ledger.book(appliance.id).wanted
            ):
                self._entry.async_create_task(
                    self._hass, async_switch(self._hass, switch, commands[switch])
                )
