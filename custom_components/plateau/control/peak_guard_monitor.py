"""Feeds the peak guard with a home's meter readings, limits and loads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, datetime

from ..observations import MeterObservations, Observation
from ..settings.home import HomeConfig
from ..sources.meters.log import Integrator
from ..state.ledger import Ledger
from ..timeline import HOUR, MINUTE, Period, TimeGrid, clip, energy_kwh, floor_time
from .peak_guard import TOTAL, Constraint, IntervalBudget, PeakGuard, SheddableLoad

# A meter that has not reported for this long is ignored.
METER_STALE_AFTER = 15 * MINUTE
# Converts a phase's current to power, at 230 V.
KW_PER_AMP = 0.23


class PeakGuardMonitor:
    """One home's peak guard, and the energy imported in the current billing interval."""

    def __init__(self) -> None:
        self.guard = PeakGuard()
        # The peak that the plan cannot avoid. Shedding below it would save nothing.
        self.planned_peak_kw = 0.0
        # The grid import above which a limit is exceeded or a new peak is set.
        self.ceiling_kw = math.inf
        self.holidays: Callable[[], frozenset[date]] = frozenset
        self._active = False
        self._last_valid: dict[str, Observation[float]] = {}
        self._meter = Integrator()
        self._interval: Period | None = None
        self._is_counted = False
        self._used_kwh = 0.0
        self._weight = 1.0

    @property
    def grants(self) -> dict[str, float] | None:
        return self.guard.grants if self._active else None

    def cap_kw(self, load_id: str) -> float:
        """Return a load's grant, or infinity while the guard is inactive."""
        return self.guard.grants.get(load_id, 0.0) if self._active else math.inf

    def update(
        self,
        home: HomeConfig,
        ledger: Ledger,
        meters: MeterObservations,
        loads: Sequence[SheddableLoad],
        now: datetime,
        relief_kw: float = 0.0,
    ) -> None:
        was_active = self._active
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
        elif was_active:
            self.guard = PeakGuard()

    def _usable(
        self, readings: dict[str, Observation[float]], now: datetime
    ) -> dict[str, Observation[float]]:
        """Return each meter's last valid reading, so that a dropout does not free all loads."""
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
            # Import from before a restart is unknown, so assume that it was at the target.
            seen_from = max(start, spans[0].start if spans else now)
            self._interval = Period(start, start + capacity.interval)
            self._used_kwh = target_kw * ((seen_from - start) / HOUR)
            counted = capacity.counted(self._interval, home.zone, self.holidays())
            self._is_counted = any(self._interval.overlaps(period) for period in counted)
        self._used_kwh += max(0.0, energy_kwh(clip(spans, self._interval.start)))
        if not self._is_counted or reading is None:
            return None
        return IntervalBudget(interval=self._interval, used_kwh=self._used_kwh, target_kw=target_kw)
