"""Prices for what many homes share, found by the method of multipliers.

No single home can lower a peak that many make, or tell who needs a scarce kW most. A price on each
crowded slot lets them all give way a little, and the one to whom that costs least the most.
"""

import numpy as np

from ..arrays import Series
from ..scenario import Scenario


class Multiplier:
    """The prices of one coupling, `rows @ total <= free`: at most `each` a row, `most` in all."""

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
        self.most = most
        self._rates: Series = np.zeros(len(rows))

    def _rates_at(self, total_kw: Series, rho: float) -> Series:
        excess = (self._rows @ total_kw - self._free) / self._norms
        rates: Series = (self._rates + rho * excess).clip(0)
        if rates.sum() > self.most:
            # The nearest rates that add up to `most`.
            surplus = np.sort(rates)[::-1].cumsum() - self.most
            rates = (rates - (surplus / np.arange(1, len(rates) + 1)).max()).clip(0)
        return np.minimum(rates, self._each)

    def prices(self, total_kw: Series, rho: float) -> Series:
        """Return what one more kW costs in each slot, in the objective's units."""
        return self._rates_at(total_kw, rho) @ self._rows

    def update(self, total_kw: Series, rho: float) -> None:
        """Carry the present rates into the next round."""
        self._rates = self._rates_at(total_kw, rho)


def multipliers(scenario: Scenario) -> list[Multiplier]:
    """Return a multiplier for each limit and charge on the homes' total."""
    limited = np.isfinite(scenario.import_limit_kw).any()
    limits = [Multiplier(np.eye(scenario.slots), scenario.import_limit_kw)] if limited else []
    return limits + [
        Multiplier(x.rows, x.free, each=weight * x.each, most=weight * x.most)
        for term, weight in scenario.weighted_terms
        for x in term.couplings(scenario)
    ]
