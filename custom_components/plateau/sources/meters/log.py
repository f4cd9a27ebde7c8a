"""A sensor's mean power over each five minutes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ...planner.arrays import Indices, Mask, Series
from ...timeline import DAY, HOUR, MINUTE, Period, Span, TimeGrid

STEP = 5 * MINUTE
# Long enough for a billing period.
KEPT_FOR = 33 * DAY
# No home draws this much: the unit must be wrong.
ABSURD_KW = 1000
# The names of logs that do not come from a sensor. A battery's id is appended to the last two.
SOLAR_FORECAST = "solar forecast"
# Plateau's own setpoint, which stands in where a battery has no sensor.
SETPOINT = "setpoint "
# 1 while a battery is taken out of self-consumption.
STEERED = "steered "

# A counter that regains its old reading faster than this was not really reset.
_LIKELY_KW = 30
_STEP_SECONDS = STEP.total_seconds()
_ROWS = KEPT_FOR // STEP + 1


@dataclass(eq=False)
class PowerLog:
    """A sensor's past power, in a ring buffer: each step replaces the one `KEPT_FOR` before it."""

    # The number since 1970 of the step that each row holds, or -1.
    _steps: Indices = field(default_factory=lambda: np.full(_ROWS, -1, np.intp))
    # Each row's kW-seconds, and the seconds that were seen.
    _totals: Series = field(default_factory=lambda: np.zeros((_ROWS, 2)))

    def __bool__(self) -> bool:
        return bool(self._steps.max() >= 0)

    def copy(self) -> PowerLog:
        return PowerLog(self._steps.copy(), self._totals.copy())

    def add(self, spans: Iterable[Span]) -> None:
        for span in spans:
            end = span.end.timestamp()
            at = max(span.start.timestamp(), end - _ROWS * _STEP_SECONDS)
            while at < end:
                step = int(at // _STEP_SECONDS)
                seconds = min(end, (step + 1) * _STEP_SECONDS) - at
                if self._steps[row := step % _ROWS] != step:
                    self._steps[row], self._totals[row] = step, 0
                self._totals[row, 0] += span.value * seconds
                self._totals[row, 1] += seconds
                at += seconds

    def fill_gaps_from(self, other: PowerLog) -> None:
        """Take the other's steps where this log has none."""
        self._take(other, other._steps > self._steps)

    def fill_from(self, other: PowerLog) -> None:
        """Take the other's steps where it has seen more of them."""
        has_seen_more = other._totals[:, 1] > self._totals[:, 1] + 1
        self._take(other, (other._steps == self._steps) & has_seen_more)
        self._take(other, (other._steps > self._steps) & (other._totals[:, 1] > 1))

    def _take(self, other: PowerLog, rows: Mask) -> None:
        self._steps[rows], self._totals[rows] = other._steps[rows], other._totals[rows]

    def plus(self, other: PowerLog) -> PowerLog:
        """Return the sum of two. One counts as 0 while it is silent, as an idle register is."""
        steps = np.maximum(self._steps, other._steps)
        own, theirs = (x._totals.T * (x._steps == steps) for x in (self, other))
        return PowerLog(steps, np.column_stack((own[0] + theirs[0], np.maximum(own[1], theirs[1]))))

    def kw(self, grid: TimeGrid) -> Series:
        """Return each slot's mean over the time that was seen, or NaN if none was."""
        amounts, seen = self._sums(grid)
        return np.where(seen > 0, amounts / np.maximum(seen, 1e-9), np.nan)

    def seen_share(self, grid: TimeGrid) -> Series:
        """Return how much of each slot was seen."""
        return self._sums(grid)[1] / grid.slot.total_seconds()

    def clear_stuck(self, periods: Iterable[Period]) -> None:
        """Take the power to have been 0 in each period, for as long as it did not change."""
        for period in periods:
            first = math.ceil(period.start.timestamp() / _STEP_SECONDS)
            steps = np.arange(first, int(period.end.timestamp() // _STEP_SECONDS))
            rows = steps[self._steps[steps % _ROWS] == steps] % _ROWS
            known = self._totals[rows].tolist()
            for row, (amount, seen) in zip(rows, known, strict=True):
                if not math.isclose(amount * known[0][1], known[0][0] * seen, rel_tol=1e-4):
                    break
                self._totals[row] = (0.0, _STEP_SECONDS)

    def _sums(self, grid: TimeGrid) -> tuple[Series, Series]:
        first, per_slot = int(grid.start.timestamp() // _STEP_SECONDS), grid.slot // STEP
        # A column for each slot, since numpy adds whole rows much faster than along them.
        steps = first + np.arange(per_slot)[:, None] + np.arange(grid.count) * per_slot
        rows = steps % _ROWS
        totals = self._totals.take(rows, axis=0)
        totals[self._steps.take(rows) != steps] = 0
        amounts, seen = totals.sum(axis=0).T
        return amounts, seen


@dataclass
class Integrator:
    """The converter of a sensor's readings, in kW or else cumulative kWh, into spans of kW."""

    counts: bool = False
    last: tuple[datetime, float] | None = None
    _before_drop: tuple[datetime, float] | None = None

    def power(self, at: datetime, kw: float | None) -> list[Span]:
        """Take a power, which holds until the next reading."""
        last, self.last = self.last, None if kw is None else (at, kw)
        return [Span(last[0], at, last[1])] if last else []

    def energy(self, at: datetime, kwh: float | None) -> list[Span]:
        """Take a counter. What it gained while it was away is spread over that time."""
        if kwh is None or (self.last and (kwh == self.last[1] or at <= self.last[0])):
            return []
        last, self.last = self.last, (at, kwh)
        if last is None:
            return []
        if kwh < last[1]:
            # Either it was reset, or this is a glitch and it will be back where it was.
            self._before_drop = last
            return []
        before, self._before_drop = self._before_drop, None
        if before and kwh >= before[1] > last[1] + _LIKELY_KW * ((at - last[0]) / HOUR):
            last = before
        kw = (kwh - last[1]) / ((at - last[0]) / HOUR)
        return [Span(last[0], at, kw)] if kw <= ABSURD_KW else []
