"""Learns tanks and zones, and books what they save against their thermostats left alone.

A tank's use is known only once it is full again, so the last days are worked out anew each hour.
"""

from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...exceptions import isolated
from ...planner.arrays import Series
from ...scheduling.charges import prices_on
from ...scheduling.snapshot import HomeSnapshot
from ...settings.charges import days_between
from ...state.ledger import Ledger
from ...timeline import DAY, HOUR, MINUTE, Period, TimeGrid
from ..appliance.savings import savings_by_more_power
from .config import TankConfig, ZoneConfig
from .scenario.tanks import value_per_kwh
from .scenario.zones import value_per_k
from .state import SAMPLE_STEP, Column, HeatRecord
from .thermal.room import STEP_HOURS, efficiency, learn_zone, past_left_alone
from .thermal.room_model import interpolated
from .thermal.tank import clock_hours, learn_tank, past_missing_kwh

_REVISED_DAYS = 3
_TANK_LEARNED_EVERY = 55 * MINUTE
_ZONE_LEARNED_EVERY = 6 * HOUR
_DAY_STEPS = DAY // SAMPLE_STEP
# The cap on the credit for preheating, in K·h.
_MOST_PREHEAT_CREDIT = 24


class HeatBaseline(NamedTuple):
    """What a thermostat left alone would have drawn more, in each step of a history.

    `owed` takes the last day's prices and the step that they end with. It returns the worth of the
    heat that the device lacks by then, against that thermostat.
    """

    grid: TimeGrid
    more_kw: Series
    owed: Callable[[Series, int], float]


def review_heat(snapshot: HomeSnapshot) -> None:
    """Fit the models that are due, and book the last days anew once an hour."""
    is_new_hour, baselines = snapshot.now.minute < SAMPLE_STEP // MINUTE, {}
    for config in snapshot.home.heat:
        with isolated("review", config.id):
            _learn(snapshot, config)
            if is_new_hour and (baseline := heat_baseline(snapshot, config)):
                baselines[config.id] = baseline
    _book(snapshot, baselines)


def adopt_models(reviewed: Ledger, ledger: Ledger) -> bool:
    """Copy newer models to the live ledger. Each history has grown, so that is a change too."""
    for device_id, fitted in reviewed.heat.items():
        own = ledger.heat_record(device_id)
        if fitted.learned_at and (own.learned_at is None or fitted.learned_at > own.learned_at):
            own.room, own.tank, own.learned_at = fitted.room, fitted.tank, fitted.learned_at
    return bool(reviewed.heat)


def _learn(snapshot: HomeSnapshot, config: TankConfig | ZoneConfig) -> None:
    record, now = snapshot.ledger.heat_record(config.id), snapshot.now
    is_slow = isinstance(config, ZoneConfig) and record.room.error_k is not None
    wait = _ZONE_LEARNED_EVERY if is_slow else _TANK_LEARNED_EVERY
    if not len(record.history) or (record.learned_at and now < record.learned_at + wait):
        return
    record.learned_at = now
    if isinstance(config, ZoneConfig):
        record.room = learn_zone(config, record.history)
    else:
        hours = clock_hours(record.history.grid(now), snapshot.home.zone)
        record.tank = learn_tank(config, record.history, hours)


def heat_baseline(snapshot: HomeSnapshot, config: TankConfig | ZoneConfig) -> HeatBaseline | None:
    """Return a device's baseline, or None if it has no model yet."""
    record = snapshot.ledger.heat_record(config.id)
    grid = record.history.grid(snapshot.now)
    if isinstance(config, ZoneConfig):
        return _of_zone(config, record, grid) if record.room.model and grid.count else None
    if (model := record.tank.model) is None or not grid.count:
        return None
    missing = past_missing_kwh(config, model, record.history, clock_hours(grid, snapshot.home.zone))
    missing *= record.history[Column.STEERED] > 0
    # Kept full, it would also have lost more.
    more_kw = np.diff(missing, prepend=0) / STEP_HOURS + model.loss_per_hour * missing
    return HeatBaseline(grid, more_kw, lambda buy, step: value_per_kwh(buy) * float(missing[step]))


def _of_zone(config: ZoneConfig, record: HeatRecord, grid: TimeGrid) -> HeatBaseline:
    model, usual = record.room.model, past_left_alone(config, record.history, record.room)
    assert model
    heat = efficiency(config, interpolated(record.history[Column.OUTDOOR]))
    kelvin_hours = (config.direction * STEP_HOURS * usual.warmer_k).tolist()
    colder = list(accumulate(kelvin_hours, lambda a, b: max(a + b, -_MOST_PREHEAT_CREDIT)))

    def owed(buy: Series, step: int) -> float:
        per_k = value_per_k(config, model, buy, heat[step + 1 - len(buy) : step + 1])
        # What being colder has saved on losses is owed as well.
        losses = abs(per_k) / model.slow_hours * max(colder[step], 0)
        return float(per_k * usual.stored_k[step] + losses)

    return HeatBaseline(grid, usual.more_kw, owed)


def _book(snapshot: HomeSnapshot, found: dict[str, HeatBaseline]) -> None:
    results, zone = snapshot.ledger.results, snapshot.home.zone
    for day in (snapshot.today - back * DAY for back in range(_REVISED_DAYS)):
        whole = days_between(day, day + DAY, zone)
        known = {key: x for key, x in found.items() if x.grid.start + DAY <= whole.start}
        period = whole.between(None, min((x.grid.end for x in known.values()), default=whole.start))
        for key, saving in _savings(snapshot, known, period).items():
            results.rebook(key, saving, day)


def _savings(
    snapshot: HomeSnapshot, baselines: dict[str, HeatBaseline], period: Period
) -> dict[str, float]:
    if period.end <= period.start:
        return {}
    grid = TimeGrid.covering(period, SAMPLE_STEP, snapshot.home.zone)
    wide = TimeGrid(grid.start - DAY, SAMPLE_STEP, grid.count + _DAY_STEPS)
    more_kw = [grid.steps(x.grid, x.more_kw).mean(axis=1) for x in baselines.values()]
    prices = prices_on(snapshot, wide)
    if prices is None or not (savings := savings_by_more_power(snapshot, grid, more_kw)):
        return {}
    return {
        key: saving
        + x.owed(prices.buy[:_DAY_STEPS], x.grid.index(grid.start) - 1)
        - x.owed(prices.buy[-_DAY_STEPS:], x.grid.index(grid.end) - 1)
        for (key, x), saving in zip(baselines.items(), savings, strict=True)
    }
