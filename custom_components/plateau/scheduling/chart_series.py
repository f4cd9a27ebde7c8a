"""The curves that runs are shown against, from a few hours ago to the end of the plan."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..devices.battery.config import BatteryConfig, BatteryMode
from ..devices.heat.scenario.series import HeatSeries, heat_series
from ..planner.arrays import Series
from ..sources.prices.schedule import Prices
from ..timeline import HOUR, Period, TimeGrid, clip, floor_time
from .charges import limit_kw, prices_on
from .draft import base_kw
from .result import PlanResult
from .snapshot import HomeSnapshot

_LOOK_BACK = 3 * HOUR


class BatterySeries(NamedTuple):
    """A battery's power, its planned state of charge, and the mode of each slot to come."""

    kw: Series
    percent: Series
    modes: list[BatteryMode | None]


@dataclass(frozen=True, eq=False, kw_only=True)
class ChartSeries:
    """The curves of the chart. What is not known, or does not apply, is not finite."""

    grid: TimeGrid
    prices: Prices | None
    base_kw: Series
    solar_kw: Series
    battery_kw: Series
    baseline_kw: Series
    limit_kw: Series
    heat_kw: Series
    heat: dict[str, HeatSeries]
    batteries: dict[str, BatterySeries]


def _battery_series(
    snapshot: HomeSnapshot, result: PlanResult, battery: BatteryConfig, grid: TimeGrid
) -> BatterySeries:
    coming = np.arange(grid.count) >= grid.index(result.draft.grid.start)
    kw = grid.mean(clip(result.batteries.get(battery.id, []), snapshot.now))
    stored_kw = np.where(
        kw > 0, kw * battery.charge_efficiency / 100, kw / battery.discharge_efficiency * 100
    )
    gained = stored_kw.cumsum() * grid.slot_hours / battery.kwh(1)
    percent = (snapshot.battery_percent.get(battery.id, np.nan) + gained).clip(0, 100)
    # The plan has a step for each of its slots, and ends where the chart does.
    planned = [step.intent.mode for step in result.battery_steps.get(battery.id, ())]
    modes = [*[None] * (grid.count - len(planned)), *planned]
    kw = np.where(coming, kw, snapshot.taken_kw(battery, grid))
    return BatterySeries(kw, np.where(coming, percent, np.nan), modes)


def make_chart_series(snapshot: HomeSnapshot, result: PlanResult) -> ChartSeries:
    """Return a plan's chart series. The past is as measured, where there are meters."""
    planned, home = result.draft.grid, snapshot.home
    start = floor_time(snapshot.now - _LOOK_BACK, HOUR, home.zone)
    grid = snapshot.grid_over(Period(start, planned.end))
    past = np.arange(grid.count) < grid.index(planned.start)
    measured_kw = snapshot.past_grid_kw(grid) - snapshot.beside_base_kw(grid)
    return ChartSeries(
        grid=grid,
        prices=prices_on(snapshot, grid),
        base_kw=np.where(past, measured_kw, base_kw(snapshot, grid)).clip(0),
        solar_kw=snapshot.solar_kw(grid),
        battery_kw=np.where(past, snapshot.battery_kw(grid), grid.mean(result.battery)),
        baseline_kw=np.concatenate((np.full(past.sum(), np.nan), result.metrics.baseline_kw)),
        limit_kw=limit_kw(snapshot, grid),
        heat_kw=np.where(past, snapshot.heat_kw(grid), grid.resampled(planned, result.heat.kw)),
        heat={x.id: heat_series(snapshot, x, result.heat.plans.get(x.id), grid) for x in home.heat},
        batteries={x.id: _battery_series(snapshot, result, x, grid) for x in home.batteries},
    )
