"""Prices on the grid of slots, with estimates where none is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import Any

import numpy as np

from ...planner.arrays import Mask, Series
from ...settings.rates import Rates
from ...timeline import DAY, Period, Span, TimeGrid

HISTORY = 7 * DAY


@dataclass(frozen=True, eq=False)
class Prices:
    """The prices per kWh in each slot."""

    buy: Series
    sell: Series
    estimated: Mask
    export_estimated: Mask | bool = False

    @property
    def either_estimated(self) -> Mask:
        return self.estimated | self.export_estimated


@dataclass(frozen=True)
class PriceSide:
    """The price in one direction: any `published` price times `multiplier`, plus `rates`."""

    rates: Rates
    published: Sequence[Span] | None = None
    multiplier: float = 1

    @classmethod
    def from_data(cls, settings: Mapping[str, Any], published: Sequence[Span]) -> PriceSide:
        rates = Rates.from_data({"price": 0, **settings})
        if settings.get("type") not in ("entity", "integration"):
            return cls(rates)
        multiplier = settings.get("multiplier", 1) * settings.get("exchange_rate", 1)
        return cls(rates, published, multiplier)

    def price_of(self, published: Span, zone: tzinfo) -> float:
        return published.value * self.multiplier + self.rates.spans(published, zone)[0].value

    def on(self, grid: TimeGrid, zone: tzinfo, holidays: frozenset[date]) -> tuple[Series, Mask]:
        """Return the prices, NaN if there is nothing to go by, and which are estimates."""
        prices = grid.mean_where_covered(self.rates.spans(grid.period, zone, holidays))
        if self.published is None:
            return prices.round(9), np.zeros(grid.count, bool)
        known = grid.mean_where_covered(self.published, np.nan)
        if (estimated := np.isnan(known)).any():
            known = np.where(estimated, estimate(self.published, grid, zone), known)
        return (known * self.multiplier + prices).round(9), estimated


@dataclass(frozen=True)
class PriceSchedule:
    """What is known about prices at one moment."""

    buy: PriceSide
    sell: PriceSide
    zone: tzinfo
    holidays: frozenset[date] = frozenset()
    # What the grid operator adds to the import price, by the clock.
    grid_fees: PriceSide | None = None

    def on(self, grid: TimeGrid) -> Prices | None:
        """Return the prices of a grid, or None if the import price is unknown."""
        buy, estimated = self.buy.on(grid, self.zone, self.holidays)
        sell, export_estimated = self.sell.on(grid, self.zone, self.holidays)
        if self.grid_fees:
            buy = (buy + self.grid_fees.on(grid, self.zone, self.holidays)[0]).round(9)
        if np.isnan(buy).any():
            return None
        return Prices(buy, np.nan_to_num(sell), estimated, export_estimated)


def estimate(known: Sequence[Span], grid: TimeGrid, zone: tzinfo) -> Series:
    """Return for each slot the mean known price at that time of day, or else the overall mean."""
    past = TimeGrid.covering(Period(grid.start - HISTORY, grid.end), grid.slot, zone)
    prices = past.mean_where_covered(known, np.nan)
    if not (have := ~np.isnan(prices)).any():
        return np.full(grid.count, np.nan)
    clock = past.minutes_of_day(zone)[have]
    counts = np.bincount(clock, minlength=1440)
    means = np.bincount(clock, prices[have], 1440) / np.maximum(counts, 1)
    return np.where(counts > 0, means, prices[have].mean())[grid.minutes_of_day(zone)]
