"""Prices for what a street's homes share, which settle by the method of multipliers.

No single home can lower a peak that many make, or tell who needs a scarce kW most. A toll on each
crowded slot lets them all give way a little, and the one to whom that costs least the most.
"""

from __future__ import annotations

import numpy as np

from .arrays import Series
from .scenario import Scenario


class Toll:
    """A charge on `rows @ total - free`, where positive: at most `each` a row and `most` in all."""

    def __init__(
        self,
        rows: Series,
        free: Series | float,
        *,
        each: Series | float = np.inf,
        most: float = np.inf,
    ) -> None:
        self._rows = rows
        self._norms = (rows * rows).sum(axis=1).clip(1e-9)
        self._free = free
        self._each = each
        self._most = most
        self._rates: Series = np.zeros(len(rows))

    def _rates_at(self, total_kw: Series, stiffness: float) -> Series:
        excess = (self._rows @ total_kw - self._free) / self._norms
        rates: Series = (self._rates + stiffness * excess).clip(0)
        if rates.sum() > self._most:
            # The nearest rates that add up to `most`.
            surplus = np.sort(rates)[::-1].cumsum() - self._most
            rates = (rates - (surplus / np.arange(1, len(rates) + 1)).max()).clip(0)
        return np.minimum(rates, self._each)

    def prices(self, total_kw: Series, stiffness: float) -> Series:
        """Return what one more kW costs in each slot, in the objective's units."""
        return self._rates_at(total_kw, stiffness) @ self._rows

    def settle(self, total_kw: Series, stiffness: float) -> None:
        """Carry the present rates into the next round."""
        self._rates = self._rates_at(total_kw, stiffness)


def tolls(scenario: Scenario) -> list[Toll]:
    """Return a toll for each limit and charge on the homes' total."""
    slots, found = np.eye(scenario.slots), []
    if np.isfinite(scenario.import_limit_kw).any():
        found.append(Toll(slots, scenario.import_limit_kw))
    if scenario.weights["peak"]:
        found.append(Toll(slots, 0, most=scenario.weights["peak"]))
    if scenario.shared_meter:
        tariff, weight = scenario.tariff, scenario.weights["cost"]
        hourly = weight * scenario.slot_hours
        found.append(Toll(slots, 0, each=hourly * (tariff.buy - tariff.sell).clip(0)))
        if block := tariff.block:
            found.append(Toll(slots, block.above_kw, each=hourly * block.surcharge))
        found += [
            Toll(x.intervals, x.paid_kw, most=weight * x.price_per_kw) for x in tariff.demands
        ]
        found += [Toll(x.hours[None], x.above_kwh, each=weight * x.surcharge) for x in tariff.tiers]
    return found
