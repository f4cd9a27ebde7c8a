"""A plan's figures, beside those of habit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..planner.arrays import Series, load_factor
from ..timeline import Grid, Period, Span, energy_kwh
from .charges import bill, prices_on, tariff_keys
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


def figures(
    situation: Situation, draft: Draft, planned: Mapping[str, list[Span]], battery: list[Span]
) -> Figures:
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
    base = base_kw(situation, wide) - situation.solar_kw(wide)
    actual_kw, habit_kw = base + wide.mean(actual + battery), base + wide.mean(habit)
    prices = prices_on(situation, wide) if draft.prices else None
    discharged = -energy_kwh(span for span in battery if span.value < 0)
    wear = situation.home.battery.wear * discharged if situation.home.battery else 0
    cost = savings = None
    if prices and draft.prices:
        keys = tariff_keys(situation, wide, prices)
        own_keys = tariff_keys(situation, grid, draft.prices)
        # On a shared meter, a home costs what it adds to the bill.
        rest_kw = situation.sharing_kw(wide)
        meter_kw = actual_kw + rest_kw
        cost = bill(own_keys, meter_kw[horizon], grid) + wear
        cost -= bill(own_keys, rest_kw[horizon], grid)
        savings = bill(keys, habit_kw + rest_kw, wide) - bill(keys, meter_kw, wide) - wear
    return Figures(
        power_kw=actual_kw[horizon],
        habit_kw=habit_kw[horizon],
        peak_kw=float(actual_kw[horizon].max()),
        habit_peak_kw=float(habit_kw.max()),
        load_factor=load_factor(actual_kw[horizon]),
        habit_load_factor=load_factor(habit_kw),
        cost=cost,
        savings=savings,
    )
