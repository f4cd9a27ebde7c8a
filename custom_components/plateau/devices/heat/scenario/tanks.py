"""A tank as a scenario's thermal store, and its schedule of levels.

The store's temperature stands for the missing energy, from full down to the lowest temperature.
"""

import math
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from ....planner.arrays import Series, slots_of
from ....planner.schedule import Schedule
from ....scheduling.goals import mean_price
from ....scheduling.parts import ScenarioPart
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import HOUR, MINUTE, Period, TimeGrid
from ..config import TankConfig
from ..plan import HeatPlan
from ..schedule.costs import costs_beside, may_change, steps_of
from ..schedule.plain_rule import marginal_prices
from ..schedule.search import best_schedule, simulate
from ..schedule.tank import TankPlant, plain_levels, value_per_kwh
from ..state import SAMPLE_STEP, Column, TankModel
from ..thermal.tank import kelvin_range, kwh_per_k
from .store import at_home, usual_kw

# The estimate of the missing energy drifts, so the tank is filled at least this often.
_FILLED_EVERY = 60 * HOUR
_RETRIED_EVERY = 24 * HOUR
# For each kWh and hour beyond full, in kWh.
_BEYOND_FULL_COST = 100
# The solver's cost is for each hour that heat is lacking. That lasts about as long as this.
_LACKING_HOURS = 2
_MOST_LEAST_SHARE = 2 / 3
_LEAST_SURPLUS_SHARE = 0.5
_LOWEST_C = -200
_NOTABLE_SHARE_ABOVE = 0.1


def tank_part(
    snapshot: HomeSnapshot, config: TankConfig, grid: TimeGrid, prices: Prices | None
) -> ScenarioPart:
    """Return a store if the tank has a model and is needed within the horizon."""
    model, steps = snapshot.ledger.heat_record(config.id).tank.model, steps_of(snapshot, grid)
    home, unknown = at_home(snapshot, steps), np.full(grid.count, np.nan)
    refill = min(model.usable_kwh, model.daily_kwh) / config.power_kw * HOUR if model else 2 * HOUR
    plan = HeatPlan(
        grid=grid,
        lowest_c=np.where(at_home(snapshot, grid), config.lowest_c, np.nan),
        highest_c=unknown,
        schedule=steps.spans(plain_levels(snapshot, config, steps)),
        hygiene=_hygiene(snapshot, config, grid, prices, refill) if prices else None,
    )
    if model is None or prices is None or not home.any():
        return ScenarioPart(
            baseline_kw=usual_kw(snapshot, config, grid), read=lambda kw, _: (kw, plan)
        )
    plant = TankPlant(snapshot, config, steps, home, steps.resampled(grid, prices.buy))
    if plan.hygiene:
        hot = steps.touched([plan.hygiene])
        plant.options[hot] = plant.plain[hot] = plant.options.max()
        plant.full_after = steps.index(plan.hygiene.end) - 1
    elif not home[0]:
        plant.full_after = slots_of(home)[0]
    else:
        due = _next_try(snapshot.now + SAMPLE_STEP, _last_full(snapshot, config) + _FILLED_EVERY)
        plant.cuts_out_by = steps.index(due) if due < steps.end else None
    plan = replace(plan, is_learning=False, surplus_share=_surplus_share(snapshot, config, prices))
    (left_alone,) = simulate(plant, None, [np.zeros(steps.count)])
    return ScenarioPart(
        baseline_kw=grid.resampled(steps, left_alone.kw),
        storage=_store(snapshot, config, model, grid, prices, plant),
        read=partial(_schedule, snapshot, config, model, prices, plant, plan),
    )


def _next_try(earliest: datetime, due: datetime) -> datetime:
    """Return a deadline, moved by whole days if it cannot be met any more."""
    return due + max(0, math.ceil((earliest - due) / _RETRIED_EVERY)) * _RETRIED_EVERY


def _cheapest_before(
    snapshot: HomeSnapshot, grid: TimeGrid, price: Series, window: Period, length: timedelta
) -> Period | None:
    """Return the cheapest stretch in a window, once all of that is in sight."""
    end = _next_try(snapshot.now + grid.slot, window.end)
    start = window.start + (end - window.end)
    if end > grid.end:
        return None
    last = max(1, grid.index(end))
    slots = min(math.ceil(length / grid.slot), last)
    first = min(max(0, grid.index(start)), last - slots)
    best = first + int(np.convolve(price[first:last], np.ones(slots), "valid").round(6).argmin())
    return Period(grid.time(best), grid.time(best + slots))


