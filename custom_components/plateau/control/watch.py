"""Gives the peak guard its view of the meter and of the loads."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date, datetime

from homeassistant.core import HomeAssistant, callback

from ..settings.appliance import Appliance, Control
from ..settings.home import Home
from ..settings.presets import Kind
from ..sources.meters.log import Integrator
from ..sources.readings import is_counter
from ..state.ledger import ApplianceRecord, Ledger, Mode
from ..state.runs import SLACK, Run
from ..timeline import HOUR, MINUTE, Period, clip, energy_kwh, floor_time, merge, value_at
from .battery import grid_kw
from .endings import LATE_START
from .guard import Candidate, Guard, Quota
from .moment import INSTANT

BATTERY = "battery"

_STALE_AFTER = 15 * MINUTE
_COUNTER_STALE_AFTER = 3 * HOUR
# A run with less time to spare than this is let through, whatever that does to the peak.
_URGENT_WITHIN = 15 * MINUTE


@callback
def meter_is_stale(hass: HomeAssistant, home: Home, now: datetime) -> bool:
    """Return whether the house meter has gone silent."""
    if home.meter is None:
        return False
    states = [hass.states.get(x) for x in (home.meter, home.export_meter) if x]
    return not any(
        state
        and state.state not in ("unavailable", "unknown")
        and now - state.last_reported
        < (_COUNTER_STALE_AFTER if is_counter(state) else _STALE_AFTER)
        for state in states
    )


class Watch:
    """The guard of one home. `planned_peak_kw` is what the plan has found to be unavoidable."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self.guard = Guard()
        self.planned_peak_kw = 0.0
        self.holidays: Callable[[], frozenset[date]] = frozenset
        self._meter = Integrator()
        self._interval: Period | None = None
        self._used_kwh = 0.0

    @callback
    def async_update(self, home: Home, ledger: Ledger, battery_kw: float, now: datetime) -> bool:
        """Return whether any cap has changed."""
        before = dict(self.guard.caps)
        kw = (
            None if meter_is_stale(self._hass, home, now) else grid_kw(self._hass, home, battery_kw)
        )
        quota = self._quota(home, ledger, kw, now)
        if kw is None or not (ledger.guarding and ledger.enabled):
            self.guard.caps = {}
            return bool(before)
        limits = [
            e.limit_kw for e in ledger.events if e.limit_kw is not None and e.start <= now < e.end
        ]
        loads = [
            candidate
            for key, appliance in home.appliances.items()
            if (candidate := _candidate(appliance, ledger.record(key), now))
        ]
        if (charging := value_at(ledger.battery_plan, now)) > 0:
            loads.append(
                Candidate(
                    id=BATTERY, kw=max(0, battery_kw), due_kw=charging, least_kw=0, priority=-9
                )
            )
        self.guard.update(now, kw, min([home.limit_kw or math.inf, *limits]), quota, loads)
        return self.guard.caps != before

    def _quota(self, home: Home, ledger: Ledger, kw: float | None, now: datetime) -> Quota | None:
        if (capacity := home.capacity) is None:
            return None
        spans, start = self._meter.power(now, kw), floor_time(now, capacity.interval, home.zone)
        free_kw, _ = ledger.results.free_peak(
            capacity, now.astimezone(home.zone).date(), home.billing_day
        )
        target_kw = max(free_kw, self.planned_peak_kw)
        if self._interval is None or self._interval.start != start:
            # What went before a restart is unknown, and taken to have been on target.
            seen_from = max(start, spans[0].start if spans else now)
            self._interval = Period(start, start + capacity.interval)
            self._used_kwh = target_kw * ((seen_from - start) / HOUR)
        self._used_kwh += max(0.0, energy_kwh(clip(spans, start)))
        if not any(
            now in period for period in capacity.counted(self._interval, home.zone, self.holidays())
        ):
            return None
        return Quota(interval=self._interval, used_kwh=self._used_kwh, target_kw=target_kw)


def _due_kw(appliance: Appliance, run: Run, now: datetime) -> float:
    """Return what a run would draw now, or a cycle that is about to start at most."""
    if appliance.can_pause:
        return appliance.max_kw if run.forced else value_at(run.planned, now + INSTANT)
    begins = (
        run.planned and run.planned[0].start - INSTANT <= now <= run.planned[0].start + LATE_START
    )
    return appliance.max_kw if not run.started and (begins or run.forced) else 0.0


def _candidate(appliance: Appliance, record: ApplianceRecord, now: datetime) -> Candidate | None:
    """Return a load that the guard may act on: not a cycle under way, nor one set by hand."""
    due = ((run, _due_kw(appliance, run, now)) for run in record.open_runs)
    run, due_kw = next((pair for pair in due if pair[1]), (None, 0.0))
    ours = (
        appliance.control is not Control.ADVICE
        and record.mode is Mode.AUTOMATIC
        and not record.hand
    )
    if not ours or run is None:
        return None
    tally = record.tally
    spare = appliance.room_in(clip(run.windows, now)) - run.remaining(appliance)
    on_for = (
        merge(run.delivered)[-1].length
        if tally and run.delivered
        else appliance.min_on * (not tally)
    )
    hurried = spare < _URGENT_WITHIN + appliance.min_off and appliance.kind is not Kind.DIMMABLE
    return Candidate(
        id=appliance.id,
        kw=max(0.0, tally.kw) if tally else 0.0,
        due_kw=due_kw,
        least_kw=appliance.min_kw if appliance.dial else due_kw,
        step_kw=appliance.dial.step_kw if appliance.dial else 0,
        priority=appliance.priority,
        urgent=run.forced or hurried or on_for < appliance.min_on - SLACK,
        rest=appliance.min_off,
    )
