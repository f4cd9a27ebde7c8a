"""Forecasts the base load by time of day and kind of day."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np

from ...planner.arrays import Indices, Series
from ...timeline import DAY, MINUTE, TimeGrid

RESOLUTION = 30 * MINUTE
LEARNED_FROM = 14 * DAY
# With no history: about 2,600 kWh a year.
TYPICAL_BASE_KW = 0.3

_PARTS = DAY // RESOLUTION
_EPOCH = date(1970, 1, 1)
_HALF_LIFE_DAYS = 7
# Few homes average more than this. It takes some hours of history to believe that one does.
_HIGH_BASE_KW = 1.5
_TRUSTED_AFTER_PARTS = 8
# Shrinkage: the weight of each estimate's prior, in days of history.
_LEANING_ON_LEVEL = 0.5
_LEANING_ON_ALL_DAYS = 3.0


def _cells(grid: TimeGrid, zone: tzinfo, holidays: Collection[date]) -> Indices:
    """Return each slot's part of the day, plus a day's worth if it is a free day."""
    middles = TimeGrid(grid.start + grid.slot / 2, grid.slot, grid.count)
    days, minutes = np.divmod(middles.local_minutes(zone), 1440)
    is_free = (days + _EPOCH.weekday()) % 7 >= 5
    for holiday in holidays:
        is_free |= days == (holiday - _EPOCH).days
    cells: Indices = minutes * _PARTS // 1440 + _PARTS * is_free
    return cells


def _smoothed(rows: Series) -> Series:
    """Mix in the neighbouring half hours: people are not punctual."""
    return (2 * rows + np.roll(rows, 1, axis=1) + np.roll(rows, -1, axis=1)) / 4


@dataclass(frozen=True, eq=False)
class BaseForecast:
    """A mean power for each half hour of a working day, then of a free day."""

    kw: Series
    zone: tzinfo
    holidays: Collection[date]
    has_history: bool = True

    @classmethod
    def learn(
        cls, past: TimeGrid, kw: Series, zone: tzinfo, holidays: Collection[date], level: float
    ) -> BaseForecast:
        """Learn from a history in which NaN is unknown. With none at all, forecast `level`."""
        if not (known := ~np.isnan(kw)).any():
            return cls(np.full(2 * _PARTS, min(level, _HIGH_BASE_KW)), zone, holidays, False)
        age_days = np.arange(past.count)[::-1] * (past.slot / DAY)
        weights = (0.5 ** (age_days / _HALF_LIFE_DAYS) * (past.slot / RESOLUTION))[known]
        cells, kw = _cells(past, zone, holidays)[known], np.maximum(kw[known], 0)
        kw = kw - np.maximum(kw - _HIGH_BASE_KW, 0) * max(0, 1 - len(kw) / _TRUSTED_AFTER_PARTS)
        sums, counts = (
            _smoothed(np.bincount(cells, values, 2 * _PARTS).reshape(2, _PARTS).astype(float))
            for values in (weights * kw, weights)
        )
        # For the first day a median stands in, so that one kettle is not taken for the norm.
        level = float(np.average(kw, weights=weights) if len(kw) >= _PARTS else np.median(kw))
        all_sums, all_counts = sums.sum(axis=0), counts.sum(axis=0)
        all_days = (all_sums + _LEANING_ON_LEVEL * level) / (all_counts + _LEANING_ON_LEVEL)
        by_kind = (sums + _LEANING_ON_ALL_DAYS * all_days) / (counts + _LEANING_ON_ALL_DAYS)
        return cls(by_kind.ravel(), zone, holidays)

    def on(self, grid: TimeGrid) -> Series:
        return self.kw[_cells(grid, self.zone, self.holidays)]
