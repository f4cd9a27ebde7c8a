"""The rule of a timer: store heat before the expensive hours, and relax in them."""

import numpy as np

from ....planner.arrays import Series
from ....scheduling.charges import prices_on
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import DAY, HOUR, Period, TimeGrid
from ..state import SAMPLE_STEP

_STORED = 3 * HOUR // SAMPLE_STEP
# It relaxes until power is cheap again. If that takes over ten hours, then only for four.
_RELAXED = 4 * HOUR // SAMPLE_STEP
_MOST_RELAXED = 10 * HOUR // SAMPLE_STEP
# As a share of the mean price: a smaller rise does not pay for the losses of storing.
_NOTABLE_RISE = 0.1
# Storing in full would set a higher peak than a small rise of the base load. This share does not,
# and it still moves a room enough to learn it.
_GENTLE = 0.4


def marginal_prices(snapshot: HomeSnapshot, grid: TimeGrid, prices: Prices, kw: float) -> Series:
    """Return what a kWh costs in each slot at some power, as far as the sun does not cover it."""
    sunny = (snapshot.surplus_kw(grid) / kw).clip(0, 1)
    return prices.buy + sunny * (np.minimum(prices.sell, prices.buy) - prices.buy)


def plain_rule(snapshot: HomeSnapshot, steps: TimeGrid, kw: float) -> Series:
    """Return 1 for the steps to store in, -1 for those to relax in, and else 0.

    If prices are flat and there is a peak to mind, the base load stands in for them.
    """
    around = snapshot.grid_over(Period(steps.start - DAY, steps.end + DAY / 2), SAMPLE_STEP)
    levels: Series = np.zeros(around.count)
    if prices := prices_on(snapshot, around):
        levels = levels_for(marginal_prices(snapshot, around, prices, kw))
    if not levels.any() and snapshot.home.minds_peaks:
        base_kw = snapshot.base.on(around)
        levels = levels_for(base_kw, least_rise=kw / 4)
        levels = levels if levels.any() else _GENTLE * levels_for(base_kw)
    return levels[around.index(steps.start) :][: steps.count]


def levels_for(price: Series, least_rise: float = 0.0) -> Series:
    """Return the levels around the largest rises of a price."""
    levels, sums = np.zeros(len(price)), np.append(0, price.cumsum())
    edges = np.arange(_STORED, len(price) - _RELAXED)
    before = (sums[edges] - sums[edges - _STORED]) / _STORED
    rises = ((sums[edges + _RELAXED] - sums[edges]) / _RELAXED - before).round(9)
    least_rise = max(least_rise, _NOTABLE_RISE * float(np.abs(price).mean()))
    for at in np.argsort(-rises, kind="stable")[: np.count_nonzero(rises > least_rise)]:
        edge = edges[at]
        is_cheap = price[edge + _RELAXED // 2 : edge + _MOST_RELAXED] < before[at] + rises[at] / 2
        end = edge + (_RELAXED // 2 + int(is_cheap.argmax()) if is_cheap.any() else _RELAXED)
        if not levels[edge - _STORED : end].any():
            levels[edge - _STORED : edge], levels[edge:end] = 1, -1
    return levels
