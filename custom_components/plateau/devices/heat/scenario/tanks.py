"""A tank as a scenario's thermal store, and its solution as times to heat in.

The store's temperature stands for the missing energy, from full down to the lowest temperature.
"""

import math
from datetime import datetime, timedelta
from functools import partial

import numpy as np

from ....planner.arrays import OFF_KW, Series, slots_of, stretches
from ....scheduling.goals import mean_price
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import DAY, HOUR, MINUTE, Period, TimeGrid, merge, without
from ..config import TankConfig
from ..plan import HeatPlan
from ..state import SAMPLE_STEP, Column, TankModel
from ..thermal.tank import (
    clock_hours,
    kelvin_range,
    missing_by_sensor_kwh,
    past_missing_kwh,
    reserve_kwh,
    use_kw,
)
from .store import HeatStore, at_home, cheap_and_dear, marginal_prices

# The estimate of the missing energy drifts, so the tank is filled at least this often.
_FILLED_EVERY = 60 * HOUR
_RETRIED_EVERY = 24 * HOUR
_TOP_OFF = HOUR
# For each kWh and hour, in kWh: into the reserve, and beyond full.
_INTO_RESERVE_COST = 1.3
_BEYOND_FULL_COST = 100
# What is left at the horizon replaces a kWh of the cheap hours.
_LOW_QUANTILE = 0.15
_MOST_LEAST_SHARE = 2 / 3
_LEAST_SURPLUS_SHARE = 0.5
# It is watched for this long before any hour is left out.
_WATCHED_HOURS = 24
_LOWEST_C = -200


def value_per_kwh(buy: Series) -> float:
    """Return what a kWh in a tank is worth."""
    return max(0.0, float(np.quantile(buy, _LOW_QUANTILE)))


def pauses_when_dear(
    snapshot: HomeSnapshot, config: TankConfig, grid: TimeGrid, prices: Prices | None
) -> HeatPlan:
    """Return the plan of a tank without a model: on, except in the most expensive hours."""
    fit, band = snapshot.ledger.heat_record(config.id).tank, np.full(grid.count, config.lowest_c)
    dear = cheap_and_dear(snapshot, grid, config.power_kw)[1] & (fit.hours >= _WATCHED_HOURS)
    return HeatPlan(
        grid=grid,
        lowest_c=band,
        highest_c=band * np.nan,
        pauses=[Period(*map(grid.time, x)) for x in stretches(dear)],
        hygiene=_hygiene(snapshot, config, grid, prices, 2 * HOUR) if prices else None,
    )


def _missing_kwh(snapshot: HomeSnapshot, config: TankConfig, model: TankModel) -> float:
    history, reading = snapshot.ledger.heat_record(config.id).history, snapshot.readings[config.id]
    if reading.was_full:
        return 0.0
    hours = clock_hours(history.grid(snapshot.now), snapshot.home.zone)
    counted = past_missing_kwh(config, model, history, hours)[-1:].sum() - reading.kwh
    return max(float(counted), missing_by_sensor_kwh(config, model, reading.temperature_c or 0))


def _cheapest_before(
    snapshot: HomeSnapshot, grid: TimeGrid, price: Series, window: Period, length: timedelta
) -> Period | None:
    """Return the cheapest stretch in a window, once all of that is in sight.

    One that has passed is tried again a day later.
    """
    late = max(0, math.ceil((snapshot.now + grid.slot - window.end) / _RETRIED_EVERY))
    start, end = (x + late * _RETRIED_EVERY for x in (window.start, window.end))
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
    if snapshot.readings[config.id].was_full:
        return snapshot.now
    full = slots_of(history[Column.FULL] > 0)
    return history.grid(snapshot.now).time(full[-1] if full else 0) + SAMPLE_STEP


