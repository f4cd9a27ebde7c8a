"""Runs the appliances' state machines against Home Assistant."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ...const import EVENT_RUN_ENDED, EVENT_RUN_STARTED
from ...control.listeners import Listeners
from ...control.peak_guard import SheddableLoad
from ...control.peak_guard_monitor import PeakGuardMonitor, sheddable
from ...control.surplus import SurplusMonitor
from ...settings.home import HomeConfig
from ...state.ledger import Ledger
from .adapter import ApplianceAdapter
from .control.decision import Command, ControlContext, ControlDecision
from .control.interlocks import is_blocked
from .control.progress import count
from .control.release import let_go
from .control.state_machine import decide
from .control.watching import watch
from .events import fire_run_event
from .runs import Run
from .sending import async_send_commands

type Commands = Mapping[str, Sequence[Command]]


class Surroundings(NamedTuple):
    """What appliances share with the rest of the home, and whom they tell of their decisions."""

    home: HomeConfig
    monitor: PeakGuardMonitor
    surplus: SurplusMonitor
    update_guard: Callable[[datetime], object]
    on_revised: Callable[[], None]
    listeners: Listeners


class ApplianceController:
    """The holder of each appliance's decision, and the sender of its commands and events."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        home: HomeConfig,
        ledger: Ledger,
        act: Callable[[], None],
    ) -> None:
        self._hass, self._entry, self._ledger = hass, entry, ledger
        self.decisions = {x: ControlDecision(record=ledger.record(x)) for x in home.appliances}
        self._adapters = {
            key: ApplianceAdapter(hass, x, ledger.record(key).control.switch.last_known, act)
            for key, x in home.appliances.items()
        }
        self._loads: dict[str, SheddableLoad | None] = {}
        # The cap that each decision was made under, and whether another appliance was in its way.
        self._decided_under: dict[str, tuple[float, bool]] = {}
        self.events: list[tuple[str, Run]] = []

    @property
    def loads(self) -> list[SheddableLoad]:
        """Return those that the peak guard may act on."""
        return [x for x in self._loads.values() if x]

    def count_progress(self, home: HomeConfig, now: datetime) -> None:
        for key, appliance in home.appliances.items():
            record = self._ledger.record(key)
            count(appliance, record.control, record.run_under_way, now)

    @callback
    def async_decide(
        self, keys: Collection[str], around: Surroundings, now: datetime
    ) -> tuple[Commands, set[str]]:
        """Return the commands to send, and the appliances whose records have to be saved."""
        commands: dict[str, list[Command]] = {}
        appliances, save = around.home.appliances, set[str]()
        # What one appliance does can free or block another, which can do the same to a third.
        for _ in range(len(appliances) + 2):
            save |= self._decide(keys, commands, around, now)
            keys = [x for x in appliances if self._decided_under[x] != self._conditions(x, around)]
            if not keys:
                break
        return commands, save

    def _conditions(self, key: str, around: Surroundings) -> tuple[float, bool]:
        """Return what the guard leaves to an appliance, and whether another is in its way."""
        appliance = around.home.appliances[key]
        cap_kw = around.monitor.cap_kw(key) if appliance.can_be_controlled else math.inf
        return cap_kw, is_blocked(appliance, around.home.appliances, self.decisions)

    def _context(self, key: str, around: Surroundings, now: datetime) -> ControlContext:
        cap_kw, blocked = self._conditions(key, around)
        return ControlContext(
            appliance=around.home.appliances[key],
            observed=self._adapters[key].async_observe(),
            now=now,
            zone=around.home.zone,
            slot=around.home.slot,
            enabled=self._ledger.enabled,
            away=self._ledger.away,
            blocked=blocked,
            cap_kw=cap_kw,
            protecting=around.monitor.guard.is_protecting(key),
            surplus=around.surplus.offers.get(key),
        )

    def _decide(
        self,
        keys: Collection[str],
        commands: dict[str, list[Command]],
        around: Surroundings,
        now: datetime,
    ) -> set[str]:
        """Decide, with the guard's leave. Return the appliances whose records have to be saved.

        A first decision only tells the guard what each would like, and stands if that is granted.
        """
        drafts, rule = {}, watch if self._ledger.watching else decide
        for key in keys:
            record, context = self._ledger.record(key), self._context(key, around, now)
            drafts[key] = (context, draft := rule(record, context))
            self._loads[key] = sheddable(context.appliance, record, draft, now)
            if key not in self._decided_under:
                # Before anything starts, it must be known what is on already.
                self.decisions[key] = replace(
                    self.decisions[key], busy=draft.drawn_kw > 0, unfinished=draft.unfinished
                )
        around.update_guard(now)
        save = set()
        for key, (drafted, draft) in drafts.items():
            context = self._context(key, around, now)
            decision = draft if context == drafted else rule(self._ledger.record(key), context)
            if self._commit(decision, context, around):
                save.add(key)
            if decision.commands:
                commands.setdefault(key, []).extend(decision.commands)
        return save

    def _commit(
        self, decision: ControlDecision, context: ControlContext, around: Surroundings
    ) -> bool:
        """Make a decision the present one. Return whether the ledger has to be saved."""
        appliance, others = context.appliance, around.home.appliances.values()
        old = self._ledger.record(key := appliance.id)
        moved = decision.on != self.decisions[key].on or decision.started or decision.ended
        self._ledger.records[key], self.decisions[key] = decision.record, decision
        self._decided_under[key] = (context.cap_kw, context.blocked)
        self._loads[key] = sheddable(appliance, decision.record, decision, context.now)
        self.events += [(EVENT_RUN_ENDED, run) for run in decision.ended]
        self.events += [(EVENT_RUN_STARTED, run) for run in decision.started]
        if moved or decision.replan:
            around.on_revised()
        # A programme stays on for longer than it is planned, which others have to plan around.
        if decision.replan or (decision.started and any(map(appliance.avoids, others))):
            around.listeners.on_outdated()
        essential = old.control.essentials != decision.record.control.essentials
        return bool(moved) or decision.replan or essential

    @callback
    def async_fire_events(self, home: HomeConfig) -> None:
        events, self.events = self.events, []
        for event, run in events:
            fire_run_event(self._hass, event, self._entry, home.appliances[run.appliance_id], run)

    @callback
    def async_send(
        self, commands: Commands, monitor: PeakGuardMonitor, listeners: Listeners
    ) -> None:
        for key, own in commands.items():
            adapter, decision = self._adapters[key], self.decisions[key]
            task = async_send_commands(
                self._hass, adapter, decision, own, monitor.cap_kw(key), listeners
            )
            # Each has a task of its own, so that a slow device holds up no other.
            self._entry.async_create_background_task(self._hass, task, "plateau command")

    @callback
    def async_let_go(self, settings: HomeConfig, successor: HomeConfig | None) -> Commands:
        """Return the commands that release what the next set-up does not take on."""
        return {
            key: let_go(
                appliance,
                successor.appliances.get(key) if successor else None,
                self._ledger.record(key).control,
                self._adapters[key].async_observe(),
            )
            for key, appliance in settings.appliances.items()
        }

    async def async_hand_back(self, parting: Commands) -> None:
        for key, commands in parting.items():
            await self._adapters[key].async_send(commands)
