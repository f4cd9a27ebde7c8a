"""The curves that runs are shown against, from a few hours ago to the end of the plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..devices.heat.scenario.store import past_heat_kw
from ..exceptions import isolated
from ..planner.arrays import Series
from ..sources.prices.schedule import Prices
from ..timeline import HOUR, Period, TimeGrid, floor_time
from .charges import limit_kw, prices_on
from .draft import base_kw
from .result import PlanResult
from .snapshot import HomeSnapshot

_LOOK_BACK = 3 * HOUR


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
    # By device id, the result of its kind's `series`.
    devices: dict[str, Any]


def make_chart_series(snapshot: HomeSnapshot, result: PlanResult) -> ChartSeries:
    """Return a plan's chart series. The past is as measured, where there are meters."""
    planned, home = result.draft.grid, snapshot.home
    start = floor_time(snapshot.now - _LOOK_BACK, HOUR, home.zone)
    grid = snapshot.grid_over(Period(start, planned.end))
    past = np.arange(grid.count) < grid.index(planned.start)
    measured_kw = snapshot.past_grid_kw(grid) - snapshot.beside_base_kw(grid)
    devices = {}
    for kind in snapshot.kinds:
        for config in kind.configs(home):
            with isolated("chart", config.id):
                devices[config.id] = kind.series(snapshot, config, result, grid)
    planned_heat_kw = sum((result.parts.kw[x.id] for x in home.heat), np.zeros(planned.count))
    heat_kw = np.where(past, past_heat_kw(snapshot, grid), grid.resampled(planned, planned_heat_kw))
    planned_parts_kw = grid.resampled(planned, result.parts.total_kw)
    parts_kw = np.where(past, snapshot.parts_kw(grid), planned_parts_kw)
    return ChartSeries(
        grid=grid,
        prices=prices_on(snapshot, grid),
        # A kind of device without a curve of its own is drawn as base load.
        base_kw=np.where(past, measured_kw, base_kw(snapshot, grid)).clip(0) + (parts_kw - heat_kw),
        solar_kw=snapshot.solar_kw(grid),
        battery_kw=np.where(past, snapshot.battery_kw(grid), grid.mean(result.battery)),
        baseline_kw=np.concatenate((np.full(past.sum(), np.nan), result.metrics.baseline_kw)),
        limit_kw=limit_kw(snapshot, grid),
        heat_kw=heat_kw,
        devices=devices,
    )
