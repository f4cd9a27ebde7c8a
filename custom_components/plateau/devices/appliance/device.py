"""An appliance in the control loop. It runs the state machine against Home Assistant."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, override

from homeassistant.util import dt as dt_util

from ...const import EVENT_RUN_ENDED, EVENT_RUN_STARTED
from ...control.adapters.activity import async_send_with_reason, async_text
from ...control.adopted_plan import AdoptedPlan
from ...issue_manager import Issue
from ...state.ledger import ApplianceRecord, Mode
from ...timeline import MINUTE, clip
from ..actuator import Actuator
from ..base import Device, Grant, Site, Write
from .adapter import ApplianceAdapter, watched_entities
from .config import Appliance
from .control.decision import (
    ApplianceObservations,
    Command,
    ControlContext,
    ControlDecision,
    Switch,
)
from .control.demand import sheddable
from .control.interlocks import is_blocked
from .control.progress import count
from .control.recurring import schedule_days
from .control.release import let_go
from .control.state_machine import decide
from .control.watching import watch
from .events import fire_run_event
from .issues import appliance_issues
from .runs import Outcome, Run

# A programme keeps its power for a while after it has ended.
_JUST_ENDED = 5 * MINUTE


class ApplianceDevice(Device[Appliance]):
    """One appliance. A first decision tells the peak guard its demand, and stands if granted.

    Its actuators are part of its record, since the state machine is their policy.
    """

    def __init__(self, site: Site, config: Appliance) -> None:
        super().__init__(site, config)
        state = self.record.control
        state.forget_observations()
        self.decision = ControlDecision(record=self.record)
        self.entities = watched_entities(config)
        was_on = state.switch.last_known is not False
        self._adapter = ApplianceAdapter(site.hass, config, was_on, lambda: site.on_answer(self))
        self._observed = ApplianceObservations()
        self._draft: tuple[ControlContext, ControlDecision] | None = None
        self._decided_under: ControlContext | None = None
        # The runs that were open before a user's change, which may have ended some.
        self._were_open: list[Run] = []

    @property
    def appliance(self) -> Appliance:
        """Return its settings, with what has been learned."""
        return self.site.home.appliances[self.id]

    @property
    def record(self) -> ApplianceRecord:
        return self.site.ledger.record(self.id)

    @property
    @override
    def shown(self) -> object:
        seen, current = self._observed, self.record.control.power_control
        readings = seen.on, seen.running, seen.ready, seen.soc_percent, seen.limit_percent
        return self.decision.shown, current.attempts, [x.value for x in readings]

    @override
    def before_change(self, now: datetime) -> None:
        record = self.record
        count(self.appliance, record.control, record.run_under_way, now)
        self._were_open = record.open_runs

    @override
    def before_plan(self, now: datetime) -> None:
        schedule_days(self.appliance, self.record, now, self.site.home.zone)
        self.record.forget_old_runs(now)

    @override
    def adopt(self, plan: AdoptedPlan) -> None:
        for run in self.record.open_runs:
            if run.planned != (planned := list(plan.planned.get(run.id, []))):
                run.planned = planned
                self.site.save_for(self.id)

    @override
    def observe(self, now: datetime) -> None:
        self._observed = self._adapter.async_observe()
        ended = [x for x in self._were_open if x.outcome not in (None, Outcome.WATCHED)]
        self._announce(EVENT_RUN_ENDED, ended)
        self._were_open = []

    def _is_blocked(self) -> bool:
        appliance, appliances = self.appliance, self.site.home.appliances
        if not (appliance.after or any(map(appliance.avoids, appliances.values()))):
            return False
        decisions = {x.id: x.decision for x in self.site.all_of(ApplianceDevice)}
        return is_blocked(appliance, appliances, decisions)

    def _context(self, now: datetime) -> ControlContext:
        site, appliance = self.site, self.appliance
        return ControlContext(
            appliance=appliance,
            observed=self._observed,
            now=now,
            zone=site.home.zone,
            slot=site.home.slot,
            enabled=site.ledger.enabled,
            away=site.ledger.away,
            blocked=self._is_blocked(),
            cap_kw=site.monitor.cap_kw(self.id) if appliance.can_be_controlled else math.inf,
            protecting=site.monitor.guard.is_protecting(self.id),
            surplus=site.surplus.offers.get(self.id),
        )

    @override
    def is_outdated(self) -> bool:
        old, offer = self._decided_under, self.site.surplus.offers.get(self.id)
        return old is None or (old.surplus, old.blocked) != (offer, self._is_blocked())

    @override
    def demand(self, now: datetime) -> None:
        context, rule = self._context(now), watch if self.site.ledger.watching else decide
        self._draft = context, (draft := rule(self.record, context))
        self.load = sheddable(context.appliance, self.record, draft, now)
        if self._decided_under is None:
            # Before anything starts, it must be known what is on already.
            busy = draft.drawn_kw > 0
            self.decision = replace(self.decision, busy=busy, unfinished=draft.unfinished)

    @override
    def decide(self, grant: Grant, now: datetime) -> Write | None:
        assert self._draft
        old, (drafted, draft), context = self.record, self._draft, self._context(now)
        rule = watch if self.site.ledger.watching else decide
        decision = draft if context == drafted else rule(old, context)
        if decision.commands or decision.ended or decision.shown != self.decision.shown:
            runs = [*filter(None, [old.last_ended]), *old.open_runs]
            inputs = replace(old, runs=runs, automation=None), context
            self.site.trace.add(self.id, now, rule, inputs, decision.summary)
        self._commit(decision, context)
        return partial(self._async_carry_out, decision.commands) if decision.commands else None

    def _commit(self, decision: ControlDecision, context: ControlContext) -> None:
        """Make a decision the present one."""
        site, appliance, old = self.site, context.appliance, self.record
        moved = decision.on != self.decision.on or decision.started or decision.ended
        site.ledger.records[self.id], self.decision = decision.record, decision
        self._decided_under = context
        self.load = sheddable(appliance, decision.record, decision, context.now)
        self.drawn_kw, self.wake_at = decision.drawn_kw, decision.wake_at
        self.is_busy = decision.on
        self.has_progress = decision.record.control.progress is not None
        self._announce(EVENT_RUN_ENDED, decision.ended)
        self._announce(EVENT_RUN_STARTED, decision.started)
        if moved or decision.replan:
            site.revision += 1
        # A programme stays on for longer than it is planned, which others have to plan around.
        others = site.home.appliances.values()
        if decision.replan or (decision.started and any(map(appliance.avoids, others))):
            site.listeners.on_outdated()
        is_essential = old.control.essentials != decision.record.control.essentials
        if moved or decision.replan or decision.commands or is_essential:
            site.save_for(self.id)

    def _announce(self, event: str, runs: Sequence[Run]) -> None:
        site = self.site
        fire = partial(fire_run_event, site.hass, event, site.entry, self.appliance)
        site.announcements += [partial(fire, run) for run in runs]

    async def _async_carry_out(self, commands: Sequence[Command]) -> None:
        """Send those that the latest decision has not overtaken."""
        site, wanted, run = self.site, self.record.control.switch.wanted, self.record.run_under_way
        current = [x for x in commands if not isinstance(x, Switch) or x.on == wanted]
        cause = self._cause(dt_util.utcnow())
        reason = site.listeners.reason_of(run.id) if run and cause == "planned" else None
        reason = reason or async_text(site.hass, f"common.cause_{cause}")
        await async_send_with_reason(
            self.config.name, reason, partial(self._adapter.async_send, current)
        )

    def _cause(self, now: datetime) -> str:
        """Return the key of the text that says why it is set as it is."""
        decision, record = self.decision, self.record
        last, run = record.last_ended, record.run_under_way
        if record.mode is not Mode.AUTOMATIC:
            return "mode"
        if decision.held_back or self.site.monitor.cap_kw(self.id) < decision.demand_kw:
            return "held_back"
        if decision.on and run:
            is_due = not run.planned or clip(run.planned, now - MINUTE, now + MINUTE)
            return "planned" if run.forced or is_due else "extra"
        if last and last.ended and now - last.ended < _JUST_ENDED:
            return str(last.outcome)
        if record.control.switch.wanted:
            return "ready"
        return "waiting" if record.open_runs else "idle"

    @override
    def retire(self, successor: Device[Any] | None) -> None:
        """Leave in the ledger what has to be put back, for whoever can reach it next."""
        new = successor.config if isinstance(successor, ApplianceDevice) else None
        seen, enabled = self._adapter.async_observe(), self.site.ledger.enabled
        for command in let_go(self.config, new, self.record.control, seen, enabled=enabled):
            for control, value in self._adapter.settings_for(command):
                self.site.record_of(control, self.config).actuator = Actuator(original=value)

    @override
    def issues(self, now: datetime) -> dict[str, Issue]:
        return appliance_issues(self.site.hass, self.appliance, self.decision, now)
