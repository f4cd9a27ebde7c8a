"""Learns a zone from its history, and simulates its thermostat without Plateau."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....planner.arrays import Mask, Series, stretches
from ....timeline import HOUR
from ..config import ZoneConfig
from ..state import DAY_STEPS, STEP_HOURS, Column, HeatHistory, HeatRecord
from .machine import learn_machine, past_backup_kw
from .room_model import RoomSeries, free_heat_kw, unexplained_heat_kw
from .room_prediction import learn_room
from .room_simulation import RoomSimulation
from .series import any_of_last, interpolated, smoothed

# A room that moves this far in one step, against its heating or cooling, has a window open. A
# cycling room may move by two steps of a sensor that shows whole °F.
_OPEN_WINDOW_K = 1.25
# After a disturbance, this many steps are left out of the fit.
_SETTLING_STEPS = 8
_ANSWERED_K = 1.0
_MOST_OFFSET_K, _MOST_SWING_K = 3.0, 1.5
_LEAST_REGULATED_STEPS = 24
# Long enough for a thermostat's cycle.
_CYCLE_STEPS = 7


def room_series(config: ZoneConfig, record: HeatRecord) -> RoomSeries:
    """Return a history as the model's input, with NaN for disturbed or frozen temperatures."""
    history = record.history
    indoor_c, kw = history[Column.TEMPERATURE], history[Column.POWER]
    change = np.diff(indoor_c, append=np.nan)
    is_heating = (np.diff(kw, prepend=kw[0]) > -0.1 * config.power_kw) & (kw > 0)
    window = is_heating & (config.direction * change <= -_OPEN_WINDOW_K)
    disturbed = any_of_last(window | (history[Column.DISTURBED] > 0), _SETTLING_STEPS)
    indoor_c[disturbed | _frozen(change, history[Column.SETPOINT])] = np.nan
    assert history.end
    return RoomSeries(
        STEP_HOURS,
        history.end.timestamp() / HOUR.seconds + np.arange(-len(kw), 0) * STEP_HOURS,
        indoor_c,
        history[Column.OUTDOOR],
        np.nan_to_num(history[Column.SUN]),
        kw,
        past_backup_kw(config, record.machine, history) if record.machine else np.zeros(len(kw)),
        config.direction,
        config.is_heat_pump,
    )


def _frozen(change: Series, setpoint_c: Series) -> Mask:
    """Return where the sensor seems stuck: unchanged for hours after a new setpoint."""
    frozen = np.zeros(len(change), bool)
    for first, end in stretches(change == 0):
        asked = setpoint_c[first : max(first, end - _SETTLING_STEPS)]
        moved = np.nanmax(asked, initial=-np.inf) - np.nanmin(asked, initial=np.inf)
        frozen[first : end + 1] = moved >= _ANSWERED_K
    return frozen


def _thermostat(config: ZoneConfig, history: HeatHistory, indoor_c: Series) -> tuple[float, float]:
    """Return the offset and the swing, from when the machine was neither off nor at full power."""
    kw, setpoint_c = history[Column.POWER], history[Column.SETPOINT]
    high_kw = min(config.power_kw, float(np.quantile(np.nan_to_num(kw), 0.95)))
    load = smoothed(kw, _CYCLE_STEPS) / max(high_kw, 1e-9)
    has_changed = any_of_last(~(np.abs(np.diff(setpoint_c, prepend=np.nan)) < 0.01), _CYCLE_STEPS)
    errors = (indoor_c - setpoint_c)[(load > 0.15) & (load < 0.85) & ~has_changed]
    if len(errors := errors[~np.isnan(errors)]) < _LEAST_REGULATED_STEPS:
        return 0.0, 0.0
    errors = errors[np.abs(errors - np.median(errors)) <= _MOST_SWING_K]
    # A cycling room is spread about evenly over the dead band.
    offset_k, swing_k = float(errors.mean()), min(3**0.5 * float(errors.std()), _MOST_SWING_K)
    return round(min(max(offset_k, -_MOST_OFFSET_K), _MOST_OFFSET_K), 2), round(swing_k, 2)


def learn_zone(config: ZoneConfig, record: HeatRecord) -> None:
    """Fit a zone's thermostat, machine and building to the history in its record."""
    offset_k, swing_k = _thermostat(config, record.history, room_series(config, record).indoor_c)
    record.machine = learn_machine(config, record.history, offset_k, record.machine)
    fit = learn_room(room_series(config, record))
    record.room = replace(fit, offset_k=offset_k, swing_k=swing_k)


class LeftAlone(NamedTuple):
    """How the thermostat without Plateau differs from what happened, in each past step."""

    more_kw: Series
    # After each step: its extra temperature, and its extra stored heat at the rated COP.
    warmer_k: Series
    stored_kwh: Series


def past_left_alone(config: ZoneConfig, record: HeatRecord, days: int) -> LeftAlone:
    """Simulate the last days at the normal setpoint, with the heat that the room really got.

    It differs from what happened only within a day of a change that Plateau made.
    """
    fit, history, series = record.room, record.history, room_series(config, record)
    assert fit.model
    steered = history[Column.STEERED] > 0
    setpoint_c = np.where(steered, history[Column.NORMAL], history[Column.SETPOINT])
    is_known = ~np.isnan(setpoint_c + series.gaps)
    setpoint_c = np.where(is_known, setpoint_c, series.mean_c - fit.offset_k)
    free_kw = free_heat_kw(fit.model, series) + unexplained_heat_kw(fit.model, series)
    room = RoomSimulation(config, record, interpolated(series.outdoor_c), free_kw)
    actual = room.modes.states(fit.model, series)
    counts = any_of_last(steered, DAY_STEPS)
    counts[: max(0, len(series) - days * DAY_STEPS)] = False
    usual, kw = actual[:, 1:].copy(), series.kw.copy()
    for first, end in stretches(counts):
        states = room.state_of(actual[:, first], setpoint_c[first])[:, None]
        for step in range(first, end):
            states[0] = setpoint_c[step]
            kw[step] = room.advance(step, states)[0]
            usual[:, step] = room.lags(states)[:, 0]
    differences = usual - actual[:, 1:]
    more_kw = np.where(is_known, kw - series.kw, 0.0)
    return LeftAlone(more_kw, differences.sum(axis=0), room.kwh_per_k @ differences)
