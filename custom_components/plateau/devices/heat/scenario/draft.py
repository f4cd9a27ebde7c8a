"""A tank or a zone in a scenario, and its curves on the chart."""

from dataclasses import dataclass, replace

import numpy as np

from ....planner.arrays import OFF_KW, Series
from ....scheduling.parts import ScenarioPart
from ....scheduling.result import PlanResult
from ....scheduling.snapshot import HomeSnapshot
from ....settings.home import Goal
from ....sources.prices.schedule import Prices
from ....timeline import SECOND, TimeGrid, value_at
from ..config import HeatConfig, TankConfig, ZoneConfig
from ..plan import NOTABLE_SHIFT_K, HeatPlan, HeatReason
from ..state import Column
from .store import own_heat_kw, usual_kw
from .tanks import tank_part
from .zones import zone_part


def heat_part(
    snapshot: HomeSnapshot, config: TankConfig | ZoneConfig, grid: TimeGrid, prices: Prices | None
) -> ScenarioPart:
    """Return a thermal store if the device has a model, or else its usual draw."""
    home, reading = snapshot.home, snapshot.readings.get(config.id)
    if reading is None or not reading.can_be_planned:
        is_active = reading is None or reading.is_active
        return ScenarioPart(baseline_kw=usual_kw(snapshot, config, grid) * is_active)
    # Comfort is enforced by a cost, so a goal that ignores cost would ignore comfort.
    if home.goal is Goal.CUSTOM and home.custom_weights.get("cost", 1) <= 0:
        prices = None
    if isinstance(config, TankConfig):
        part = tank_part(snapshot, config, grid, prices)
    else:
        part = zone_part(snapshot, config, grid, prices)
    shared = {"kind": "thermal", "compressor": home.compressors[config.id]}
    return replace(part, storage=part.storage and {**shared, **part.storage})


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
    if isinstance(config, ZoneConfig):
        more_k = config.direction * value_at(plan.schedule, plan.grid.time(slot + 1) - SECOND)
        if abs(more_k) < NOTABLE_SHIFT_K:
            return HeatReason.NORMAL
        return HeatReason.STORING if more_k > 0 else HeatReason.WAITING
    if plan.hygiene and plan.grid.time(slot) in plan.hygiene:
        return HeatReason.HYGIENE
    if value_at(plan.schedule, plan.grid.time(slot + 1) - SECOND) < 0:
        return HeatReason.WAITING
    return HeatReason.STORING if plan.kw[slot] > OFF_KW else HeatReason.NORMAL


def heat_series(
    snapshot: HomeSnapshot, config: HeatConfig, result: PlanResult, grid: TimeGrid
) -> HeatSeries:
    """Return a device's curves. The band of the plan's first slot is drawn over the past, too."""
    history, now = snapshot.ledger.heat_record(config.id).history, grid.index(snapshot.now)
    measured_c = grid.resampled(history.grid(snapshot.now), history[Column.TEMPERATURE])
    if (reading := snapshot.readings.get(config.id)) and reading.temperature_c is not None:
        measured_c[now] = reading.temperature_c
    slots, unknown = np.arange(grid.count) - now, np.full(grid.count, np.nan)
    plan = result.devices.get(config.id) or HeatPlan(grid=grid, lowest_c=unknown, highest_c=unknown)

    def planned(values: Series | None) -> Series:
        return unknown if values is None else values[slots.clip(0)]

    return HeatSeries(
        measured_c=measured_c,
        predicted_c=np.where(slots < 0, np.nan, planned(plan.temperature_c)),
        lowest_c=planned(plan.lowest_c),
        highest_c=planned(plan.highest_c),
        kw=np.where(slots < 0, own_heat_kw(snapshot, config, grid), planned(plan.kw)),
        reasons=[_reason(config, plan, slot) for slot in slots.tolist()],
    )
