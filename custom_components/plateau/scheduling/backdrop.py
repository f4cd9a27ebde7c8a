"""The curves that runs are shown against, from a few hours ago to the end of the plan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..planner.arrays import Series
from ..sources.prices.tariff import Prices
from ..timeline import HOUR, Grid, Period, floor_time
from .charges import limit_kw, prices_on
from .draft import base_kw
from .outlook import Outlook
from .situation import Situation

_LOOK_BACK = 3 * HOUR


@dataclass(frozen=True, eq=False, kw_only=True)
class Backdrop:
    """What is not known, or does not apply, is not finite."""

    grid: Grid
    prices: Prices | None
    base_kw: Series
    solar_kw: Series
    battery_kw: Series
    habit_kw: Series
    limit_kw: Series


def backdrop(situation: Situation, outlook: Outlook) -> Backdrop:
    """Return a plan's backdrop. The past is as measured, where there are meters."""
    planned, home = outlook.draft.grid, situation.home
    start = floor_time(situation.now - _LOOK_BACK, HOUR, home.zone)
    grid = situation.grid_over(Period(start, planned.end))
    past = np.arange(grid.count) < grid.index(planned.start)
    measured_kw = situation.past_grid_kw(grid) - situation.beside_base_kw(grid)
    return Backdrop(
        grid=grid,
        prices=prices_on(situation, grid),
        base_kw=np.where(past, measured_kw, base_kw(situation, grid)).clip(0),
        solar_kw=situation.solar_kw(grid),
        battery_kw=np.where(past, situation.battery_kw(grid), grid.mean(outlook.battery)),
        habit_kw=np.concatenate((np.full(past.sum(), np.nan), outlook.figures.habit_kw)),
        limit_kw=limit_kw(situation, grid),
    )
