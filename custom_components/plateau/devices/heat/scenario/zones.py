"""A zone as a scenario's thermal store, and its solution as setpoints."""

from datetime import time
from functools import partial
from typing import Any

import numpy as np

from ....planner.arrays import Series
from ....planner.fields import Fields
from ....planner.model.storage import ThermalStore
from ....scheduling.goals import mean_price
from ....scheduling.snapshot import HomeSnapshot
from ....sources.prices.schedule import Prices
from ....timeline import DAY, HOUR, TimeGrid, instant, local_days
from ..config import ZoneConfig
from ..plan import HeatPlan
from ..state import SAMPLE_STEP, Column, HeatRecord, RoomModel
from ..thermal.room import STEP_HOURS, efficiency, left_alone, past_left_alone, room_series
from ..thermal.room_model import fast_state
from .store import HeatStore, cheap_and_dear

_LEARNING_SHIFT_K = 0.5
# For each K and hour: outside the band, in hours at full power; short of the mean, in losses.
_OUTSIDE_BAND_COST = 20
_SHORT_OF_MEAN_COST = 5
# Warmth is made up by each morning: with no fixed time, every plan would put that off again.
_MADE_UP_BY = time(7)
_ACCOUNT_HALF_LIFE = 4 * DAY
# In K·h: the caps on the credit for preheating, and on the deficit that is made up.
_MOST_IN_HAND, _MOST_OWED = 8, 24
# A recovery runs at full power, so nothing else would make up for an error of the model.
_RECOVERED_EARLY = 3 * HOUR
_IDLE_SHARE = 0.03


def _bands(
    snapshot: HomeSnapshot, config: ZoneConfig, grid: TimeGrid, *, to_reach: bool = False
) -> Series:
    """Return rows of lowest, normal and highest temperatures: as each slot begins, or to reach."""
    moments = map(grid.time, range(to_reach, to_reach + grid.count))
    is_away, zone = snapshot.ledger.is_away_at, snapshot.home.zone
    early = _RECOVERED_EARLY * to_reach
    return np.array([config.band_at(x, zone, away=is_away(x + early)) for x in moments]).T


def small_shifts(snapshot: HomeSnapshot, config: ZoneConfig, grid: TimeGrid) -> HeatPlan:
    """Return the plan of a zone without a model: a little more when cheap, and less when dear."""
    lowest_c, normal_c, highest_c = _bands(snapshot, config, grid)
    cheap, dear = cheap_and_dear(snapshot, grid, config.power_kw)
    down_k = (normal_c - lowest_c).clip(0, _LEARNING_SHIFT_K)
    up_k = (highest_c - normal_c).clip(0, _LEARNING_SHIFT_K)
    less_k, more_k = (up_k, down_k) if config.cools else (down_k, up_k)
    # Less only where more can make up for it.
    shift_k = config.direction * (more_k * cheap - np.minimum(less_k, more_k) * dear)
    shift_k *= not snapshot.ledger.is_away_at(snapshot.now)
    return HeatPlan(grid=grid, lowest_c=lowest_c, highest_c=highest_c, shift_k=shift_k)


def zone_store(
    snapshot: HomeSnapshot, config: ZoneConfig, grid: TimeGrid, prices: Prices
) -> HeatStore | None:
    """Return a zone's store, if it has a model and its weather is known."""
    record, outdoors = snapshot.ledger.heat_record(config.id), snapshot.outdoors[config.weather]
    history, model, offset_k = record.history, record.room.model, record.room.offset_k
    outdoor_c = outdoors.on(grid, snapshot.now, history.grid(snapshot.now), history[Column.OUTDOOR])
    if model is None or outdoor_c is None:
        return None
    sun = snapshot.solar_kw(grid) if snapshot.home.solar else grid.mean(outdoors.sun)
    heat, price = efficiency(config, outdoor_c), mean_price(prices.buy)
    lowest_c, normal_c, highest_c = _bands(snapshot, config, grid, to_reach=True) + offset_k
    states = _states(snapshot, config, model, heat, np.array([sun, outdoor_c, np.ones(grid.count)]))
    states[0]["end_value_per_k"] = value_per_k(config, model, prices.buy, heat)
    loss_cost = price / np.abs(heat).mean() / (model.slow_gains[0] + model.fast_gains[0])
    keys = {
        "max_kw": config.power_kw,
        "states": states,
        "min_c": lowest_c.tolist(),
        "max_c": highest_c.tolist(),
        "below_cost": _OUTSIDE_BAND_COST * price * config.power_kw,
        "above_cost": _OUTSIDE_BAND_COST * price * config.power_kw,
        "mean_cost": _SHORT_OF_MEAN_COST * loss_cost,
    }
    store, none = ThermalStore.read(Fields(keys, slots=grid.count), ""), np.zeros(grid.count)
    unheated_c = store.temperature_c(none, grid.slot_hours)
    room_kw = np.array([none, store.max_kw])
    usual = left_alone(model, grid.slot_hours, heat, normal_c - unheated_c, room_kw)
    mean_c, checks = unheated_c + usual.warmer_k, _mornings(snapshot, grid)
    first = [*checks, grid.count - 1][0] + 1
    mean_c[:first] += _owed_kelvin_hours(config, record) / (first * grid.slot_hours)
    keys |= {"mean_c": mean_c.round(3).tolist(), "mean_checks": checks}
    read = partial(_plan, snapshot, config, grid, offset_k)
    return HeatStore(keys=keys, baseline_kw=usual.more_kw, read=read)


