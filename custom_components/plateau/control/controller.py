"""Keeps a home's appliances, inverters and heat in step, under one peak guard."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, datetime
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers.event import async_track_state_change_event
from homeassistant.util import dt as dt_util

from ..const import EVENT_RUN_ENDED
from ..devices.appliance.adapter import watched_entities
from ..devices.appliance.control.recurring import schedule_days
from ..devices.appliance.control.watching import follow_watch_only
from ..devices.appliance.device import ApplianceController, Commands, Surroundings
from ..devices.heat.device import HeatController
from ..settings.home import HomeConfig
from ..state.ledger import Ledger
from ..state.store import LedgerStore
from ..timeline import MINUTE, floor_time
from .adapters.activity import async_because, async_text
from .adapters.home import meter_entities, observe_meters
from .adopted_plan import AdoptedPlan
from .inverter_controller import InverterController
from .listeners import Listeners
from .peak_guard_monitor import PeakGuardMonitor
from .saving import LedgerSaver
from .surplus import SurplusMonitor
from .timer import Timer

_BEAT = 5 * MINUTE


class Controller:
    """The owner of a home's ledger. It has decisions made whenever something changes."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        home: HomeConfig,
        store: LedgerStore,
        ledger: Ledger,
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._saver = LedgerSaver(store, ledger)
        self.settings = self.home = home
        self.ledger = ledger
        follow_watch_only(home, ledger, dt_util.utcnow())
        self.monitor = PeakGuardMonitor()
        # It grows with each change that outdates a plan in the making.
        self.revision = 0
        self.active = False
        self._listeners = Listeners()
        self._appliances = ApplianceController(hass, entry, home, ledger, self._act)
        self.decisions = self._appliances.decisions
        self._inverters = InverterController(hass, entry, home, ledger, self.async_save)
        self.batteries = self._inverters.batteries
        self.heat = HeatController(hass, entry, home, ledger, self.async_save)
        self._surplus = SurplusMonitor()
        self._timer = Timer(hass, self._wake)
        self._shown: dict[str, object] = {}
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
        capacity, today = self.home.capacity, dt_util.now().date()
        results = self.ledger.results
        return results.billed_kw(capacity, today, self.home.billing_day) if capacity else None

    @callback
    def async_start(self, listeners: Listeners, holidays: Callable[[], frozenset[date]]) -> None:
        hass, home, self._listeners = self._hass, self.home, listeners
        self.monitor = PeakGuardMonitor(holidays)
        self._cancel_listeners = [
            *(
                async_track_state_change_event(
                    hass, watched_entities(appliance), partial(self._device_changed, key)
                )
                for key, appliance in home.appliances.items()
            ),
            async_track_state_change_event(hass, meter_entities(home), self._meter_changed),
            async_track_state_change_event(hass, self.heat.entities, self._heat_changed),
            hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_shut_down),
        ]
        self.active = True
        self.async_schedule_days()

    async def _async_shut_down(self, _: Event) -> None:
        await self.async_stop(self.settings)

    async def async_stop(self, successor: HomeConfig | None = None) -> None:
        """Record progress, hand inverters back, and let go of what `successor` does not take on.

        That is the home as it will be when Plateau starts again, if it is about to.
        """
        if not self.active:
            return
        self._count_all()
        self.active = False
        for cancel in (self._timer.async_cancel, *self._cancel_listeners):
            cancel()
        parting = self._appliances.async_let_go(self.settings, successor)
        await self._saver.async_save()
        reason = async_text(self._hass, "common.cause_stopping")
        await async_because(self._entry.title, reason, partial(self._hand_back, parting))

    async def _hand_back(self, parting: Commands) -> None:
        await self.heat.async_hand_back()
        if self.ledger.enabled:
            await self._inverters.async_hand_back()
            await self._appliances.async_hand_back(parting)

    async def async_save(self) -> None:
        # Once stopped, the store may belong to the next set-up.
        if self.active:
            await self._saver.async_save()

    @callback
    def async_save_later(self) -> None:
        """Have the ledger saved with the next change that matters, or within some hours."""
        self._saver.has_unsaved_results = True

    @callback
    def async_schedule_days(self) -> None:
        """Add the runs of the coming days and forget old ones."""
        now = dt_util.utcnow()
        for appliance in self.home.appliances.values():
            record = self.ledger.record(appliance.id)
            schedule_days(appliance, record, now, self.home.zone)
            record.forget_old_runs(now)
        self._act(refresh=())

    @callback
    def async_adopt(self, plan: AdoptedPlan) -> None:
        """Follow a new plan."""
        ledger, planned, changed = self.ledger, plan.planned, False
        ledger.cost_balance = plan.cost_balance or ledger.cost_balance
        self._inverters.async_adopt(plan)
        self.heat.async_adopt(plan.heat)
        self._saver.has_unsaved_results |= bool(self.home.batteries or self.home.heat)
        self._surplus.plans = plan.surplus
        for record in self.ledger.records.values():
            for run in record.open_runs:
                changed |= run.planned != planned.get(run.id, [])
                run.planned = list(planned.get(run.id, []))
        # The coordinator refreshes all entities when it takes the plan.
        self._act(save=changed, refresh=())

    @contextmanager
    def changing(self) -> Iterator[datetime]:
        """Let a user's wish change the ledger, then act on it. Yields the time."""
        now = self._count_all()
        were_open = [run for record in self.ledger.records.values() for run in record.open_runs]
        yield now
        self._revise()
        self.async_relearn()
        self._appliances.events += [(EVENT_RUN_ENDED, run) for run in were_open if run.outcome]
        self._act(save=True)
        self._listeners.on_outdated()

    def _count_all(self) -> datetime:
        self._appliances.count_progress(self.home, now := dt_util.utcnow())
        return now

    def _revise(self) -> None:
        self.revision += 1

    @callback
    def _device_changed(self, key: str, event: Event[EventStateChangedData]) -> None:
        old, new = event.data["old_state"], event.data["new_state"]
        if not (old and new and old.state == new.state):
            # Power sensors report often, and seldom change what entities show.
            is_power = event.data["entity_id"] == self.home.appliances[key].power_sensor
            self._act(only=[key], refresh=() if is_power else (key, self._entry.entry_id))

    @callback
    def _meter_changed(self, _: Event[EventStateChangedData]) -> None:
        changed, offers = self._guard(now := dt_util.utcnow()), self._surplus.offers
        if offers:
            self._surplus.share(self.home, self.ledger, now)
        if changed or offers != self._surplus.offers:
            self._act(refresh=[self._entry.entry_id] if changed else ())
        elif self.home.batteries and self.active:
            self._steer_inverters(now)
            self._sleep(now)
            self._show(())

    @callback
    def _heat_changed(self, _: Event[EventStateChangedData]) -> None:
        if self.active:
            self._steer_heat(dt_util.utcnow())
            self._show(())

    @callback
    def _wake(self, at: datetime) -> None:
        try:
            # The home's entities show the present slot's price and planned power.
            is_new_slot = at == floor_time(at, self.home.slot, self.home.zone)
            self._act(refresh=[self._entry.entry_id] if is_new_slot else ())
        finally:
            # Whatever went wrong, there has to be a next time.
            if not self._timer.is_set and self.active:
                self._sleep(dt_util.utcnow())

    def _guard(self, now: datetime) -> bool:
        """Show the guard the meters and the loads. Return whether any cap has changed."""
        meters = observe_meters(self._hass, self.home, self.batteries.taken_kw)
        self._observe_surplus(now)
        loads = [x for x in (*self._appliances.loads, *self.batteries.loads, *self.heat.loads) if x]
        held = set(self.monitor.guard.held)
        relief_kw = self.batteries.relief_kw
        changed = self.monitor.update(self.home, self.ledger, meters, loads, now, relief_kw)
        if held - self.monitor.guard.held:
            # Time was lost, and has to be made up.
            self._listeners.on_outdated()
        return changed

    def _observe_surplus(self, now: datetime) -> None:
        if self._surplus.plans:
            self._surplus.observe(*self._inverters.async_observe(now), self.decisions, now)

    @callback
    def _act(
        self,
        *,
        only: Collection[str] = (),
        save: bool = False,
        refresh: Collection[str] | None = None,
    ) -> None:
        """Decide for some appliances or for all, and carry that out.

        `refresh` names the devices to refresh even if their decisions stand; None means all.
        """
        if not self.active:
            return
        now, home = dt_util.utcnow(), self.home
        self._inverters.async_work_out_demand(self.decisions, self.monitor, now)
        if not only:
            self._observe_surplus(now)
            self._surplus.share(home, self.ledger, now)
        around = Surroundings(
            home, self.monitor, self._surplus, self._guard, self._revise, self._listeners
        )
        commands, unsaved = self._appliances.async_decide(only or home.appliances, around, now)
        self._steer_heat(now)
        self._steer_inverters(now)
        self._sleep(now)
        has_progress = any(x.record.control.progress for x in self.decisions.values())
        if save or unsaved or commands or self._saver.is_due(now, has_progress=has_progress):
            task = self._save_and_send(commands)
            self._entry.async_create_task(self._hass, task, eager_start=False)
        if refresh is not None and (changed := {*unsaved, *commands}):
            # The home's schedule and calendar list every run.
            refresh = {*refresh, *changed, self._entry.entry_id}
        self._show(refresh)
        # Last, since a listener may at once ask for another run.
        self._appliances.async_fire_events(home)

    def _show(self, refresh: Collection[str] | None) -> None:
        """Refresh the entities of some devices or of all, and of each whose decision is new.

        A refresh makes a recorder row for each run's progress, so one device's news does not
        refresh the others. The review does that, every quarter of an hour.
        """
        before, appliances = self._shown, {key: x.shown for key, x in self.decisions.items()}
        self._shown = {**appliances, **self.batteries.commands, **self.heat.shown}
        changed = {key for key, shown in self._shown.items() if shown != before.get(key)}
        if refresh is None:
            self._listeners.on_update(None)
        elif changed or refresh:
            self._listeners.on_update({*changed, *refresh})

    def _steer_heat(self, now: datetime) -> None:
        if not self.home.heat:
            return
        demand = self.heat.loads
        self.heat.async_work_out_demand(*self._inverters.async_observe(now), self._listeners, now)
        if demand != self.heat.loads:
            self._guard(now)
        self.heat.async_follow(self.monitor, self._listeners, now)

    def _steer_inverters(self, now: datetime) -> None:
        demand = self.batteries.loads
        self._inverters.async_work_out_demand(self.decisions, self.monitor, now)
        if demand != self.batteries.loads:
            self._guard(now)
        self._inverters.async_follow(self.monitor, self._listeners, now)

    def _sleep(self, now: datetime) -> None:
        decisions = self.decisions.values()
        busy = bool(self.monitor.guard.held or self.home.heat) or any(x.on for x in decisions)
        busy = busy or self.batteries.are_steered or self._surplus.is_sunny
        beat = MINUTE if busy else _BEAT
        moments = [self.batteries.next_change_at(now), *(x.wake_at for x in decisions)]
        wake_at = min([floor_time(now, beat) + beat, *(at for at in moments if at and at > now)])
        self._timer.async_ring_by(wake_at)

    async def _save_and_send(self, commands: Commands) -> None:
        # Saved first: no crash may leave a device on without the ledger knowing.
        await self.async_save()
        if self.active:
            self._appliances.async_send(commands, self.monitor, self._listeners)
