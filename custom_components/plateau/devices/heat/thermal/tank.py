"""Fits a tank's model to its history, and estimates its state of charge.

One sensor cannot measure that in stratified water. So the state is the deficit, in electric kWh,
since the thermostat last cut out. A low temperature can only raise that estimate. A thermostat
that is idle without having heated shows only that the deficit is within its dead band.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....planner.arrays import OFF_KW, Indices, Series, slots_of, stretches
from ....timeline import TimeGrid
from ..config import TankConfig
from ..state import DAY_STEPS, STEP_HOURS, Column, HeatHistory, HeatRecord, TankFit, TankModel
from .machine import learn_machine
from .series import any_of_last, interpolated

LEAST_HOURS = 48
AMBIENT_C = 20.0
# The daily use is estimated from pairs of thermostat cut-outs this many hours apart.
_SHORTEST_DAY, _LONGEST_DAY = 20, 80
# Heating that pauses for less than this many steps is one refill.
_PAUSE_STEPS = 8
_MIXED_STEPS = 2
# A restart or a dropout of up to this many steps is interpolated, and does not cost a whole day.
_LONGEST_GAP_STEPS = 4
_CLEAR_RISE_K, _RISING_K = 1.0, 0.5
# A stratified tank delivers this many times the heat of a mixed one, up to a share of its total.
_STRATIFIED_GAIN = 1.35
_MOST_DRAWN = 0.62
# The tap runs cold once this share of the whole heat is gone, wherever the sensor sits.
_EMPTY_AT = 0.75
_MAINS_C = 10.0
_DOUBTED_AT_FIRST = 0.2
# Capacity inferred from a refill is capped at these multiples of its energy and of a day's use.
_MOST_GROWTH = 1.7
_MOST_DAYS = 1.25
_USUAL_LOSS_PER_HOUR = 0.007
# The prior for use by hour: little at night, showers in the morning, and more in the evening.
_USUAL_USE = np.array([*[0.1] * 6, 1, 3, 1.5, *[0.9] * 8, *[1.5] * 5, 0.8, 0.3])
# The prior weighs as much as this many days of measurements.
_USUAL_DAYS = 2.0
_NOISE_K = 0.15
_LEAST_RANGE_K = 3.0
# The thermostat cuts in after a draw of at least this share of the usable heat.
_LEAST_DEAD_BAND = 0.08


class _Refill(NamedTuple):
    """Heating that went on until the thermostat cut out."""

    kwh: float
    from_c: float
    to_c: float
    # The heat capacity, from the refill's end, when the water is mixed. NaN if it rose too little.
    kwh_per_k: float


def cut_outs(history: HeatHistory) -> list[int]:
    """Return the steps in which the thermostat had heated until it cut out."""
    kw, full = history[Column.POWER], history[Column.FULL] > 0
    heating = kw > 0.02 * np.nanmax(kw, initial=0)
    # A step in which heating begins is flagged too, if the thermostat was idle before.
    goes_on = heating & np.append(heating[1:], ~heating[-2:-1].any())
    has_ended = full & any_of_last(heating, 3) & ~goes_on
    steps = np.flatnonzero(has_ended)
    first: list[int] = steps[np.diff(heating.cumsum()[steps], prepend=0) > 0].tolist()
    return first


def _refills(history: HeatHistory) -> Iterator[_Refill]:
    kw, temperature_c = history[Column.POWER], history[Column.TEMPERATURE]
    heating, previous = kw > 0.1 * np.nanmax(kw), -1
    for full in cut_outs(history):
        first = full + 1
        while earlier := slots_of(
            heating[(since := max(previous + 1, first - _PAUSE_STEPS)) : first]
        ):
            first = since + earlier[0]
        steps, previous = first + np.flatnonzero(heating[first : full + 1]), full
        seen, kwh = temperature_c[first : full + 2], float(kw[first : full + 1].sum() * STEP_HOURS)
        if len(steps) and full + 1 < len(kw) and np.isfinite([kwh, *seen]).all():
            last = steps[-_MIXED_STEPS:]
            rise_k = float(temperature_c[last[-1] + 1] - temperature_c[last[0]])
            last_kwh = float(kw[last[0] : last[-1] + 1].sum() * STEP_HOURS)
            # Unless the reading was rising already, the colder water below was not yet mixed.
            is_clear = rise_k >= _CLEAR_RISE_K and temperature_c[last[0]] > seen.min() + _RISING_K
            yield _Refill(kwh, seen.min(), seen.max(), last_kwh / rise_k if is_clear else np.nan)


def _heat_capacity(refills: Series, quantile: float) -> float | None:
    """Return the whole tank's kWh for each K, if a refill has shown it.

    An upper element heats only a part of the tank, so some refills show too little.
    """
    if not len(known := refills[:, 3][~np.isnan(refills[:, 3])]):
        return None
    return (1 - _DOUBTED_AT_FIRST / len(known)) * float(np.quantile(known, quantile))


def _usable_kwh(config: TankConfig, refills: Series, full_c: float, high_day_kwh: float) -> float:
    """Return the usable capacity: from the heat capacity if measured, or else from the refills."""
    kwh, from_c, _, _ = refills.T
    range_k = full_c - config.lowest_c
    if capacity := _heat_capacity(refills, 0.25):
        return capacity * min(_STRATIFIED_GAIN * range_k, _MOST_DRAWN * (full_c - _MAINS_C))
    # In stratified water, the temperature falls roughly with the square of the energy drawn.
    fallen = ((full_c - from_c) / range_k).clip(_MOST_GROWTH**-2)
    vouched = float(np.sort(kwh / np.sqrt(fallen))[-2:].mean())
    return min(vouched, max(float(kwh.max()), _MOST_DAYS * high_day_kwh))


def _days(history: HeatHistory) -> Series:
    """Return the hours and the kWh between cut-outs that are about a day apart, a row each."""
    kw = interpolated(history[Column.POWER])
    for first, end in stretches(np.isnan(history[Column.POWER])):
        if end - first > _LONGEST_GAP_STEPS:
            kw[first:end] = np.nan
    kw[history[Column.DISTURBED] > 0] = np.nan
    edges: list[int] = []
    for full in cut_outs(history):
        if not edges or (full - edges[-1]) * STEP_HOURS >= _SHORTEST_DAY:
            edges.append(full)
    days = [(b - a, kw[a + 1 : b + 1].sum()) for a, b in pairwise(edges)]
    table = np.array(days).reshape(-1, 2) * STEP_HOURS
    whole: Series = table[(table[:, 0] <= _LONGEST_DAY) & ~np.isnan(table[:, 1])]
    return whole


def _loss_per_hour(history: HeatHistory) -> float:
    """Return the standing loss, from four-hour periods without heating and with little use."""
    temperature_c, idle, steps = history[Column.TEMPERATURE], history[Column.POWER] < 0.02, 16
    excess_k = temperature_c - AMBIENT_C
    rates = [
        np.log(excess_k[step] / excess_k[step + steps]) / (steps * STEP_HOURS)
        for first, end in stretches(idle & (excess_k > 10))
        for step in range(first, end - steps, steps // 2)
    ]
    rate = float(np.quantile(rates, 0.3)) if len(rates) >= 3 else _USUAL_LOSS_PER_HOUR
    return min(max(rate, 0.001), 0.03)


def clock_hours(grid: TimeGrid, zone: tzinfo) -> Indices:
    """Return the local hour of the day in which each slot begins."""
    return grid.minutes_of_day(zone) // 60


def _seen_draws(history: HeatHistory, loss_per_hour: float) -> Series:
    """Return a measure of each step's draw from the sensor's falls, scaled to 1 a day."""
    temperature_c = history[Column.TEMPERATURE]
    rise_k = np.diff(temperature_c, append=np.nan)
    beyond_loss_k = -rise_k - loss_per_hour * STEP_HOURS * (temperature_c - AMBIENT_C)
    drawn, fallen_k, root = np.zeros(len(rise_k)), 0.0, 0.0
    for step in np.flatnonzero(~np.isnan(rise_k)):
        if rise_k[step] > _NOISE_K:
            fallen_k = root = 0.0
            continue
        # In stratified water, the energy drawn grows with the square root of the fall.
        fallen_k += beyond_loss_k[step]
        drawn[step] = max(0.0, max(0.0, fallen_k - _NOISE_K) ** 0.5 - root)
        root += drawn[step]
    return drawn * (len(drawn) / DAY_STEPS / (float(drawn.sum()) or 1))


def _dead_band_k(history: HeatHistory, full_c: float) -> float:
    """Return how far the sensor has been seen to fall while the thermostat stayed idle."""
    set_c = np.nan_to_num(history[Column.SETPOINT], nan=full_c)
    is_steady = np.abs(np.diff(set_c, prepend=np.nan)) < 0.01
    idle = (history[Column.FULL] > 0) & np.roll(history[Column.POWER] < 0.02, 1) & is_steady
    fallen_k = np.sort(np.nan_to_num(set_c - history[Column.TEMPERATURE])[idle])
    return round(max(0.0, float(fallen_k[-3:][0])), 1) if len(fallen_k) else 0.0


def learn_tank(config: TankConfig, record: HeatRecord, hours: Indices) -> None:
    """Fit a tank and its heater to the history in its record."""
    history = record.history
    known = float((~np.isnan(history[Column.POWER] + history[Column.TEMPERATURE])).sum())
    record.machine = learn_machine(config, history, 0, record.machine)
    model = _model(config, history, hours) if known * STEP_HOURS >= LEAST_HOURS else None
    record.tank = TankFit(hours=known * STEP_HOURS, model=model)


def _model(config: TankConfig, history: HeatHistory, hours: Indices) -> TankModel | None:
    """Return a tank's model, once two days and their refills are known."""
    if len(days := _days(history)) < 2 or len(refills := np.array(list(_refills(history)))) < 2:
        return None
    full_c = min(float(np.quantile(refills[:, 2], 0.75)), config.normal_c or np.inf)
    daily_kwh = 24 * float(days[:, 1].sum() / days[:, 0].sum())
    if full_c < config.lowest_c + _LEAST_RANGE_K or daily_kwh < OFF_KW:
        return None
    errors = (days[:, 1] - daily_kwh * days[:, 0] / 24) / np.sqrt(days[:, 0] / 24)
    # Add one imagined day that is 25% off, so that a few similar days do not understate the error.
    error_kwh = float(np.sqrt(np.square([*errors, daily_kwh / 4]).sum() / len(errors)))
    usable_kwh = max(_usable_kwh(config, refills, full_c, daily_kwh + error_kwh), 0.1)
    loss_per_hour, usual = _loss_per_hour(history), _USUAL_USE / _USUAL_USE.sum()
    model = TankModel(
        full_c=round(full_c, 1),
        usable_kwh=round(usable_kwh, 2),
        # Use was measured with the tank about half full, so add the rest of a full tank's loss.
        daily_kwh=round(daily_kwh + 24 * loss_per_hour * usable_kwh / 2, 2),
        daily_error_kwh=round(error_kwh, 2),
        loss_per_hour=round(loss_per_hour, 5),
        profile=usual.tolist(),
        dead_band_k=_dead_band_k(history, full_c),
    )
    # Expectation-maximisation: the profile spreads each refill's energy, which gives a new profile.
    for _ in range(3):
        past = past_use(config, model, history, hours)
        drawn_kwh = (past.kw - standing_loss_kw(config, model)).clip(0) * STEP_HOURS
        shares = np.bincount(hours, drawn_kwh, 24) + _USUAL_DAYS * daily_kwh * usual
        model = replace(model, profile=(shares / shares.sum()).round(4).tolist())
    usable_kwh = _seen_usable_kwh(config, model, history, past.missing_kwh)
    empty_kwh = _EMPTY_AT * (_heat_capacity(refills, 0.5) or 0) * (full_c - _MAINS_C)
    above_kwh = max(0.0, empty_kwh - usable_kwh)
    return replace(model, usable_kwh=round(usable_kwh, 2), above_sensor_kwh=round(above_kwh, 2))


