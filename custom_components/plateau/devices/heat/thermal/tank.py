"""Fits a tank's model to its history, and estimates its state of charge.

One sensor cannot measure that in stratified water. So the state is the deficit, in electric kWh,
since the thermostat last cut out. A low temperature can only raise that estimate.
"""

from collections.abc import Iterator
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....planner.arrays import OFF_KW, Indices, Series, slots_of, stretches
from ....timeline import TimeGrid
from ..config import TankConfig
from ..state import Column, HeatHistory, TankFit, TankModel
from .room import STEP_HOURS
from .room_model import interpolated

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
_MAINS_C = 10.0
_DOUBTED_AT_FIRST = 0.2
# Capacity inferred from a refill is capped at these multiples of its energy and of a day's use.
_MOST_GROWTH = 1.7
_MOST_DAYS = 1.25
# The usable capacity is scaled down for each time that the water fell this far below its lowest.
_TOO_COLD_K = 3.0
_RELIED_ON_AFTER_COLD = 0.85
# The z-score of the 80th percentile; and the largest share of the tank that is kept in reserve.
_HIGH_QUANTILE = 0.84
_MOST_RESERVE = 0.3
_USUAL_LOSS_PER_HOUR = 0.007
# The prior for use by hour: little at night, showers in the morning, and more in the evening.
_USUAL_USE = np.array([*[0.1] * 6, 1, 3, 1.5, *[0.9] * 8, *[1.5] * 5, 0.8, 0.3])
# The prior weighs as much as about four days of measurements.
_USUAL_WEIGHT = 8.0
_NOISE_K = 0.15
_LEAST_RANGE_K = 3.0


class _Refill(NamedTuple):
    """Heating that went on until the thermostat cut out."""

    kwh: float
    from_c: float
    to_c: float
    # The heat capacity, from the refill's end, when the water is mixed. NaN if it rose too little.
    kwh_per_k: float


def _refills(history: HeatHistory) -> Iterator[_Refill]:
    kw, temperature_c = history[Column.POWER], history[Column.TEMPERATURE]
    heating, previous = kw > 0.1 * np.nanmax(kw), -1
    for full in slots_of(history[Column.FULL] > 0):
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


def _usable_kwh(config: TankConfig, refills: Series, full_c: float, high_day_kwh: float) -> float:
    """Return the usable capacity: from the heat capacity if measured, or else from the refills."""
    kwh, from_c, _, kwh_per_k = refills.T
    range_k = full_c - config.lowest_c
    if len(known := kwh_per_k[~np.isnan(kwh_per_k)]):
        usable_k = min(_STRATIFIED_GAIN * range_k, _MOST_DRAWN * (full_c - _MAINS_C))
        trust = 1 - _DOUBTED_AT_FIRST / len(known)
        return max(trust * float(np.quantile(known, 0.25)) * usable_k, float(np.median(kwh)))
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
    for full in slots_of(history[Column.FULL] > 0):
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


def _profile(history: HeatHistory, hours: Indices, loss_per_hour: float) -> Series:
    """Return each hour's share of the daily use, from falls in temperature and from the prior."""
    temperature_c = history[Column.TEMPERATURE]
    rise_k = np.diff(temperature_c, append=np.nan)
    beyond_loss_k = -rise_k - loss_per_hour * STEP_HOURS * (temperature_c - AMBIENT_C)
    drawn, fallen_k, root = np.zeros(len(hours)), 0.0, 0.0
    for step in np.flatnonzero(~np.isnan(rise_k)):
        if rise_k[step] > _NOISE_K:
            fallen_k = root = 0.0
            continue
        # In stratified water, the energy drawn grows with the square root of the fall.
        fallen_k += beyond_loss_k[step]
        drawn[step] = max(0.0, max(0.0, fallen_k - _NOISE_K) ** 0.5 - root)
        root += drawn[step]
    shares: Series = _USUAL_WEIGHT * _USUAL_USE / _USUAL_USE.sum() + np.bincount(hours, drawn, 24)
    return shares / float(shares.sum())