def _hygiene(
    snapshot: HomeSnapshot, config: TankConfig, grid: TimeGrid, prices: Prices, length: timedelta
) -> Period | None:
    ledger, hygiene = snapshot.ledger, config.hygiene
    if hygiene is None or (record := ledger.heat_record(config.id)).hygiene_at is None:
        return None
    due = record.hygiene_at + hygiene.interval - hygiene.hold_minutes * MINUTE
    if record.hygiene_until and snapshot.now >= record.hygiene_until:
        due = max(due, record.hygiene_until + _RETRIED_EVERY)
    if ledger.is_away_at(snapshot.now):
        if ledger.returns_at is None:
            return None
        due = max(due, ledger.returns_at)
    window = Period(due - min(hygiene.interval * 3 / 4, 22 * HOUR), due)
    price = marginal_prices(snapshot, grid, prices, config.power_kw)
    return _cheapest_before(snapshot, grid, price, window, length)


def _last_full(snapshot: HomeSnapshot, config: TankConfig) -> datetime:
    history = snapshot.ledger.heat_record(config.id).history
    if snapshot.readings[config.id].is_satisfied:
        return snapshot.now
    full = slots_of(history[Column.FULL] > 0)
    return history.grid(snapshot.now).time(full[-1] if full else 0) + SAMPLE_STEP


def _surplus_share(snapshot: HomeSnapshot, config: TankConfig, prices: Prices) -> Series | None:
    if not (config.takes_surplus and snapshot.home.solar):
        return None
    value, spread = value_per_kwh(prices.buy), (prices.buy - prices.sell).clip(1e-9)
    share = ((prices.buy - value) / spread).clip(_LEAST_SURPLUS_SHARE)
    return np.where(prices.sell < value, share, np.inf)


def _store(
    snapshot: HomeSnapshot,
    config: TankConfig,
    model: TankModel,
    grid: TimeGrid,
    prices: Prices,
    plant: TankPlant,
) -> dict[str, Any]:
    """Return the tank for the solver, which plans the other devices with it in mind."""
    tank, steps, k_per_kwh = plant.tank, steps_of(snapshot, grid), 1 / kwh_per_k(config, model)
    lowest_c = model.full_c - k_per_kwh * (model.usable_kwh - tank.reserve_kwh)
    min_c = np.where(at_home(snapshot, grid), lowest_c, _LOWEST_C)
    if plant.full_after is not None:
        min_c[grid.index(steps.time(plant.full_after))] = model.full_c
    full_kw, max_c = float(tank.kw.max()), model.full_c + config.headroom_k
    max_kw = np.full(grid.count, full_kw)
    max_kw[0] *= (grid.time(1) - snapshot.now) / grid.slot
    state = {
        "start_c": round(min(model.full_c - k_per_kwh * float(plant.start[1]), max_c), 3),
        "time_constant_hours": 1 / model.loss_per_hour,
        # With nothing missing, the loss is in the drift.
        "ambient_c": model.full_c,
        "kelvin_per_kwh": k_per_kwh,
        "drift_k_per_hour": (-k_per_kwh * grid.resampled(steps, tank.use_kw)).round(4).tolist(),
        "end_value_per_k": plant.end_value / k_per_kwh,
    }
    return {
        "max_kw": max_kw.round(4).tolist(),
        "min_kw": min(config.min_time / grid.slot, _MOST_LEAST_SHARE) * full_kw,
        "states": [state],
        "min_c": min_c.round(3).tolist(),
        "max_c": max_c,
        "below_cost": plant.cold_cost / _LACKING_HOURS / k_per_kwh,
        "above_cost": _BEYOND_FULL_COST * mean_price(prices.buy) / k_per_kwh,
    }


def _schedule(
    snapshot: HomeSnapshot,
    config: TankConfig,
    model: TankModel,
    prices: Prices,
    plant: TankPlant,
    plan: HeatPlan,
    own_kw: Series,
    solved: Schedule,
) -> tuple[Series, HeatPlan]:
    grid, steps = plan.grid, steps_of(snapshot, plan.grid)
    costs = costs_beside(snapshot, config, grid, prices, solved, own_kw)
    begins = may_change(snapshot, config, steps) | (np.diff(plant.options[:, 0], prepend=0) != 0)
    best = best_schedule(plant, costs, begins, [plant.plain, plant.options[:, 1]])
    kw, range_k = grid.resampled(steps, best.kw), kelvin_range(config, model)
    missing = grid.resampled(steps, best.states[1]) / model.usable_kwh
    # The sensor falls slowly at first, unless it is known to be lower already.
    fallen = np.where((missing > 0) & (missing < 1), missing**2, missing)
    actual = (model.full_c - (snapshot.readings[config.id].temperature_c or 0)) / range_k
    fallen = np.maximum(fallen, np.minimum(actual, np.minimum.accumulate(missing)))
    warns_early = model.above_sensor_kwh > _NOTABLE_SHARE_ABOVE * model.usable_kwh
    return kw, replace(
        plan,
        highest_c=np.full(grid.count, model.full_c + config.headroom_k),
        schedule=steps.spans(best.settings),
        use_kw=steps.spans(plant.tank.use_kw) if warns_early else None,
        kw=kw,
        temperature_c=model.full_c - fallen * range_k,
    )
