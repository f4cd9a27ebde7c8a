"""Gives the peak guard its view of a home: the meters, the limits and the loads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime

from ..devices.appliance.config import Appliance
from ..devices.appliance.control.decision import ControlDecision
from ..devices.appliance.control.power_control import is_adjustable
from ..devices.appliance.presets import Kind
from ..devices.appliance.runs import SLACK
from ..devices.appliance.state import POWERED
from ..settings.home import HomeConfig
from ..sources.meters.log import Integrator
from ..state.ledger import ApplianceRecord, Ledger
from ..timeline import HOUR, MINUTE, Period, TimeGrid, clip, energy_kwh, floor_time, merge
from .observations import MeterObservations, Observation
from .peak_guard import TOTAL, Constraint, IntervalBudget, PeakGuard, SheddableLoad

# A meter that has said nothing for this long is no longer gone by.
METER_STALE_AFTER = 15 * MINUTE
# Currents are compared with powers at this voltage.
KW_PER_AMP = 0.23
# A run with less time to spare than this is let through, whatever that does to the peak.
_URGENT_WITHIN = 15 * MINUTE


class PeakGuardMonitor:
    """The peak guard of one home, with the account of the billing interval under way."""

    def __init__(self, holidays: Callable[[], frozenset[date]] = frozenset) -> None:
        self.guard = PeakGuard()
        # What the plan has found to be unavoidable.
        self.planned_peak_kw = 0.0
        # The draw above which a limit is broken or a new peak is set.
        self.ceiling_kw = math.inf
        self._holidays = holidays
        self._active = False
        self._last_valid: dict[str, Observation[float]] = {}
        self._meter = Integrator()
        self._interval: Period | None = None
        self._is_counted = False
        self._used_kwh = 0.0
        self._weight = 1.0

    def cap_kw(self, load_id: str) -> float:
        """Return the most that a load may draw."""
        return self.guard.grants.get(load_id, 0.0) if self._active else math.inf

    def update(
        self,
        home: HomeConfig,
        ledger: Ledger,
        meters: MeterObservations,
        loads: Sequence[SheddableLoad],
        now: datetime,
        relief_kw: float = 0.0,
    ) -> bool:
        """Return whether any load's cap has changed."""
        before = (self._active, self.guard.grants)
        readings = self._usable({TOTAL: meters.grid_kw, **meters.phase_kw}, now)
        budget = self._budget(home, ledger, readings.get(TOTAL), now)
        events = (x.limit_kw for x in ledger.events if x.start <= now < x.end)
        limit_kw = min((x for x in (home.limit_kw, *events) if x is not None), default=math.inf)
        fuse_kw = (home.fuse_amps or math.inf) * KW_PER_AMP
        self._active = bool(readings) and ledger.guarding and ledger.enabled
        self.ceiling_kw = math.inf
        if self._active:
            self.ceiling_kw = min(limit_kw, budget.allowed_kw(now) if budget else math.inf)
            budget = budget and replace(budget, relief_kw=relief_kw)
            limits = [
                Constraint(name, reading, limit_kw if name == TOTAL else fuse_kw)
                for name, reading in readings.items()
            ]
            self.guard.update(now, limits, budget, loads)
        elif before[0]:
            self.guard = PeakGuard()
        return before != (self._active, self.guard.grants)

    def _usable(
        self, readings: dict[str, Observation[float]], now: datetime
    ) -> dict[str, Observation[float]]:
        """Return each meter's last valid reading. A dropout is no reason to let everything on."""
        self._last_valid |= {name: x for name, x in readings.items() if x.valid}
        known = self._last_valid.items()
        return {name: x for name, x in known if now - x.reported_at < METER_STALE_AFTER}

    def _budget(
        self, home: HomeConfig, ledger: Ledger, reading: Observation[float] | None, now: datetime
    ) -> IntervalBudget | None:
        if (capacity := home.capacity) is None:
            return None
        spans = self._meter.power(now, reading.value if reading else None)
        today = now.astimezone(home.zone).date()
        free_kw, _ = ledger.results.free_peak(capacity, today, home.billing_day)
        target_kw = max(free_kw, self.planned_peak_kw)
        is_new = self._interval is None or now not in self._interval
        start = floor_time(now, capacity.interval, home.zone)
        if is_new:
            self._weight = float(
                capacity.weights(TimeGrid(start, capacity.interval, 1), home.zone)[0]
            )
        target_kw /= self._weight
        if self._interval is None or is_new:
            # What went before a restart is unknown, and taken to have been on target.
            seen_from = max(start, spans[0].start if spans else now)
            self._interval = Period(start, start + capacity.interval)
            self._used_kwh = target_kw * ((seen_from - start) / HOUR)
            counted = capacity.counted(self._interval, home.zone, self._holidays())
            self._is_counted = any(self._interval.overlaps(period) for period in counted)
        self._used_kwh += max(0.0, energy_kwh(clip(spans, self._interval.start)))
        if not self._is_counted or reading is None:
            return None
        return IntervalBudget(interval=self._interval, used_kwh=self._used_kwh, target_kw=target_kw)


def sheddable(
    appliance: Appliance, before: ApplianceRecord, decision: ControlDecision, now: datetime
) -> SheddableLoad | None:
    """Return a load that the guard may act on: not a programme under way, nor one overridden.

    `before` is the record that the decision was made from.
    """
    state = decision.record.control
    on = appliance.can_pause and before.control.phase in POWERED and not before.control.override
    stopping = appliance.can_pause and state.switch.pending and state.switch.wanted is False
    on |= stopping and decision.drawn_kw > 0
    if not appliance.can_be_controlled or state.override or not (decision.demand_kw or on):
        return None
    runs = decision.record.open_runs
    run = next((x for x in runs if x.id == (state.run_id or before.control.run_id)), None)
    run = run or next(iter(runs), None)
    urgent = False
    if run:
        taking = appliance.derated(run.intake_kw or state.charge.intake_kw)
        spare = taking.room_in(clip(run.windows, now)) - run.remaining(taking)
        hurried = spare < _URGENT_WITHIN + appliance.min_off and appliance.kind is not Kind.DIMMABLE
        on_for = sum((x.length for x in merge(run.delivered)[-1:]), SLACK)
        urgent = run.forced or hurried or (on and on_for < appliance.min_on)
    one_phase = appliance.is_on_one_phase(decision.demand_kw or state.target_kw)
    return SheddableLoad(
        id=appliance.id,
        on=on and before.control.phase in POWERED,
        kw=decision.drawn_kw if on else 0.0,
        due_kw=decision.demand_kw,
        least_kw=decision.demand_kw
        if one_phase or not appliance.power_control
        else appliance.min_kw,
        step_kw=appliance.power_control.step_kw if appliance.power_control else 0,
        priority=appliance.priority,
        urgent=urgent,
        rest=appliance.min_off,
        adjustable=is_adjustable(appliance, before.control.power_control, now),
        phase=None if one_phase else appliance.phase,
        indivisible=not appliance.can_pause,
        reachable=not decision.offline,
    )