def tank_store(
    snapshot: HomeSnapshot, config: TankConfig, grid: TimeGrid, prices: Prices
) -> HeatStore | None:
    """Return a tank's store, if it has a model and is needed within the horizon."""
    model, home = snapshot.ledger.heat_record(config.id).tank.model, at_home(snapshot, grid)
    if model is None or not home.any():
        return None
    k_per_kwh, price = kelvin_range(config, model) / model.usable_kwh, mean_price(prices.buy)
    hours = clock_hours(grid, snapshot.home.zone)
    needed_kw = use_kw(config, model, hours, home * 1.0)
    lowest_c = model.full_c - k_per_kwh * (model.usable_kwh - reserve_kwh(model, hours))
    min_c = np.where(home, lowest_c, _LOWEST_C)
    refill = min(model.usable_kwh, model.daily_kwh) / config.power_kw * HOUR
    hygiene = _hygiene(snapshot, config, grid, prices, refill)
    due = _last_full(snapshot, config) + _FILLED_EVERY
    if not home[0]:
        due = grid.time(slots_of(home)[0] + 1)
    marginal = marginal_prices(snapshot, grid, prices, config.power_kw)
    fill = hygiene or _cheapest_before(snapshot, grid, marginal, Period(due - DAY, due), refill)
    if fill:
        min_c[grid.index(fill.end) - 1] = model.full_c
    max_kw = np.full(grid.count, config.power_kw)
    max_kw[0] *= (grid.time(1) - snapshot.now) / grid.slot
    least_share = min(config.min_time / grid.slot, _MOST_LEAST_SHARE)
    state = {
        "start_c": round(model.full_c - k_per_kwh * _missing_kwh(snapshot, config, model), 3),
        "time_constant_hours": 1 / model.loss_per_hour,
        # With nothing missing, the loss is in the drift.
        "ambient_c": model.full_c,
        "kelvin_per_kwh": k_per_kwh,
        "drift_k_per_hour": (-k_per_kwh * needed_kw).round(4).tolist(),
        "end_value_per_k": value_per_kwh(prices.buy) / k_per_kwh,
    }
    keys = {
        "max_kw": max_kw.round(4).tolist(),
        "min_kw": least_share * config.power_kw,
        "states": [state],
        "min_c": min_c.round(3).tolist(),
        "max_c": model.full_c,
        "below_cost": _INTO_RESERVE_COST * price / k_per_kwh,
        "above_cost": _BEYOND_FULL_COST * price / k_per_kwh,
    }
    read = partial(_plan, snapshot, config, model, grid, prices, hygiene)
    # A thermostat makes up for the use in bursts at full power.
    bursts = np.diff((needed_kw.cumsum() / config.power_kw).round(), prepend=0)
    return HeatStore(keys=keys, baseline_kw=bursts.clip(0, 1) * config.power_kw, read=read)


def _heating(now: datetime, grid: TimeGrid, share: Series) -> list[Period]:
    """Return the times to be on. A part of a slot lies next to the heating before or after it."""
    periods, on = [], np.append(share > OFF_KW, False)
    for slot in slots_of(on):
        start, end, length = max(now, grid.time(slot)), grid.time(slot + 1), share[slot] * grid.slot
        is_between = on[slot + 1] and (on[slot - 1] or slot == 0)
        if is_between and end - start - length <= 5 * MINUTE:
            # A pause of some minutes is not worth two commands.
            periods.append(Period(start, end))
        elif on[slot + 1] and not is_between:
            periods.append(Period(end - length, end))
        else:
            periods.append(Period(start, start + length))
    return merge(periods)


def _plan(
    snapshot: HomeSnapshot,
    config: TankConfig,
    model: TankModel,
    grid: TimeGrid,
    prices: Prices,
    hygiene: Period | None,
    kw: Series,
    scale_c: Series,
) -> HeatPlan:
    range_k = kelvin_range(config, model)
    missing = ((model.full_c - scale_c) / range_k).clip(0)
    full = (kw > OFF_KW) & (missing * model.usable_kwh < config.power_kw * grid.slot_hours / 3)
    heating = _heating(snapshot.now, grid, kw / config.power_kw)
    surplus_share = None
    if config.takes_surplus and snapshot.home.solar:
        value, spread = value_per_kwh(prices.buy), (prices.buy - prices.sell).clip(1e-9)
        share = ((prices.buy - value) / spread).clip(_LEAST_SURPLUS_SHARE)
        surplus_share = np.where(prices.sell < value, share, np.inf)
    # The sensor falls slowly at first, unless it is known to be lower already.
    fallen = np.where(missing < 1, missing**2, missing)
    actual = (model.full_c - (snapshot.readings[config.id].temperature_c or 0)) / range_k
    fallen = np.maximum(fallen, np.minimum(actual, np.minimum.accumulate(missing)))
    return HeatPlan(
        grid=grid,
        lowest_c=np.where(at_home(snapshot, grid), config.lowest_c, np.nan),
        highest_c=np.full(grid.count, model.full_c),
        kw=kw,
        temperature_c=model.full_c - fallen * range_k,
        pauses=without([grid.period], heating),
        top_offs=[Period(grid.time(x), grid.time(x + 1) + _TOP_OFF) for x in slots_of(full)],
        hygiene=hygiene,
        surplus_share=surplus_share,
    )
