"""Learns tanks and zones, and books what they save against their thermostats left alone.

A tank's use is known only once it is full again, so the last days are worked out anew each hour.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...exceptions import isolated
from ...planner.arrays import Indices, Series, stretches
from ...scheduling.charges import prices_on
from ...scheduling.snapshot import HomeSnapshot
from ...settings.charges import days_between
from ...state.ledger import Ledger
from ...timeline import DAY, HOUR, MINUTE, Period, TimeGrid
from ..appliance.savings import savings_by_more_power
from .config import TankConfig, ZoneConfig
from .schedule.tank import value_per_kwh
from .state import DAY_STEPS, SAMPLE_STEP, STEP_HOURS, Column, HeatRecord, TankModel
from .thermal.machine import past_backup_kw
from .thermal.room import learn_zone, past_left_alone, room_series
from .thermal.series import any_of_last, smoothed
from .thermal.tank import clock_hours, learn_tank, past_use
from .thermal.tank_simulation import TankSimulation

_REVISED_DAYS = 3
# The baseline starts from the real state this many days back, and has settled by the first booked.
_SIMULATED_DAYS = _REVISED_DAYS + 3
_LEARNED_EVERY = 55 * MINUTE
_JUDGED_ZONE_LEARNED_EVERY = 6 * HOUR
# The cap on the credit for preheating, in K·h.
_MOST_PREHEAT_CREDIT = 24
_CYCLE_STEPS = 7
_RECOVERY_STEPS = 8
_USUAL_COP = 3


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
            own.room, own.tank, own.machine = fitted.room, fitted.tank, fitted.machine
            own.learned_at = fitted.learned_at
    return bool(reviewed.heat)


def _learn(snapshot: HomeSnapshot, config: TankConfig | ZoneConfig) -> None:
    """Fit a device's models anew, if that is due."""
    record, now = snapshot.ledger.heat_record(config.id), snapshot.now
    wait = _LEARNED_EVERY if record.room.error_k is None else _JUDGED_ZONE_LEARNED_EVERY
    if not len(record.history) or (record.learned_at and now < record.learned_at + wait):
        return
    record.learned_at = now
    if isinstance(config, ZoneConfig):
        learn_zone(config, record)
    else:
        learn_tank(config, record, clock_hours(record.history.grid(now), snapshot.home.zone))


def more_if_left_alone_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return how much more all tanks and zones would have drawn without Plateau."""
    total = np.zeros(grid.count)
    for config in snapshot.home.heat:
        if baseline := heat_baseline(snapshot, config):
            # A zone's baseline is a mean over its cycles. Those would have set peaks all the same.
            steps = _CYCLE_STEPS if isinstance(config, ZoneConfig) else 1
            total += np.nan_to_num(grid.resampled(baseline.grid, smoothed(baseline.more_kw, steps)))
    return total


def heat_baseline(snapshot: HomeSnapshot, config: TankConfig | ZoneConfig) -> HeatBaseline | None:
    """Return a device's baseline, or None if it has no model yet."""
    record = snapshot.ledger.heat_record(config.id)
    if not (grid := record.history.grid(snapshot.now)).count:
        return None
    if isinstance(config, ZoneConfig):
        return _of_zone(config, record, grid) if record.room.model else None
    model, hours = record.tank.model, clock_hours(grid, snapshot.home.zone)
    return _of_tank(config, record, model, grid, hours) if model else None


def _wasted_by_element_kw(config: TankConfig, record: HeatRecord) -> Series:
    """Return what a heat pump's element took beyond the compressor, soon after Plateau steered."""
    history = record.history
    if record.machine is None:
        return np.zeros(len(history))
    is_caused = any_of_last(history[Column.STEERED] > 0, _RECOVERY_STEPS)
    return (1 - 1 / _USUAL_COP) * past_backup_kw(config, record.machine, history) * is_caused


def _of_tank(
    config: TankConfig, record: HeatRecord, model: TankModel, grid: TimeGrid, hours: Indices
) -> HeatBaseline:
    history, wasted_kw = record.history, _wasted_by_element_kw(config, record)
    useful = {Column.POWER.value: (history[Column.POWER] - wasted_kw).tolist()}
    past = past_use(config, model, replace(history, columns=history.columns | useful), hours)
    tank = TankSimulation(config, model, record.machine, past.kw)
    tank.is_guarded[:] = False
    counts = any_of_last(record.history[Column.STEERED] > 0, DAY_STEPS)
    counts[: -_SIMULATED_DAYS * DAY_STEPS] = False
    usual_kwh = past.missing_kwh.copy()
    for first, end in stretches(counts):
        states = np.array([[0], [past.missing_kwh[first - 1] if first else 0], [0]], float)
        for step in range(first, end):
            tank.advance(step, states)
            usual_kwh[step] = states[1, 0]
    lacking = past.missing_kwh - usual_kwh
    more_kw = np.diff(lacking, prepend=0) / STEP_HOURS + model.loss_per_hour * lacking - wasted_kw
    return HeatBaseline(grid, more_kw, lambda buy, step: value_per_kwh(buy) * float(lacking[step]))


def _of_zone(config: ZoneConfig, record: HeatRecord, grid: TimeGrid) -> HeatBaseline:
    model, usual = record.room.model, past_left_alone(config, record, _SIMULATED_DAYS)
    assert model
    cop = room_series(config, record).cop(model.cop_slope)
    kelvin_hours = (config.direction * STEP_HOURS * usual.warmer_k).tolist()
    colder = list(accumulate(kelvin_hours, lambda a, b: max(a + b, -_MOST_PREHEAT_CREDIT)))

    def owed(buy: Series, step: int) -> float:
        price = max(0.0, float(np.median(buy / cop[step + 1 - len(buy) : step + 1])))
        # What being colder has saved on losses is owed as well.
        losses_kwh = model.loss_kw_per_k * max(colder[step], 0)
        return price * float(config.direction * usual.stored_kwh[step] + losses_kwh)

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
    wide = TimeGrid(grid.start - DAY, SAMPLE_STEP, grid.count + DAY_STEPS)
    more_kw = [grid.steps(x.grid, x.more_kw).mean(axis=1) for x in baselines.values()]
    prices = prices_on(snapshot, wide)
    if prices is None or not (savings := savings_by_more_power(snapshot, grid, more_kw)):
        return {}
    return {
        key: saving
        + x.owed(prices.buy[:DAY_STEPS], x.grid.index(grid.start) - 1)
        - x.owed(prices.buy[-DAY_STEPS:], x.grid.index(grid.end) - 1)
        for (key, x), saving in zip(baselines.items(), savings, strict=True)
    }
