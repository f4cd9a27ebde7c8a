"""A home's tanks and zones in its scenario, and in its plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....planner.arrays import Series
from ....planner.model.storage import ThermalStore
from ....planner.schedule import Schedule
from ....scheduling.snapshot import HomeSnapshot
from ....settings.home import Goal
from ....sources.meters.forecast import RESOLUTION, BaseForecast
from ....sources.prices.schedule import Prices
from ....timeline import DAY, Period, TimeGrid
from ..config import TankConfig, ZoneConfig
from ..plan import HeatPlan
from .store import HeatStore
from .tanks import pauses_when_dear, tank_store
from .zones import small_shifts, zone_store

# The weather changes, so a device that is not planned is expected to do as in these last days.
_FORECAST_FROM = 3 * DAY


@dataclass(frozen=True, eq=False)
class HeatDraft:
    """The devices that are planned by a model, by id, and what the others are expected to draw."""

    stores: Mapping[str, HeatStore]
    unplanned_kw: Series
    # The plans of those that are steered without a model.
    simple: Mapping[str, HeatPlan] = field(default_factory=dict)

    @property
    def baseline_kw(self) -> Series:
        return sum((x.baseline_kw for x in self.stores.values()), self.unplanned_kw)

    def storage_keys(self, snapshot: HomeSnapshot) -> list[dict[str, Any]]:
        compressor = snapshot.home.compressors.get
        return [
            {"kind": "thermal", "name": key, "compressor": compressor(key), **x.keys}
            for key, x in self.stores.items()
        ]


@dataclass(frozen=True, eq=False)
class HeatResult:
    """Each device's plan, the power of all, and the value of what they gain over the baseline."""

    plans: Mapping[str, HeatPlan]
    kw: Series
    stored_value: float = 0.0
    baseline_stored_value: float = 0.0


def draft_heat(snapshot: HomeSnapshot, grid: TimeGrid, prices: Prices | None) -> HeatDraft:
    """Return the stores of the devices that can be planned."""
    home, stores, simple, unplanned_kw = snapshot.home, {}, {}, np.zeros(grid.count)
    # The band is kept by its cost, so a goal that ignores cost would ignore that too.
    minds_cost = home.goal is not Goal.CUSTOM or home.custom_weights.get("cost", 1) > 0
    for config in home.heat:
        reading = snapshot.heat.get(config.id)
        if reading and reading.can_be_planned:
            if prices and minds_cost and (store := _store(snapshot, config, grid, prices)):
                stores[config.id] = store
                continue
            if isinstance(config, TankConfig):
                simple[config.id] = pauses_when_dear(snapshot, config, grid, prices)
            else:
                simple[config.id] = small_shifts(snapshot, config, grid)
        if reading is None or reading.is_active:
            unplanned_kw += _usual_kw(snapshot, config, grid)
    return HeatDraft(stores, unplanned_kw, simple)


def _store(
    snapshot: HomeSnapshot, config: TankConfig | ZoneConfig, grid: TimeGrid, prices: Prices
) -> HeatStore | None:
    if isinstance(config, TankConfig):
        return tank_store(snapshot, config, grid, prices)
    return zone_store(snapshot, config, grid, prices)


def _usual_kw(snapshot: HomeSnapshot, config: TankConfig | ZoneConfig, grid: TimeGrid) -> Series:
    zone = snapshot.home.zone
    past = TimeGrid.covering(Period(snapshot.now - _FORECAST_FROM, snapshot.now), RESOLUTION, zone)
    return BaseForecast.learn(past, snapshot.own_heat_kw(config, past), zone, (), 0).on(grid)


def read_heat(drafted: HeatDraft, schedule: Schedule) -> HeatResult:
    """Return what a home's schedule means for its tanks and zones."""
    plans, total_kw, hours = (
        dict(drafted.simple),
        drafted.unplanned_kw,
        schedule.scenario.slot_hours,
    )
    gained = usually_gained = 0.0
    for device, kw in schedule.each_storage():
        if isinstance(device, ThermalStore):
            store, kw = drafted.stores[device.name], kw.clip(0)
            plans[device.name] = store.read(kw, device.temperature_c(kw, hours))
            total_kw = total_kw + kw
            gained += device.end_value(kw, hours)
            usually_gained += device.end_value(store.baseline_kw, hours)
    return HeatResult(plans, total_kw, gained, usually_gained)
