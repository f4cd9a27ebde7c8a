"""Shares the measured solar surplus among the runs for which using it is cheapest."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..devices.appliance.config import Appliance
from ..devices.appliance.control.decision import SurplusOffer
from ..devices.appliance.runs import Run
from ..devices.appliance.state import Phase
from ..observations import NEVER
from ..planner.arrays import Series
from ..settings.home import HomeConfig
from ..state.ledger import Ledger, Mode
from ..state.surplus import SurplusPlan, SurplusStep
from ..timeline import MINUTE, SECOND, clip, merge, value_at
from .peak_guard import METER_LAG

_START_DELAY = MINUTE
_STOP_DELAY = 3 * MINUTE
_SAMPLED_EVERY = 5 * SECOND
_REMEMBERED_FOR = 12 * MINUTE
# The latest reading is weighted as if it will last this long; older ones predict the time after.
_HOLDS_FOR = 45 * SECOND
# A run with less slack than this follows its plan, and no longer waits for surplus.
_LEAST_SPARE = 45 * MINUTE
# The least time between phase switches, because each one interrupts the charge.
_PHASES_KEPT_FOR = 10 * MINUTE


class _Reading(NamedTuple):
    """The export without the runs that take surplus, and the batteries' charging power."""

    at: datetime
    export_kw: float
    battery_kw: float


class _Taker(NamedTuple):
    """A run that may take surplus in the current slot."""

    appliance: Appliance
    run: Run
    plan: SurplusPlan
    step: SurplusStep


@dataclass
class _Delay:
    """A load's debounce state: whether it runs on surplus, and on how many phases."""

    on: bool = False
    contradicted_since: datetime | None = None
    # The end of the last slot in which the load ran on surplus without being planned.
    unplanned_until: datetime = NEVER
    on_one_phase: bool = False
    phases_changed_at: datetime = NEVER

    def follow(self, enough: bool, now: datetime) -> None:
        self.contradicted_since = None if enough == self.on else self.contradicted_since or now
        delay = _STOP_DELAY if self.on else _START_DELAY
        if self.contradicted_since and now >= self.contradicted_since + delay - SECOND:
            self.on, self.contradicted_since = enough, None


