"""The control loop: it gathers the devices' demands, asks the peak guard, saves and sends."""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from homeassistant.core import (
    CALLBACK_TYPE,
    Event,
    EventStateChangedData,
    HassJob,
    callback,
)
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..devices.appliance.control.watching import follow_watch_only
from ..devices.base import Device, Grant, Kinds, Site, Write
from ..devices.heat.config import THERMOSTAT_DOMAINS
from ..issue_manager import Issue
from ..settings.home import HomeConfig
from ..state.store import LedgerStore
from ..timeline import MINUTE, floor_time
from .adapters.home import meter_entities, observe_meters
from .adopted_plan import AdoptedPlan
from .devices import set_up_devices
from .hand_back import async_clear_reports, async_hand_back
from .listeners import Listeners
from .peak_guard_monitor import PeakGuardMonitor
from .saving import LedgerSaver
from .timer import Timer

_LOGGER = logging.getLogger(__name__)

_IDLE_INTERVAL = 5 * MINUTE


def _wake_times(device: Device[Any]) -> list[datetime]:
    return list(filter(None, (device.wake_at, *(x.wake_at for x in device.drivers))))


def _is_due(device: Device[Any], now: datetime) -> bool:
    return device.is_busy or device.load is not None or any(x <= now for x in _wake_times(device))