def _seen_usable_kwh(
    config: TankConfig, model: TankModel, history: HeatHistory, missing_kwh: Series
) -> float:
    """Return the deficit at which the sensor fell to the lowest temperature, if it did twice.

    Otherwise the model's estimate holds, unless the tank has twice given more than that.
    """
    # The water is heated as soon as it gets there, so a sample may show only a near miss.
    is_low = history[Column.TEMPERATURE] < config.lowest_c + 0.15 * kelvin_range(config, model)
    in_use, fulls = ~(history[Column.DISTURBED] > 0), cut_outs(history)
    lows = [missing_kwh[max(0, x - 2) : x + 1].max() for x, _ in stretches(is_low & in_use)]
    if len(lows) >= 2:
        return max(float(np.median(lows)), model.usable_kwh / 2)
    given = sorted(missing_kwh[a:b].max() for a, b in pairwise(fulls) if not is_low[a:b].any())
    return max([model.usable_kwh, *map(float, given[-2:-1])])


def standing_loss_kw(config: TankConfig, model: TankModel) -> float:
    """Return the estimated standing loss of the full tank, at most half of its mean use."""
    whole_kwh = kwh_per_k(config, model) / _STRATIFIED_GAIN * (model.full_c - AMBIENT_C)
    return min(model.loss_per_hour * whole_kwh, model.daily_kwh / 48)