@dataclass
class SurplusMonitor:
    """Tracks the recent surplus, and offers each appliance a share of it."""

    plans: Mapping[str, SurplusPlan] = field(default_factory=dict)
    offers: dict[str, SurplusOffer] = field(default_factory=dict)
    _delays: dict[str, _Delay] = field(default_factory=dict)
    _readings: deque[_Reading] = field(default_factory=deque)
    _grid_kw: float | None = None

    @property
    def is_sunny(self) -> bool:
        """Return whether there is a surplus now, and a run that could take it."""
        last = self._readings[-1] if self.offers and self._readings else None
        return last is not None and last.export_kw + last.battery_kw > 0

    def observe(
        self,
        grid_kw: float | None,
        battery_kw: float,
        drawn_kw: Mapping[str, float],
        now: datetime,
    ) -> None:
        """Record the surplus. `drawn_kw` is each appliance's power, by its id."""
        readings = self._readings
        if grid_kw is None:
            readings.clear()
            return
        if readings and now - readings[-1].at < _SAMPLED_EVERY:
            # Meters and plugs report at different moments, so keep only the last of a burst.
            now = readings.pop().at
        elif readings and grid_kw == self._grid_kw and now < readings[-1].at + METER_LAG:
            return
        self._grid_kw = grid_kw
        taken_kw = sum(drawn_kw.get(key, 0.0) for key in self._delays)
        readings.append(_Reading(now, taken_kw - grid_kw, battery_kw))
        while len(readings) > 1 and readings[1].at < now - _REMEMBERED_FOR:
            readings.popleft()

    def share(self, home: HomeConfig, ledger: Ledger, now: datetime) -> None:
        """Make the offers: first to runs that are on anyway, then by their value per kWh."""
        takers = list(self._takers(home, ledger, now)) if self._readings else []
        self._delays = {x.appliance.id: self._delays.get(x.appliance.id, _Delay()) for x in takers}
        self.offers = {}
        if not takers:
            return
        ages = np.array([(now + _HOLDS_FOR - x.at) / SECOND for x in self._readings] + [0])
        export_kw, battery_kw = np.array([x[1:] for x in self._readings]).T
        # Export that comes from a discharging battery is not surplus.
        free_kw, stored_kw = export_kw + np.minimum(battery_kw, 0), np.maximum(battery_kw, 0)
        for taker in sorted(takers, key=lambda x: self._rank(x, now), reverse=True):
            available_kw = free_kw + stored_kw * taker.step.before_batteries
            half_life = max((taker.appliance.power_control_interval - _HOLDS_FOR) / 2, SECOND)
            decay = 0.5 ** (ages / (half_life / SECOND))
            weights = np.maximum(decay[1:] - decay[:-1], 1e-9)
            # The highest power that the surplus covers for at least `least_share` of the time.
            steady_kw = _weighted_quantile(available_kw, weights, 1 - taker.step.least_share)
            offer = self._offer(taker, float(available_kw[-1]), steady_kw, now)
            self.offers[taker.appliance.id] = offer
            free_kw -= max(offer.kw, 0.0 if offer.waits else value_at(taker.run.planned, now))

    def _takers(self, home: HomeConfig, ledger: Ledger, now: datetime) -> Iterator[_Taker]:
        for appliance in home.appliances.values() if self.plans and ledger.enabled else ():
            record = ledger.record(appliance.id)
            if record.mode is not Mode.AUTOMATIC or record.control.override:
                continue
            for run in record.open_runs[:1] if appliance.can_be_controlled else ():
                plan = self.plans.get(run.id)
                step = plan.step_at(now) if plan and not run.forced else None
                state = record.control
                wanted = state.ready.value is not False and state.phase is not Phase.CHARGED
                wanted &= _has_starts_to_spare(appliance, run, now)
                if plan and step and wanted and any(now in window for window in run.windows):
                    yield _Taker(appliance, run, plan, step)

    def _rank(self, taker: _Taker, now: datetime) -> tuple[bool, float, int]:
        on_anyway = bool(value_at(taker.run.planned, now)) and not taker.step.waits
        return on_anyway, taker.plan.value, taker.appliance.priority

    def _offer(
        self, taker: _Taker, available_kw: float, steady_kw: float, now: datetime
    ) -> SurplusOffer:
        appliance, run, step = taker.appliance, taker.run, taker.step
        delay = self._delays[appliance.id]
        least_kw = appliance.min_kw / (3 if appliance.phase_switch else 1)
        delay.follow(available_kw >= step.least_share * least_kw, now)
        if delay.on and not value_at(run.planned, now):
            # A replan takes the rest of this slot as fixed, but the run still needs surplus.
            delay.unplanned_until = step.period.end
        taking = appliance.derated(run.intake_kw)
        spare = taking.room_in(clip(run.windows, now, taker.plan.finish_by)) - run.remaining(taking)
        may_wait = spare > _LEAST_SPARE + appliance.min_off and appliance.max_off is None
        waits = (step.waits or now < delay.unplanned_until) and may_wait
        kw = _power_kw(appliance, delay, steady_kw, step.least_share, now) if delay.on else 0.0
        return SurplusOffer(run_id=run.id, kw=kw, waits=waits or appliance.solar_only)


def _weighted_quantile(values: Series, weights: Series, share: float) -> float:
    """Return a weighted quantile. Ten times as fast as `np.quantile`, for use on each reading."""
    order = values.argsort()
    cumulative = weights[order].cumsum()
    return float(values[order[(cumulative / cumulative[-1]).searchsorted(share)]])


def _has_starts_to_spare(appliance: Appliance, run: Run, now: datetime) -> bool:
    """Return whether `max_starts` allows a start on surplus, and one more to finish the run."""
    if appliance.max_starts is None:
        return True
    ended = sum(stretch.end < now - 2 * MINUTE for stretch in merge(run.delivered))
    return ended + 2 <= appliance.max_starts


def _power_kw(
    appliance: Appliance, delay: _Delay, available_kw: float, least_share: float, now: datetime
) -> float:
    """Return the power to offer, rounded up to a step if surplus covers `least_share` of it."""
    if (control := appliance.power_control) is None:
        return appliance.max_kw
    one_phase = appliance.phase_switch is not None and available_kw < appliance.min_kw
    if one_phase != delay.on_one_phase and now >= delay.phases_changed_at + _PHASES_KEPT_FOR:
        delay.on_one_phase, delay.phases_changed_at = one_phase, now
    share = 1 / 3 if delay.on_one_phase else 1
    step_kw = control.step_kw * share
    kw = math.floor(available_kw / step_kw + 1 - least_share + 1e-6) * step_kw
    most_kw = appliance.max_kw * share
    if delay.on_one_phase:
        most_kw = min(most_kw, appliance.min_kw - step_kw)
    return round(min(max(kw, appliance.min_kw * share), most_kw), 4)
