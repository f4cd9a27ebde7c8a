"""A tank or a zone in a scenario, and its curves on the chart."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....planner.arrays import OFF_KW, Series
from ....scheduling.parts import ScenarioPart
from ....scheduling.result import PlanResult
from ....scheduling.snapshot import HomeSnapshot
from ....settings.home import Goal
from ....sources.meters.forecast import RESOLUTION, BaseForecast
from ....sources.prices.schedule import Prices
from ....timeline import DAY, Period, TimeGrid
from ..config import HeatConfig, TankConfig, ZoneConfig
from ..plan import NOTABLE_SHIFT_K, HeatPlan, HeatReason
from ..state import Column
from .store import HeatStore, own_heat_kw
from .tanks import pauses_when_dear, tank_store
from .zones import small_shifts, zone_store

# The weather changes, so a device that is not planned is expected to do as in these last days.
_FORECAST_FROM = 3 * DAY


def heat_part(
    snapshot: HomeSnapshot, config: TankConfig | ZoneConfig, grid: TimeGrid, prices: Prices | None
) -> ScenarioPart:
    """Return a thermal store if the device has a model, or else its usual draw."""
    home, reading, plan = snapshot.home, snapshot.readings.get(config.id), None
    # The comfort band is enforced by a cost, so a goal that ignores cost would ignore the band.
    minds_cost = home.goal is not Goal.CUSTOM or home.custom_weights.get("cost", 1) > 0
    if reading and reading.can_be_planned:
        if prices and minds_cost and (store := _store(snapshot, config, grid, prices)):
            storage = {"kind": "thermal", "compressor": home.compressors[config.id], **store.keys}
            read = partial(store.read_solution, grid.slot_hours)
            return ScenarioPart(baseline_kw=store.baseline_kw, storage=storage, read=read)
        if isinstance(config, TankConfig):
            plan = pauses_when_dear(snapshot, config, grid, prices)
        else:
            plan = small_shifts(snapshot, config, grid)
    is_active = reading is None or reading.is_active
    kw = _usual_kw(snapshot, config, grid) if is_active else np.zeros(grid.count)
    return ScenarioPart(baseline_kw=kw, read=lambda *_: plan)


def _store(
    snapshot: HomeSnapshot, config: TankConfig | ZoneConfig, grid: TimeGrid, prices: Prices
) -> HeatStore | None:
    if isinstance(config, TankConfig):
        return tank_store(snapshot, config, grid, prices)
    return zone_store(snapshot, config, grid, prices)


def _usual_kw(snapshot: HomeSnapshot, config: TankConfig | ZoneConfig, grid: TimeGrid) -> Series:
    zone = snapshot.home.zone
    past = TimeGrid.covering(Period(snapshot.now - _FORECAST_FROM, snapshot.now), RESOLUTION, zone)
    return BaseForecast.learn(past, own_heat_kw(snapshot, config, past), zone, (), 0).on(grid)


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
