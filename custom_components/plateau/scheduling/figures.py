"""A plan's figures, beside those of habit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..planner.arrays import Series, load_factor
from ..sources.prices import Prices
from ..timeline import Grid, Period, Span
from .draft import Draft, base_kw
from .habit import by_habit
from .situation import Situation


@dataclass(frozen=True, eq=False)
class Figures:
    """Over the horizon, but savings count each run whole. Money is None without prices."""

    power_kw: Series
    habit_kw: Series
    peak_kw: float
    habit_peak_kw: float
    load_factor: float | None
    habit_load_factor: float | None
    cost: float | None
    savings: float | None


def bill(prices: Prices, kw: Series, grid: Grid) -> float:
    """Return what a net draw costs."""
    return float(np.where(kw > 0, prices.buy, prices.sell) @ kw * grid.slot_hours)


def figures(situation: Situation, draft: Draft, planned: Mapping[str, list[Span]]) -> Figures:
    """Return the figures of the planned spans, by run id."""
    grid, zone = draft.grid, situation.home.zone
    actual: list[Span] = []
    habit: list[Span] = []
    for job in draft.jobs:
        spans = job.run.delivered + planned[job.run.id]
        actual += spans
        habit += by_habit(job.appliance, job.run, spans, zone)
    # Habit may have begun before now, so compare over a grid that reaches back to it.
    edges = [grid.period, *actual, *habit]
    wide = Grid.covering(
        Period(min(p.start for p in edges), max(p.end for p in edges)), grid.slot, zone
    )
    horizon = slice(first := wide.index(grid.start), first + grid.count)
    base = base_kw(situation, wide)
    actual_kw, habit_kw = base + wide.mean(actual), base + wide.mean(habit)
    prices = situation.tariff.on(wide) if draft.prices else None
    return Figures(
        power_kw=actual_kw[horizon],
        habit_kw=habit_kw[horizon],
        peak_kw=float(actual_kw[horizon].max()),
        habit_peak_kw=float(habit_kw.max()),
        load_factor=load_factor(actual_kw[horizon]),
        habit_load_factor=load_factor(habit_kw),
        cost=bill(draft.prices, actual_kw[horizon], grid) if draft.prices else None,
        savings=bill(prices, habit_kw, wide) - bill(prices, actual_kw, wide) if prices else None,
    )
