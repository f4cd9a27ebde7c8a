"""The outdoor temperature and the sunshine that a zone is exposed to."""

from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ..planner.arrays import Series
from ..timeline import DAY, HOUR, Span, TimeGrid

# A forecast's present error is taken to fade over this.
_ERROR_LASTS = 6 * HOUR


@dataclass(frozen=True, kw_only=True)
class Outdoors:
    """The present temperature, its forecast as Unix times with °C, and a measure of the sun."""

    now_c: float | None = None
    forecast: list[tuple[float, float]] = field(default_factory=list)
    sun: list[Span] = field(default_factory=list)

    def on(self, grid: TimeGrid, now: datetime, past: TimeGrid, past_c: Series) -> Series | None:
        """Return the temperature in each slot. Without a forecast, yesterday's stands in."""
        points = self.forecast
        if not points or points[-1][0] < (now + 6 * HOUR).timestamp():
            day = range(max(0, past.count - DAY // past.slot), past.count)
            known = [(past.time(x), past_c[x]) for x in day if not np.isnan(past_c[x])]
            points = [((at + days * DAY).timestamp(), c) for days in (1, 2, 3) for at, c in known]
        if not points:
            return None if self.now_c is None else np.full(grid.count, self.now_c)
        times, values = np.array(points).T
        middles = grid.start.timestamp() + (np.arange(grid.count) + 0.5) * grid.slot.total_seconds()
        error = 0 if self.now_c is None else self.now_c - np.interp(now.timestamp(), times, values)
        fading = np.exp(-(middles - now.timestamp()).clip(0) / _ERROR_LASTS.total_seconds())
        temperature_c: Series = np.interp(middles, times, values) + error * fading
        return temperature_c
