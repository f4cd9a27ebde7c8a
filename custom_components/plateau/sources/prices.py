"""Prices on the grid of slots, with estimates where none is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from ..planner.arrays import Mask, Series
from ..settings.rates import Rates
from ..timeline import DAY, Grid, Period, Span

HISTORY = 7 * DAY


@dataclass(frozen=True, eq=False)
class Prices:
    """Per kWh, for each slot."""

    buy: Series
    sell: Series
    estimated: Mask


@dataclass(frozen=True)
class Tariff:
    """What is known about prices at one moment: clock rates, or a source's published prices."""

    source: Rates | Sequence[Span]
    export_price: float
    zone: tzinfo

    def with_import(self, source: Rates | Sequence[Span]) -> Tariff:
        return replace(self, source=source)

    def on(self, grid: Grid) -> Prices | None:
        """Return the prices of a grid, or None if there is nothing to go by."""
        if isinstance(self.source, Rates):
            known: Sequence[Span] = self.source.spans(grid.period, self.zone)
        else:
            known = self.source
        buy = grid.mean_where_covered(known, np.nan)
        estimated = np.isnan(buy)
        if estimated.any():
            buy = np.where(estimated, estimate(known, grid, self.zone), buy)
        if np.isnan(buy).any():
            return None
        return Prices(np.round(buy, 9), np.full(grid.count, self.export_price), estimated)


def estimate(known: Sequence[Span], grid: Grid, zone: tzinfo) -> Series:
    """Return for each slot the mean known price at that time of day, or else the overall mean."""
    past = Grid.covering(Period(grid.start - HISTORY, grid.end), grid.slot, zone)
    prices = past.mean_where_covered(known, np.nan)
    if not (have := ~np.isnan(prices)).any():
        return np.full(grid.count, np.nan)
    clock = _minutes_of_day(past, zone)[have]
    counts = np.bincount(clock, minlength=1440)
    means = np.bincount(clock, prices[have], 1440) / np.maximum(counts, 1)
    return np.where(counts > 0, means, prices[have].mean())[_minutes_of_day(grid, zone)]


def _minutes_of_day(grid: Grid, zone: tzinfo) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    times = (grid.time(slot).astimezone(zone) for slot in range(grid.count))
    return np.array([moment.hour * 60 + moment.minute for moment in times])
