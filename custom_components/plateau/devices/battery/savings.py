"""Books what batteries save against self-consumption.

The battery left alone is followed as its difference from the real one. So while Plateau does not
interfere the two are the same, and neither meter errors nor averaging pass for a saving.
"""

import numpy as np

from ...planner.arrays import Series
from ...scheduling.charges import bill, prices_on, tariff_keys
from ...scheduling.snapshot import HomeSnapshot
from ...sources.meters.log import STEERED, STEP
from ...timeline import DAY, HOUR, Period, TimeGrid, floor_time
from .config import BatteryConfig
from .scenario.storage import stored_kwh, use_of, value_of_charge

BATTERY = "battery"
# A state of charge is rounded, so within this of its limit a battery counts as full or empty.
_AT_ITS_END_PERCENT = 1.5
_SAME_KWH = 0.01


def book_batteries(snapshot: HomeSnapshot) -> None:
    """Book the saving since the last time, with wear and the value of what is stored."""
    home, results = snapshot.home, snapshot.ledger.results
    if not home.batteries:
        results.battery_until = None
        return
    settled = floor_time(snapshot.now, home.slot, home.zone)
    since = max(results.battery_until or settled, settled - 7 * DAY)
    if since < settled:
        grid = TimeGrid.covering(Period(since, settled), STEP, home.zone)
        if (saving := _saving(snapshot, grid)) is None:
            return
        results.book(BATTERY, saving, since.astimezone(home.zone).date())
    results.battery_until = settled


def _saving(snapshot: HomeSnapshot, grid: TimeGrid) -> float | None:
    prices = prices_on(snapshot, grid)
    # Real prices may yet come, and past ones a little after the present.
    if prices is None or prices.either_estimated[-(HOUR // STEP) :].any():
        return None
    results, batteries = snapshot.ledger.results, snapshot.usable_batteries
    real = {battery.id: snapshot.taken_kw(battery, grid) for battery in batteries}
    real_kw, usual = snapshot.past_grid_kw(grid), {}
    baseline_kw = real_kw - sum(real.values())
    for battery in batteries:
        usual[battery.id] = _left_alone(snapshot, battery, grid, baseline_kw, real[battery.id])
        baseline_kw = baseline_kw + usual[battery.id]
    baseline_kw = np.maximum(baseline_kw, np.minimum(real_kw, -snapshot.home.export_limit_kw))
    baseline_kw = np.where(prices.either_estimated, real_kw, baseline_kw)
    keys = tariff_keys(snapshot, grid, prices, capacity=False)
    wear = use_of(snapshot, grid, real).wear - use_of(snapshot, grid, usual).wear
    stored_value = -value_of_charge(snapshot, results.baseline_surplus_kwh)
    gained, results.stored_value_booked = stored_value - results.stored_value_booked, stored_value
    return bill(keys, baseline_kw, grid) - bill(keys, real_kw, grid) - wear + gained


def _left_alone(
    snapshot: HomeSnapshot, battery: BatteryConfig, grid: TimeGrid, house_kw: Series, real: Series
) -> Series:
    """Return the battery's power in self-consumption, and carry its difference forward."""
    surpluses, hours = snapshot.ledger.results.baseline_surplus_kwh, grid.slot_hours
    surplus, held = surpluses.get(battery.id, 0.0), stored_kwh(snapshot, battery, grid)
    steered = snapshot.logged(STEERED + battery.id, grid, 0) > 0
    empty = battery.kwh(battery.reserve_percent + _AT_ITS_END_PERCENT)
    full = battery.kwh(battery.max_percent - _AT_ITS_END_PERCENT)
    kw = real.copy()
    for slot in range(grid.count):
        if not steered[slot] and abs(surplus) < _SAME_KWH:
            continue
        is_free = not steered[slot] and empty < held[slot + 1] < full
        least = min(held[slot], battery.kwh(battery.reserve_percent))
        stored = min(max(held[slot] + surplus, least), battery.capacity_kwh)
        kw[slot] = battery.feasible_kw(real[slot] if is_free else -house_kw[slot], stored, hours)
        surplus += battery.gain_kwh(kw[slot], hours) - battery.gain_kwh(real[slot], hours)
    surpluses[battery.id] = float(np.clip(surplus, -battery.capacity_kwh, battery.capacity_kwh))
    return kw