def learn_tank(config: TankConfig, history: HeatHistory, hours: Indices) -> TankFit:
    """Return a tank's model, once two days and their refills are known."""
    known = float((~np.isnan(history[Column.POWER] + history[Column.TEMPERATURE])).sum())
    fit = TankFit(hours=known * STEP_HOURS)
    if fit.hours < LEAST_HOURS or len(days := _days(history)) < 2:
        return fit
    if len(refills := np.array(list(_refills(history)))) < 2:
        return fit
    full_c = min(float(np.quantile(refills[:, 2], 0.75)), config.normal_c or np.inf)
    daily_kwh = 24 * float(days[:, 1].sum() / days[:, 0].sum())
    if full_c < config.lowest_c + _LEAST_RANGE_K or daily_kwh < OFF_KW:
        return fit
    errors = (days[:, 1] - daily_kwh * days[:, 0] / 24) / np.sqrt(days[:, 0] / 24)
    # Add one imagined day that is 25% off, so that a few similar days do not understate the error.
    error_kwh = float(np.sqrt(np.square([*errors, daily_kwh / 4]).sum() / len(errors)))
    usable_kwh = _usable_kwh(config, refills, full_c, daily_kwh + error_kwh)
    in_use = ~(history[Column.DISTURBED] > 0)
    cold = in_use & (history[Column.TEMPERATURE] < config.lowest_c - _TOO_COLD_K)
    usable_kwh *= _RELIED_ON_AFTER_COLD ** min(len(stretches(cold)), 4)
    loss_per_hour = _loss_per_hour(history)
    model = TankModel(
        full_c=round(full_c, 1),
        usable_kwh=round(max(float(usable_kwh), 0.1), 2),
        # Use was measured with the tank about half full, so add the rest of a full tank's loss.
        daily_kwh=round(daily_kwh + 24 * loss_per_hour * float(usable_kwh) / 2, 2),
        daily_error_kwh=round(error_kwh, 2),
        loss_per_hour=round(loss_per_hour, 5),
        profile=_profile(history, hours, loss_per_hour).round(4).tolist(),
    )
    return TankFit(hours=fit.hours, model=model)


def reserve_kwh(model: TankModel, hours: Indices) -> Series:
    """Return the reserve in each slot: for a day of high use, plus more before busy hours."""
    coming = np.take(model.profile, (hours + 1) % 24) + np.take(model.profile, (hours + 2) % 24)
    kwh: Series = (
        _HIGH_QUANTILE * model.daily_error_kwh + (coming - 2 / 24).clip(0) * model.daily_kwh
    )
    return kwh.clip(0, _MOST_RESERVE * model.usable_kwh)


def standing_loss_kw(config: TankConfig, model: TankModel) -> float:
    """Return the estimated standing loss of the full tank, at most half of its mean use."""
    kwh_per_k = model.usable_kwh / (_STRATIFIED_GAIN * kelvin_range(config, model))
    return min(model.loss_per_hour * kwh_per_k * (model.full_c - AMBIENT_C), model.daily_kwh / 48)


def use_kw(config: TankConfig, model: TankModel, hours: Indices, home: Series) -> Series:
    """Return the power that keeps the tank full in each slot. `home` is 0 while away, else 1."""
    loss_kw = standing_loss_kw(config, model)
    use: Series = loss_kw + home * (model.daily_kwh - 24 * loss_kw) * np.take(model.profile, hours)
    return use


def past_missing_kwh(
    config: TankConfig, model: TankModel, history: HeatHistory, hours: Indices
) -> Series:
    """Return the deficit after each step. Between cut-outs, use is scaled to match the heating."""
    kw, full = history[Column.POWER], history[Column.FULL] > 0
    expected = use_kw(config, model, hours, 1.0 - (history[Column.DISTURBED] > 0)) * ~np.isnan(kw)
    kw, missing = np.nan_to_num(kw), np.zeros(len(kw))
    kept = 1 - model.loss_per_hour * STEP_HOURS
    for first, end in stretches(~full):
        ends_full = end < len(kw)
        steps = slice(first, end + ends_full)
        weights = kept ** -np.arange(1.0, end + ends_full - first + 1)
        used, heated = ((x[steps] * weights).cumsum() * STEP_HOURS for x in (expected, kw))
        scale = heated[-1] / used[-1] if ends_full and used[-1] else 1.0
        missing[steps] = (scale * used - heated) / weights
    return missing.clip(0)


def missing_by_sensor_kwh(config: TankConfig, model: TankModel, temperature_c: float) -> float:
    """Return a lower bound on the deficit, from the sensor's temperature."""
    return model.usable_kwh * max(0.0, model.full_c - temperature_c) / kelvin_range(config, model)


def kelvin_range(config: TankConfig, model: TankModel) -> float:
    """Return the range from the lowest allowed temperature to that of the full tank."""
    return max(model.full_c - config.lowest_c, _LEAST_RANGE_K)
