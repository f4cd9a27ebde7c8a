"""What the scenarios of tanks and zones share: presence and past power."""

import numpy as np

from ....planner.arrays import Mask, Series
from ....scheduling.snapshot import HomeSnapshot
from ....sources.meters.forecast import RESOLUTION, BaseForecast
from ....timeline import DAY, Period, TimeGrid
from ..config import HeatConfig
from ..state import Column

# The weather changes, so a device without a model is expected to do as in these last days.
_FORECAST_FROM = 3 * DAY


def at_home(snapshot: HomeSnapshot, grid: TimeGrid) -> Mask:
    """Return the slots at whose end the household is not away."""
    if not snapshot.ledger.away:
        return np.ones(grid.count, bool)
    return np.array([not snapshot.ledger.is_away_at(x.end) for x in grid.periods])


def usual_kw(snapshot: HomeSnapshot, config: HeatConfig, grid: TimeGrid) -> Series:
    """Return what a device has lately drawn at each slot's time of day."""
    zone = snapshot.home.zone
    past = TimeGrid.covering(Period(snapshot.now - _FORECAST_FROM, snapshot.now), RESOLUTION, zone)
    return BaseForecast.learn(past, own_heat_kw(snapshot, config, past), zone, (), 0).on(grid)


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
