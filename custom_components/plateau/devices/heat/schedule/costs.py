"""What a tank's or a zone's power costs, beside the rest of a solved scenario."""

import numpy as np

from ....planner.arrays import OFF_KW, Mask, Series
from ....planner.model.storage import ThermalStore
from ....planner.schedule import Schedule
from ....scheduling.goals import mean_price
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import MINUTE, TimeGrid
from ..config import HeatConfig, TankConfig
from ..state import SAMPLE_STEP
from .search import Costs

# A change of the setting costs this many hours at full power, and twice that after so many a day.
# A tank's use is less certain than a zone's, so its small gains are more often lost.
_TANK_CHANGE_HOURS, _ZONE_CHANGE_HOURS = 0.02, 0.01
_USUAL_COMMANDS = 9
# For each kWh beyond the plan's peak and beyond the connection limit, in kWh at the mean price.
_ABOVE_PEAK_COST = 1.5
_ABOVE_LIMIT_COST = 10
# With backup heat, a machine draws up to this multiple of its full power.
_MOST_WITH_BACKUP = 5


def steps_of(snapshot: HomeSnapshot, grid: TimeGrid) -> TimeGrid:
    """Return the quarter hours from now to the end of a plan."""
    return snapshot.grid_over(grid.period.between(snapshot.now, None), SAMPLE_STEP)


def may_change(snapshot: HomeSnapshot, config: HeatConfig, steps: TimeGrid) -> Mask:
    """Return the steps at which a block may begin. They follow the clock, so that plans agree."""
    every = -(-config.min_time // SAMPLE_STEP)
    begins: Mask = steps.local_minutes(snapshot.home.zone) // (SAMPLE_STEP // MINUTE) % every == 0
    return begins


def costs_beside(
    snapshot: HomeSnapshot,
    config: HeatConfig,
    grid: TimeGrid,
    prices: Prices,
    solved: Schedule,
    own_kw: Series,
) -> Costs:
    """Return the costs of a device for which the solver has planned `own_kw`.

    The solver has weighed the peak, so a schedule only has to stay under that of the solution.
    """
    home, steps, price = snapshot.home, steps_of(snapshot, grid), mean_price(prices.buy)
    scenario, full_kw = solved.scenario, machine_kw(snapshot, config)
    shared_limit_kw = scenario.import_limit_kw + scenario.shared_solar_kw
    limit_kw = np.minimum(scenario.homes[0].import_limit_kw, shared_limit_kw)
    rest_kw = solved.grid_kw[0] - own_kw
    # An element is on or off, also where the solver has planned a part of a slot.
    granted_kw = full_kw * (own_kw > OFF_KW) if isinstance(config, TankConfig) else own_kw
    headrooms = []
    if home.minds_peaks or snapshot.neighbourhood_load or snapshot.ledger.adopted_at(snapshot.now):
        others = snapshot.neighbourhood_load
        level_kw = solved.total_kw + (others.mean_kw(grid) if others else 0)
        paid_kw = [x.paid_kw for x in scenario.tariff.demands]
        peak_kw = max(float(level_kw.max()), min(paid_kw, default=0))
        headrooms.append((np.maximum(peak_kw - level_kw + own_kw, granted_kw), _ABOVE_PEAK_COST))
    if (room_kw := limit_kw - rest_kw).min() < _MOST_WITH_BACKUP * full_kw:
        headrooms.append((room_kw.clip(0), _ABOVE_LIMIT_COST))
    if block := scenario.tariff.block:
        headrooms.append(((block.above_kw - rest_kw).clip(0), block.surcharge / price))
    change_hours = _TANK_CHANGE_HOURS if isinstance(config, TankConfig) else _ZONE_CHANGE_HOURS
    frugality = 1 + (snapshot.readings[config.id].commands / _USUAL_COMMANDS) ** 4
    # What a battery gives is no surplus: it would have been used later.
    surplus_kw = np.minimum(solved.battery_kw[0], 0) - rest_kw
    return Costs(
        buy=steps.resampled(grid, prices.buy),
        surplus_kw=steps.resampled(grid, surplus_kw),
        sell=steps.resampled(grid, np.minimum(prices.sell, prices.buy)),
        headrooms=[(steps.resampled(grid, kw), cost * price) for kw, cost in headrooms],
        per_change=change_hours * full_kw * price * frugality,
    )


def machine_kw(snapshot: HomeSnapshot, config: HeatConfig) -> float:
    """Return about the most that a device draws without backup heat."""
    machine = snapshot.ledger.heat_record(config.id).machine
    outdoor_c = 30 if config.direction < 0 else 0
    return machine.full_kw + outdoor_c * machine.full_kw_per_k if machine else config.power_kw


def free_share(solved: Schedule, name: str) -> Series:
    """Return the share of each slot in which no other device has a store's compressor."""
    stores = {x.name: (x, kw) for x, kw in solved.each_storage() if isinstance(x, ThermalStore)}
    own, share = stores.pop(name)[0], np.ones(solved.scenario.slots)
    for store, kw in stores.values():
        if store.compressor == own.compressor:
            share -= kw / np.maximum(store.max_kw, OFF_KW)
    return share.clip(0)
