"""The curves of a tank or a zone on the chart."""

from dataclasses import dataclass

import numpy as np

from ....planner.arrays import OFF_KW, Series
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import TimeGrid
from ..config import HeatConfig, ZoneConfig
from ..plan import NOTABLE_SHIFT_K, HeatPlan, HeatReason
from ..state import Column


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatSeries:
    """A device's past and its plan. What is not known is NaN, or None."""

    measured_c: Series
    predicted_c: Series
    lowest_c: Series
    highest_c: Series
    kw: Series
    reasons: list[HeatReason | None]


def _reason(config: HeatConfig, plan: HeatPlan, slot: int) -> HeatReason | None:
    if plan.kw is None or slot < 0:
        return None
    if isinstance(config, ZoneConfig) and plan.shift_k is not None:
        more_k = config.direction * plan.shift_k[slot]
        if abs(more_k) < NOTABLE_SHIFT_K:
            return HeatReason.NORMAL
        return HeatReason.STORING if more_k > 0 else HeatReason.WAITING
    if plan.hygiene and plan.grid.time(slot) in plan.hygiene:
        return HeatReason.HYGIENE
    return HeatReason.STORING if plan.kw[slot] > OFF_KW else HeatReason.WAITING


def heat_series(
    snapshot: HomeSnapshot, config: HeatConfig, plan: HeatPlan | None, grid: TimeGrid
) -> HeatSeries:
    """Return a device's curves. The band of the plan's first slot is drawn over the past, too."""
    history, now = snapshot.ledger.heat_record(config.id).history, grid.index(snapshot.now)
    measured_c = grid.resampled(history.grid(snapshot.now), history[Column.TEMPERATURE])
    if (reading := snapshot.heat.get(config.id)) and reading.temperature_c is not None:
        measured_c[now] = reading.temperature_c
    slots, unknown = np.arange(grid.count) - now, np.full(grid.count, np.nan)
    plan = plan or HeatPlan(grid=grid, lowest_c=unknown, highest_c=unknown)

    def planned(values: Series | None) -> Series:
        return unknown if values is None else values[slots.clip(0)]

    return HeatSeries(
        measured_c=measured_c,
        predicted_c=np.where(slots < 0, np.nan, planned(plan.temperature_c)),
        lowest_c=planned(plan.lowest_c),
        highest_c=planned(plan.highest_c),
        kw=np.where(slots < 0, snapshot.own_heat_kw(config, grid), planned(plan.kw)),
        reasons=[_reason(config, plan, slot) for slot in slots.tolist()],
    )