class Controller:
    """The owner of a home's ledger. It has devices decided for whenever something changes."""

    def __init__(self, site: Site, settings: HomeConfig, kinds: Kinds, store: LedgerStore) -> None:
        self.site, self.ledger, self.settings = site, site.ledger, settings
        self._hass, self._entry = site.hass, site.entry
        self._saver = LedgerSaver(store, site.ledger)
        self.active = self._is_stopped = False
        self._timer = Timer(site.hass, self._wake)
        self._cancel_listeners: list[CALLBACK_TYPE] = []
        self._cancel_shutdown_job: CALLBACK_TYPE | None = None
        # By device id: the grant that its decision was made under, and what its entities show.
        self._grants: dict[str, Grant] = {}
        self._shown: dict[str, object] = {}
        # The devices whose code has raised an exception: in this pass, and in their last one.
        self._raised: set[str] = set()
        self._failing: set[str] = set()
        is_same_meter = meter_entities(site.home) == meter_entities(settings)
        if not is_same_meter or site.home.capacity != settings.capacity:
            site.monitor = PeakGuardMonitor()
        follow_watch_only(settings, self.ledger, dt_util.utcnow())
        self.async_relearn()
        set_up_devices(site, settings, kinds)
        self.ledger.forget_deleted_devices(site.devices)
        self._followers = [x for x in site.devices.values() if x.follows_meter]

    @property
    def home(self) -> HomeConfig:
        return self.site.home

    @property
    def revision(self) -> int:
        return self.site.revision

    @callback
    def async_relearn(self) -> None:
        """Make `home` the settings, with what has been learned of the appliances."""
        appliances = self.settings.appliances.items()
        learned = {
            key: self.ledger.record(key).learned.applied_to(x, self.settings.limit_kw)
            for key, x in appliances
        }
        self.site.home = replace(self.settings, devices={**self.settings.devices, **learned})

    @property
    def billed_peak_kw(self) -> float | None:
        """Return the peak so far that the capacity charge is billed on."""
        capacity, today = self.home.capacity, dt_util.now().date()
        results = self.ledger.results
        return results.billed_kw(capacity, today, self.home.billing_day) if capacity else None

    @callback
    def async_start(self, listeners: Listeners, holidays: Callable[[], frozenset[date]]) -> None:
        hass, site = self._hass, self.site
        site.listeners, site.monitor.holidays = listeners, holidays
        site.on_answer = lambda device: self._act([device], refresh=[device.id])
        entities = {x for device in site.devices.values() for x in device.entities}
        self._cancel_listeners = [
            async_track_state_change_event(hass, entities, self._device_changed),
            async_track_state_change_event(hass, meter_entities(self.home), self._meter_changed),
        ]
        # The stop event would be too late: Modbus, MQTT and Zigbee disconnect on it.
        self._cancel_shutdown_job = hass.async_add_shutdown_job(HassJob(self._async_shut_down))
        async_clear_reports(site)
        self.active = True
        self.async_prepare_for_a_plan()

    async def _async_shut_down(self) -> None:
        # Removing a job while Home Assistant goes through them would skip another's.
        self._cancel_shutdown_job = None
        await self.async_pause()
        await self._hand_back(is_shutdown=True)

    async def async_pause(self) -> bool:
        """Stop and save, and leave every device as it is. Return whether it was running."""
        self._is_stopped = True
        if not self.active:
            return False
        self._before_change()
        self.active = False
        self._timer.async_cancel()
        for cancel in filter(None, (self._cancel_shutdown_job, *self._cancel_listeners)):
            cancel()
        await self._saver.async_save()
        return True

    async def async_stop(self) -> None:
        """Hand the devices back after a set-up that has failed halfway."""
        if not self._is_stopped:
            await self.async_pause()
            await self.async_release()

    async def async_release(self) -> None:
        """Put back all that a paused home has changed."""
        set_up_devices(self.site, None, ())
        await self._hand_back(is_shutdown=False)

    async def _hand_back(self, *, is_shutdown: bool) -> None:
        await async_hand_back(self.site, is_shutdown=is_shutdown)
        await self._saver.async_save()

    async def async_save(self) -> None:
        # Once stopped, the store may belong to the next set-up.
        if self.active:
            await self._saver.async_save()

    @callback
    def async_save_later(self) -> None:
        """Have the ledger saved with the next change that matters, or within some hours."""
        self._saver.has_unsaved_results = True

    @callback
    def async_prepare_for_a_plan(self) -> None:
        """Have each device add what the next plan has to cover, such as tomorrow's run."""
        now = dt_util.utcnow()
        self._each(self.site.devices.values(), lambda x: x.before_plan(now))
        self._act(refresh=())

    @callback
    def async_adopt(self, plan: AdoptedPlan) -> None:
        """Follow a new plan."""
        ledger, site = self.ledger, self.site
        ledger.cost_balance = plan.cost_balance or ledger.cost_balance
        ledger.battery_plan, ledger.curtailment = plan.battery, plan.curtailment
        site.surplus.plans = plan.surplus
        self._saver.has_unsaved_results |= bool(self.home.batteries or self.home.heat)
        planned = (x for x in site.devices.values() if x.id not in plan.left_out)
        self._each(planned, lambda x: x.adopt(plan))
        # The coordinator refreshes all entities when it takes the plan.
        self._act(refresh=())

    @contextmanager
    def changing(self) -> Iterator[datetime]:
        """Let a user change the ledger, then act on that. Yields the time."""
        yield self._before_change()
        self.site.revision += 1
        self.async_relearn()
        self.site.save_for(self._entry.entry_id)
        self._act()
        self.site.listeners.on_outdated()

    def _before_change(self) -> datetime:
        now = dt_util.utcnow()
        self._each(self.site.devices.values(), lambda x: x.before_change(now))
        return now

    @callback
    def async_issues(self) -> dict[str, Issue]:
        """Return the repairs of all devices."""
        now, devices = dt_util.utcnow(), self.site.devices
        found: dict[str, Issue] = {}
        self._each(
            devices.values(),
            lambda x: found.update({f"{x.id}_{name}": y for name, y in x.issues(now).items()}),
        )
        names = {key: devices[key].config.name for key in self._failing}
        return found | {key: Issue("device_error", {"appliance": x}) for key, x in names.items()}

    @callback
    def _device_changed(self, event: Event[EventStateChangedData]) -> None:
        old, new = event.data["old_state"], event.data["new_state"]
        entity_id = event.data["entity_id"]
        # Only thermostats keep their readings in attributes.
        if not (old and new and old.state == new.state) or new.domain in THERMOSTAT_DOMAINS:
            self._act(
                [x for x in self.site.devices.values() if entity_id in x.entities], refresh=()
            )

    @callback
    def _meter_changed(self, _: Event[EventStateChangedData]) -> None:
        self._act([], refresh=(), shares_surplus=bool(self.site.surplus.offers))

    @callback
    def _wake(self, at: datetime) -> None:
        try:
            # The home's entities show the present slot's price and planned power.
            is_new_slot = at == floor_time(at, self.home.slot, self.home.zone)
            refresh = [self._entry.entry_id] if is_new_slot else []
            is_for_all = at == floor_time(at, _IDLE_INTERVAL)
            due = [x for x in self.site.devices.values() if is_for_all or _is_due(x, at)]
            self._act(due, refresh=refresh, shares_surplus=True)
        finally:
            # Whatever went wrong, there has to be a next pass.
            if not self._timer.is_set and self.active:
                self._sleep(dt_util.utcnow())

    @callback
    def _act(
        self,
        only: Collection[Device[Any]] | None = None,
        *,
        refresh: Collection[str] | None = None,
        shares_surplus: bool = False,
    ) -> None:
        """Make one pass over some devices or over all, and carry out what they decide.

        `refresh` names the devices to refresh even if their decisions stand; None means all.
        """
        if not self.active:
            return
        now, site, writes = dt_util.utcnow(), self.site, list[Write]()
        everything, grants = list(site.devices.values()), site.monitor.grants
        devices = everything if only is None else list(dict.fromkeys([*only, *self._followers]))
        shares_surplus, decided = shares_surplus or only is None, set[Device[Any]]()
        # What one device does can free or block another, which can do the same to a third.
        for _ in range(len(everything) + 2):
            writes += self._decide(devices, now, shares_surplus=shares_surplus)
            decided.update(devices)
            shares_surplus = False
            if not (devices := [x for x in everything if self._is_outdated(x)]):
                break
            devices = list(dict.fromkeys([*devices, *self._followers]))
        self._sleep(now)
        unsaved, site.unsaved = site.unsaved, set()
        has_progress = any(x.has_progress for x in everything)
        if (save := bool(unsaved) or self._saver.is_due(now, has_progress=has_progress)) or writes:
            task = self._save_and_send(writes, save=save)
            self._entry.async_create_task(self._hass, task, eager_start=False)
        if refresh is not None and (unsaved or grants != site.monitor.grants):
            # The home's schedule and calendar list every run, and its peak guard what is held.
            refresh = {*refresh, *unsaved, self._entry.entry_id}
        self._show(decided, refresh)
        # Last, since a listener may at once ask for another run.
        announcements, site.announcements = site.announcements, []
        for announce in announcements:
            announce()

    def _decide(
        self, devices: list[Device[Any]], now: datetime, *, shares_surplus: bool
    ) -> list[Write]:
        site, writes = self.site, list[Write | None]()
        self._raised = set()
        self._each(devices, lambda x: x.observe(now))
        self._observe_surplus(now)
        if shares_surplus:
            site.surplus.share(self.home, self.ledger, now)
        self._each(self._sound(devices), lambda x: x.demand(now))
        self._guard(now)
        self._grants |= {x.id: self._grant(x) for x in devices}
        self._each(self._sound(devices), lambda x: writes.append(x.decide(self._grants[x.id], now)))
        failed = [x for x in devices if x.id in self._raised]
        self._each(failed, lambda x: Device.observe(x, now))
        self._each(failed, lambda x: writes.append(Device.decide(x, self._grants[x.id], now)))
        self._failing -= {x.id for x in self._sound(devices)}
        return [x for x in writes if x]

    def _each(self, devices: Iterable[Device[Any]], step: Callable[[Device[Any]], object]) -> None:
        """Run a step for each device. An exception in one stops no other."""
        for device in devices:
            try:
                step(device)
            except Exception:  # An entity can hold anything.
                if device.id not in self._failing:
                    _LOGGER.exception("Could not control %r", device.config.name)
                self._raised.add(device.id)
                self._failing.add(device.id)
                device.load, device.relief_kw = None, 0.0

    def _sound(self, devices: list[Device[Any]]) -> list[Device[Any]]:
        return [x for x in devices if x.id not in self._raised] if self._raised else devices

    def _grant(self, device: Device[Any]) -> Grant:
        monitor = self.site.monitor
        return Grant(monitor.cap_kw(device.id), monitor.guard.is_protecting(device.id))

    def _is_outdated(self, device: Device[Any]) -> bool:
        is_new = self._grants.get(device.id) != self._grant(device)
        return is_new or (device.id not in self._failing and device.is_outdated())

    def _observe_surplus(self, now: datetime) -> None:
        if (site := self.site).surplus.plans:
            drawn_kw = {key: x.drawn_kw for key, x in site.devices.items()}
            site.surplus.observe(site.grid_kw(now), site.battery_kw, drawn_kw, now)

    def _guard(self, now: datetime) -> None:
        """Show the peak guard the meters and the loads."""
        site, devices = self.site, self.site.devices.values()
        meters = observe_meters(self._hass, self.home, site.battery_kw)
        loads, held = [x.load for x in devices if x.load], set(site.monitor.guard.held)
        relief_kw = sum(x.relief_kw for x in devices)
        site.monitor.update(self.home, self.ledger, meters, loads, now, relief_kw)
        if held - site.monitor.guard.held:
            # Time was lost, and has to be made up.
            site.listeners.on_outdated()

    def _show(self, decided: Collection[Device[Any]], refresh: Collection[str] | None) -> None:
        """Refresh the entities of some devices or of all, and of each whose decision is new.

        A refresh makes a recorder row for each run's progress, so one device's news does not
        refresh the others. The review does that, every quarter of an hour.
        """
        changed = set(refresh or ())

        def compare(device: Device[Any]) -> None:
            attempts = [(x.actuator.attempts, x.actuator.is_reachable) for x in device.drivers]
            shown = (device.id in self._failing) or device.shown, attempts
            if shown != self._shown.get(device.id):
                self._shown[device.id] = shown
                changed.add(device.id)

        self._each(decided, compare)
        if refresh is None or changed:
            self.site.listeners.on_update(None if refresh is None else changed)

    def _sleep(self, now: datetime) -> None:
        site, devices = self.site, self.site.devices.values()
        is_busy = (
            site.monitor.guard.held or site.surplus.is_sunny or any(x.is_busy for x in devices)
        )
        interval = MINUTE if is_busy else _IDLE_INTERVAL
        coming = (at for x in devices for at in _wake_times(x) if at > now)
        self._timer.async_ring_by(min([floor_time(now, interval) + interval, *coming]))

    async def _save_and_send(self, writes: list[Write], *, save: bool) -> None:
        # No crash may leave a device changed without the ledger knowing.
        if self.active:
            self.site.can_save = await self._saver.async_catch_up(save=save)
        for write in writes if self.active else ():
            # Each has a task of its own, so that a slow device holds up no other.
            self._entry.async_create_background_task(self._hass, write(), "plateau command")
