"""Fits a zone's model to its history, and simulates its thermostat without Plateau."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....planner.arrays import Mask, Series, stretches
from ....timeline import HOUR
from ..config import ZoneConfig
from ..state import SAMPLE_STEP, Column, HeatHistory, RoomFit, RoomModel
from .room_model import RoomSeries, heat_per_kw, interpolated, learn_room

STEP_HOURS = SAMPLE_STEP / HOUR
# A room that moves this far in one step, against its heating or cooling, has a window open.
_OPEN_WINDOW_K = 1.0
# After a disturbance, this many steps are left out of the fit.
_SETTLING_STEPS = 8
_FROZEN_STEPS = 96
_ANSWERED_K = 1.0
_MOST_OFFSET_K = 3.0
_LEAST_OFFSET_STEPS = 24


def efficiency(config: ZoneConfig, outdoor_c: Series) -> Series:
    """Return a zone's COP relative to its rated value; negative when cooling."""
    return heat_per_kw(outdoor_c, cools=config.cools, is_heat_pump=config.is_heat_pump)


def room_series(config: ZoneConfig, history: HeatHistory) -> RoomSeries:
    """Return a history as the model's input, with NaN for disturbed or frozen temperatures."""
    indoor_c, kw, outdoor_c = (
        history[x] for x in (Column.TEMPERATURE, Column.POWER, Column.OUTDOOR)
    )
    if len(history):
        change = np.diff(indoor_c, append=np.nan)
        kept_heating = np.diff(kw, prepend=kw[0]) > -0.1 * config.power_kw
        window = kept_heating & (config.direction * change <= -_OPEN_WINDOW_K)
        disturbed = _any_of_last(window | (history[Column.DISTURBED] > 0), _SETTLING_STEPS)
        indoor_c[disturbed | _frozen(change, history[Column.SETPOINT])] = np.nan
    sun = np.nan_to_num(history[Column.SUN])
    return RoomSeries(STEP_HOURS, indoor_c, outdoor_c, kw * efficiency(config, outdoor_c), sun)


def _any_of_last(flags: Mask, steps: int) -> Mask:
    return np.convolve(flags, np.ones(steps))[: len(flags)] > 0


def _frozen(change: Series, setpoint_c: Series) -> Mask:
    """Return where the sensor seems stuck: unchanged for a day, or hours after a new setpoint."""
    frozen = np.zeros(len(change), bool)
    for first, end in stretches(change == 0):
        asked = setpoint_c[first : max(first, end - _SETTLING_STEPS)]
        moved = np.nanmax(asked, initial=-np.inf) - np.nanmin(asked, initial=np.inf)
        frozen[first : end + 1] = end - first >= _FROZEN_STEPS or moved >= _ANSWERED_K
    return frozen


def learn_zone(config: ZoneConfig, history: HeatHistory) -> RoomFit:
    """Return a zone's model, if one predicts well, and its sensor's offset."""
    series, kw = room_series(config, history), history[Column.POWER]
    # The room tracks the setpoint only while the thermostat regulates: neither off nor flat out.
    regulating = (kw > 0.05 * config.power_kw) & (kw < 0.9 * config.power_kw)
    after_c = np.append(series.indoor_c[1:], np.nan)[: len(kw)]
    errors = (after_c - history[Column.SETPOINT])[regulating]
    errors = errors[~np.isnan(errors)]
    offset_k = float(np.median(errors)) if len(errors) >= _LEAST_OFFSET_STEPS else 0.0
    offset_k = min(max(round(offset_k, 1), -_MOST_OFFSET_K), _MOST_OFFSET_K)
    return replace(learn_room(series), offset_k=offset_k)


class LeftAlone(NamedTuple):
    """How the baseline, a thermostat without Plateau, differs from the actual or planned steps."""

    more_kw: Series
    # The baseline's extra temperature after each step: in total, and in the slow state alone.
    warmer_k: Series
    stored_k: Series


def left_alone(
    model: RoomModel, step_hours: float, heat: Series, wanted_k: Series, room_kw: Series
) -> LeftAlone:
    """Simulate an ideal thermostat that keeps the room `wanted_k` warmer after each step.

    `heat` is the relative COP. The two rows of `room_kw` bound the power that it can add.
    """
    kept = np.exp(-step_hours / np.array([model.slow_hours, model.fast_hours]))
    (slow_kept, fast_kept), gains = kept.tolist(), [model.slow_gains[0], model.fast_gains[0]]
    slow_gain, fast_gain = ((1 - kept) * gains).tolist()
    slow, fast, steps = 0.0, 0.0, []
    for each, wanted, least, most in np.vstack((heat, wanted_k, room_kw)).T.tolist():
        slow, fast = slow * slow_kept, fast * fast_kept
        kw = min(max((wanted - slow - fast) / (each * (slow_gain + fast_gain)), least), most)
        slow, fast = slow + slow_gain * each * kw, fast + fast_gain * each * kw
        steps.append((kw, slow + fast, slow))
    return LeftAlone(*np.array(steps).reshape(-1, 3).T)


def past_left_alone(config: ZoneConfig, history: HeatHistory, fit: RoomFit) -> LeftAlone:
    """Return the baseline over the history. It aims for no difference in unsteered steps."""
    assert fit.model
    indoor_c, kw = history[Column.TEMPERATURE], np.nan_to_num(history[Column.POWER])
    after_c = np.append(indoor_c[1:], indoor_c[-1:])
    wanted_k = np.nan_to_num(history[Column.NORMAL] + fit.offset_k - after_c)
    counts = (history[Column.STEERED] > 0) & ~np.isnan(room_series(config, history).indoor_c)
    room_kw = np.array([-kw, (config.power_kw - kw).clip(0)])
    heat = efficiency(config, interpolated(history[Column.OUTDOOR]))
    return left_alone(fit.model, STEP_HOURS, heat, wanted_k * counts, room_kw)