def use_kw(config: TankConfig, model: TankModel, hours: Indices, home: Series) -> Series:
    """Return the power that keeps the tank full in each slot. `home` is 0 while away, else 1."""
    loss_kw = standing_loss_kw(config, model)
    use: Series = loss_kw + home * (model.daily_kwh - 24 * loss_kw) * np.take(model.profile, hours)
    return use


class PastUse(NamedTuple):
    """The power that would have kept the tank full in each step, and the deficit after it."""

    kw: Series
    missing_kwh: Series


def past_use(config: TankConfig, model: TankModel, history: HeatHistory, hours: Indices) -> PastUse:
    """Return what was used. Between cut-outs, that is scaled to match the heating."""
    kw, at_home = history[Column.POWER], 1.0 - (history[Column.DISTURBED] > 0)
    expected = use_kw(config, model, hours, at_home) * ~np.isnan(kw)
    seen = _seen_draws(history, model.loss_per_hour) * model.daily_kwh / STEP_HOURS
    used = (expected + seen) / 2
    set_c = np.nan_to_num(history[Column.SETPOINT], nan=config.normal_c or 0)
    cut_out_kwh = kwh_per_k(config, model) * ((config.normal_c or 0) - set_c).clip(None, 0)
    kw, missing, kept = np.nan_to_num(kw), np.zeros(len(kw)), 1 - model.loss_per_hour * STEP_HOURS
    ends, first, start_kwh = cut_outs(history), 0, 0.0
    for end in [*(x + 1 for x in ends), len(kw) + 1]:
        steps = slice(first, end)
        weights = kept ** -np.arange(1.0, len(kw[steps]) + 1)
        drawn, heated = ((x[steps] * weights).cumsum() * STEP_HOURS for x in (used, kw))
        if end <= len(kw) and drawn[-1]:
            scale = (
                max(0.0, heated[-1] + cut_out_kwh[end - 1] * weights[-1] - start_kwh) / drawn[-1]
            )
            used[steps], drawn = scale * used[steps], scale * drawn
        missing[steps] = (start_kwh + drawn - heated) / weights
        first, start_kwh = end, float(cut_out_kwh[min(end, len(kw)) - 1])
    # Since the last cut-out, an idle thermostat has kept the deficit within its dead band.
    since = ends[-1] + 1 if ends else 0
    most_kwh = cut_out_kwh + dead_band_kwh(config, model)
    excess = np.where(history[Column.FULL] > 0, missing - most_kwh, 0)[since:]
    missing[since:] -= np.maximum.accumulate(excess.clip(0))
    return PastUse(used, np.maximum(missing, -kwh_per_k(config, model) * config.headroom_k))


def missing_by_sensor_kwh(config: TankConfig, model: TankModel, temperature_c: float) -> float:
    """Return a lower bound on the deficit, from the sensor's temperature."""
    above_k = min(temperature_c - model.full_c, config.headroom_k)
    return -kwh_per_k(config, model) * above_k


def dead_band_kwh(config: TankConfig, model: TankModel) -> float:
    """Return the deficit at which the thermostat cuts in."""
    return max(model.dead_band_k * kwh_per_k(config, model), _LEAST_DEAD_BAND * model.usable_kwh)


def kelvin_range(config: TankConfig, model: TankModel) -> float:
    """Return the range from the lowest allowed temperature to that of the full tank."""
    return max(model.full_c - config.lowest_c, _LEAST_RANGE_K)


def kwh_per_k(config: TankConfig, model: TankModel) -> float:
    """Return the mean energy for each K of the sensor."""
    return model.usable_kwh / kelvin_range(config, model)