def _mornings(snapshot: HomeSnapshot, grid: TimeGrid) -> list[int]:
    zone = snapshot.home.zone
    mornings = (instant(day, _MADE_UP_BY, zone) for day in local_days(grid.period, zone))
    return [grid.index(x) - 1 for x in mornings if grid.start + 2 * HOUR <= x <= grid.end]


def _owed_kelvin_hours(config: ZoneConfig, record: HeatRecord) -> float:
    """Return by how much the thermostat left alone would lately have been warmer."""
    warmer_k = past_left_alone(config, record.history, record.room).warmer_k[::-1]
    weights = 0.5 ** (np.arange(len(warmer_k)) * (SAMPLE_STEP / _ACCOUNT_HALF_LIFE))
    owed = config.direction * float(warmer_k @ weights) * STEP_HOURS
    return config.direction * min(max(owed, -_MOST_IN_HAND), _MOST_OWED)


def value_per_k(config: ZoneConfig, model: RoomModel, buy: Series, heat: Series) -> float:
    """Return what a K of the slow state is worth: its heat, at the usual price of that."""
    price = max(0.0, float(np.median(buy / np.abs(heat))))
    return config.direction * price * model.slow_hours / model.slow_gains[0]


def _states(
    snapshot: HomeSnapshot, config: ZoneConfig, model: RoomModel, heat: Series, others: Series
) -> list[dict[str, Any]]:
    history = snapshot.ledger.heat_record(config.id).history
    fast_c = fast_state(model, room_series(config, history))
    slow_c = (snapshot.readings[config.id].temperature_c or 0.0) - fast_c
    both = (
        (slow_c, model.slow_hours, model.slow_gains),
        (fast_c, model.fast_hours, model.fast_gains),
    )
    return [
        {
            "start_c": round(start_c, 3),
            "time_constant_hours": hours,
            "ambient_c": (np.array(gains[1:]) @ others).round(3).tolist(),
            "kelvin_per_kwh": (gains[0] * heat / hours).round(5).tolist(),
        }
        for start_c, hours, gains in both
    ]


def _plan(
    snapshot: HomeSnapshot,
    config: ZoneConfig,
    grid: TimeGrid,
    offset_k: float,
    kw: Series,
    temperature_c: Series,
) -> HeatPlan:
    """Aim the thermostat at the temperatures that are planned while a setting stands."""
    lowest_c, normal_c, highest_c = _bands(snapshot, config, grid)
    ahead = np.arange(grid.count)[:, None] + np.arange(max(1, config.min_time // grid.slot))
    ahead = ahead.clip(0, grid.count - 1)
    target_c = temperature_c[ahead].mean(axis=1) - offset_k
    # Warmth that the sun is to bring must not be bought if the sun fails.
    idle = kw[ahead].mean(axis=1) < _IDLE_SHARE * config.power_kw
    target_c = np.where(idle, highest_c if config.cools else lowest_c, target_c)
    return HeatPlan(
        grid=grid,
        lowest_c=lowest_c + offset_k,
        highest_c=highest_c + offset_k,
        kw=kw,
        temperature_c=temperature_c,
        shift_k=target_c - normal_c,
    )
