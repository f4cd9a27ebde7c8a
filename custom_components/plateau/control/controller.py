"""Runs the decisions of `decide` against Home Assistant."""

from __future__ import annotations

import math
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
from ..settings.appliance import Appliance
from ..settings.home import Home
from ..state.ledger import ApplianceRecord, Ledger
from ..state.records import Tab, in_month
from ..state.store import LedgerStore
from ..timeline import MINUTE, Span, floor_time
from .actuator import Actuator
from .battery import async_rest_battery, setpoint_kw
from .decide import decide, is_busy
from .devices import read_device, watched_entities
from .events import fire_run_event
from .moment import Moment, Verdict
from .recurring import schedule_days
from .tally import count
from .watch import BATTERY, Watch

# After a power cut, at most this much of a run is delivered again.
_CHECKPOINT = 5 * MINUTE
# Entities are refreshed this often, and whenever a verdict changes.
_SHOWN_EVERY = 15 * MINUTE
_BEAT = 5 * MINUTE


def _essentials(record: ApplianceRecord) -> object:
    """Return what a restart must not lose."""
    tally = record.tally and record.tally.run_id
    return (
        record.wanted,
        record.pending,
        record.ready,
        record.hand,
        record.holding,
        record.start_due,
        tally,
    )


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
        self._store = store
        self.settings = self.home = home
        self.ledger = ledger
        self.verdicts = {appliance_id: Verdict() for appliance_id in home.appliances}
        self.watch = Watch(hass)
        self.battery_kw = 0.0
        self.revision = 0
        self.active = False
        self.on_update: Callable[[], None] = lambda: None
        self.on_outdated: Callable[[], None] = lambda: None
        self.on_setpoint: Callable[[float, datetime], None] = lambda *_: None
        self._actuator = Actuator(hass, entry, ledger)
        self._saved_at = dt_util.utcnow()
        self._cancel_timer: CALLBACK_TYPE | None = None
        self._cancel_listeners: list[CALLBACK_TYPE] = []
        self.async_relearn()

    @callback
    def async_relearn(self) -> None:
        """Make `home` the settings, with what has been learned of the appliances."""
        appliances = self.settings.appliances.items()
        learned = {
            key: self.ledger.record(key).learned.applied_to(x, self.settings.limit_kw)
            for key, x in appliances
        }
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
        hass, home = self._hass, self.home
        devices = {x for appliance in home.appliances.values() for x in watched_entities(appliance)}
        meters = set(filter(None, (home.meter, home.export_meter)))
        self._cancel_listeners = [
            async_track_state_change_event(hass, devices, self._device_changed),
            async_track_state_change_event(hass, meters, self._meter_changed),
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self.async_stop),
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
        await self._store.async_save(self.ledger)
        if self.ledger.enabled:
            await async_rest_battery(self._hass, self.home)

    async def async_save(self) -> None:
        # Once stopped, the store may belong to the next set-up.
        if self.active:
            self._saved_at = dt_util.utcnow()
            await self._store.async_save(self.ledger)

    @callback
    def async_schedule_days(self) -> None:
        """Add the runs of the coming days and forget old ones."""
        now = dt_util.utcnow()
        for appliance in self.home.appliances.values():
            record = self.ledger.record(appliance.id)
            schedule_days(appliance, record, now, self.home.zone)
            record.forget_old_runs(now)
        self._act()

    @callback
    def async_adopt(
        self, planned: Mapping[str, list[Span]], battery: list[Span], tab: Tab | None
    ) -> None:
        """Follow a new plan."""
        self.ledger.tab = tab or self.ledger.tab
        changed, self.ledger.battery_plan = battery != self.ledger.battery_plan, battery
        for record in self.ledger.books.values():
            for run in record.open_runs:
                changed |= run.planned != planned.get(run.id, [])
                run.planned = list(planned.get(run.id, []))
        self._act(save=changed)

    @contextmanager
    def changing(self) -> Iterator[datetime]:
        """Let a user's wish change the ledger, then act on it. Yields the time."""
        now = self._count_all()
        were_open = [run for record in self.ledger.books.values() for run in record.open_runs]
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
            count(
                appliance,
                self.ledger.record(appliance.id),
                read_device(self._hass, appliance, now),
                now,
            )
        return now

    @callback
    def _device_changed(self, event: Event[EventStateChangedData]) -> None:
        old, new = event.data["old_state"], event.data["new_state"]
        if not (old and new and old.state == new.state):
            # Power sensors report often, and seldom change what entities show.
            self._act(quietly=event.data["entity_id"] in self.home.meter_entities)

    @callback
    def _meter_changed(self, _: Event[EventStateChangedData]) -> None:
        if self._guard(dt_util.utcnow()):
            self._act()

    @callback
    def _wake(self, at: datetime) -> None:
        self._cancel_timer = None
        self._act(quietly=at != floor_time(at, min(self.home.slot, _SHOWN_EVERY)))

    def _guard(self, now: datetime) -> bool:
        held = set(self.watch.guard.caps)
        changed = self.watch.async_update(self.home, self.ledger, self.battery_kw, now)
        if held - self.watch.guard.caps.keys():
            # Time was lost, and has to be made up.
            self.on_outdated()
        return changed

    def _act(self, *, save: bool = False, quietly: bool = False) -> None:
        """Decide for every appliance, and carry that out."""
        if not self.active:
            return
        now = dt_util.utcnow()
        shown = self._shown()
        self._guard(now)
        for appliance in self.home.appliances.values():
            save |= self._decide(appliance, now)
        if self.home.battery:
            kw = setpoint_kw(self._hass, self.home, self.ledger, self.battery_kw, now)
            self.battery_kw = min(kw, self.watch.guard.caps.get(BATTERY, math.inf))
            self.on_setpoint(self.battery_kw, now)
        self._actuator.async_set_dials(self.home, self.verdicts, self.battery_kw, now)
        self._sleep(now)
        orders = {
            key: v for key, v in self.verdicts.items() if v.command is not None or v.press_start
        }
        counting = any(record.tally for record in self.ledger.books.values())
        if save or orders or (counting and now - self._saved_at >= _CHECKPOINT):
            self._entry.async_create_task(
                self._hass, self._save_and_send(orders), eager_start=False
            )
        if save or orders or not quietly or shown != self._shown():
            self.on_update()

    def _shown(self) -> object:
        verdicts = self.verdicts.items()
        attempts = [self.ledger.record(key).attempts for key, _ in verdicts]
        powers = [(v.target_kw, v.held_back, v.offline) for _, v in verdicts]
        return self.battery_kw, powers, attempts

    def _cap_kw(self, appliance: Appliance, now: datetime) -> float:
        """Return what the guard leaves to an appliance, or 0 while it waits for another."""
        for other in (
            () if self.ledger.record(appliance.id).tally else self.home.appliances.values()
        ):
            avoids = other.id in appliance.not_with or appliance.id in other.not_with
            if (avoids or other.id == appliance.after) and is_busy(
                other, self.ledger.record(other.id), now
            ):
                return 0
        return self.watch.guard.caps.get(appliance.id, math.inf)

    def _decide(self, appliance: Appliance, now: datetime) -> bool:
        """Return whether something changed that a restart must not lose."""
        record, was_on = self.ledger.record(appliance.id), self.verdicts[appliance.id].on
        before = _essentials(record)
        moment = Moment(
            appliance=appliance,
            record=record,
            reading=read_device(self._hass, appliance, now),
            now=now,
            zone=self.home.zone,
            enabled=self.ledger.enabled,
            away=self.ledger.away,
            cap_kw=self._cap_kw(appliance, now),
        )
        verdict = self.verdicts[appliance.id] = decide(moment)
        for event, runs in ((EVENT_RUN_ENDED, verdict.ended), (EVENT_RUN_STARTED, verdict.started)):
            for run in runs:
                fire_run_event(self._hass, event, self._entry, appliance, run)
        if moved := bool(
            verdict.on != was_on or verdict.started or verdict.ended or verdict.replan
        ):
            self.revision += 1
        if verdict.replan:
            self.on_outdated()
        return moved or before != _essentials(record)

    def _sleep(self, now: datetime) -> None:
        if self._cancel_timer:
            self._cancel_timer()
        busy = (
            self.battery_kw
            or self.watch.guard.caps
            or any(v.on or v.held_back for v in self.verdicts.values())
        )
        beat = MINUTE if busy else _BEAT
        moments = [self.watch.guard.settled_at, *(v.wake_at for v in self.verdicts.values())]
        wake_at = min([floor_time(now, beat) + beat, *(at for at in moments if at and at > now)])
        self._cancel_timer = async_track_point_in_utc_time(self._hass, self._wake, wake_at)

    async def _save_and_send(self, orders: Mapping[str, Verdict]) -> None:
        # Saved first: no crash may leave a device on without the ledger knowing.
        await self.async_save()
        for key, verdict in orders.items() if self.active else ():
            self._actuator.async_send(self.home.appliances[key], verdict, self._started)

    @callback
    def _started(self) -> None:
        self._act(save=True)
