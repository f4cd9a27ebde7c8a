"""What the scenarios of tanks and zones share: prices, presence and past power."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....planner.arrays import Mask, Series
from ....planner.model.storage import ThermalStore
from ....scheduling.charges import prices_on
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import HOUR, Period, TimeGrid
from ..config import HeatConfig
from ..plan import HeatPlan
from ..state import Column

# The share of the hours around each that count as cheap, and as dear.
_SHIFTED_SHARE = 0.3
_AROUND = 12 * HOUR
# As a share of the mean: less of a difference is not worth a shift.
_NOTABLE = 0.01


@dataclass(frozen=True, eq=False, kw_only=True)
class HeatStore:
    """A device's entry in a scenario, its power if left alone, and how to read its solution."""

    keys: dict[str, Any]
    baseline_kw: Series
    # Takes its planned power and temperatures.
    read: Callable[[Series, Series], HeatPlan]

    def read_solution(self, slot_hours: float, kw: Series, solved: ThermalStore) -> HeatPlan:
        return self.read(kw.clip(0), solved.temperature_c(kw.clip(0), slot_hours))


def marginal_prices(snapshot: HomeSnapshot, grid: TimeGrid, prices: Prices, kw: float) -> Series:
    """Return what a kWh costs in each slot at some power, as far as the sun does not cover it."""
    sunny = (snapshot.surplus_kw(grid) / kw).clip(0, 1)
    return prices.buy + sunny * (np.minimum(prices.sell, prices.buy) - prices.buy)


def cheap_and_dear(snapshot: HomeSnapshot, grid: TimeGrid, kw: float) -> tuple[Mask, Mask]:
    """Return the slots of the cheapest and of the dearest hours, each among the 24 around it.

    If prices are flat and there is a peak to mind, the hours of low and high base load stand in.
    """
    around = Period(grid.start - _AROUND, grid.end + _AROUND)
    hours = TimeGrid.covering(around, HOUR, snapshot.home.zone)
    signal: Series = np.zeros(hours.count)
    if prices := prices_on(snapshot, hours):
        signal = marginal_prices(snapshot, hours, prices, kw)
    if np.ptp(signal) <= _NOTABLE * np.abs(signal).mean() and snapshot.home.minds_peaks:
        signal = snapshot.base.on(hours)
    at = np.array([hours.index(x.start) for x in grid.periods])
    days = signal[(at[:, None] + np.arange(-12, 12)).clip(0, hours.count - 1)]
    above = (days - signal[at, None]) / (np.abs(signal).mean() or 1)
    dearer, cheaper = (above > _NOTABLE).mean(axis=1), (above < -_NOTABLE).mean(axis=1)
    return dearer > 1 - _SHIFTED_SHARE - _NOTABLE * 10, cheaper > 1 - _SHIFTED_SHARE - _NOTABLE * 10


def at_home(snapshot: HomeSnapshot, grid: TimeGrid) -> Mask:
    """Return the slots at whose end the household is not away."""
    if not snapshot.ledger.away:
        return np.ones(grid.count, bool)
    return np.array([not snapshot.ledger.is_away_at(x.end) for x in grid.periods])


def own_heat_kw(snapshot: HomeSnapshot, config: HeatConfig, grid: TimeGrid) -> Series:
    """Return what a tank or a zone drew, and NaN where that is unknown."""
    history = snapshot.ledger.heat_record(config.id).history
    kw = grid.resampled(history.grid(snapshot.now), history[Column.POWER])
    is_shared = sum(x.power_sensor == config.power_sensor for x in snapshot.home.heat) > 1
    return kw if is_shared else np.abs(snapshot.logged(config.power_sensor, grid, kw))


def past_heat_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return what all tanks and zones drew."""
    total, devices = np.zeros(grid.count), snapshot.home.heat
    for sensor in {x.power_sensor for x in devices}:
        own = [own_heat_kw(snapshot, x, grid) for x in devices if x.power_sensor == sensor]
        total += np.abs(snapshot.logged(sensor, grid, np.nansum(own, axis=0)))
    return total
