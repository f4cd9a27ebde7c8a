"""What a zone's setpoints lead to: its power, and the comfort of its room."""

from dataclasses import replace
from typing import override

import numpy as np

from ....planner.arrays import Series
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import DAY, HOUR, NO_TIME, TimeGrid
from ..config import ZoneConfig
from ..state import DAY_STEPS, SAMPLE_STEP, STEP_HOURS, HeatRecord, RoomFit
from ..thermal.room import past_left_alone, room_series
from ..thermal.room_model import RoomSeries, free_heat_kw
from ..thermal.room_simulation import RoomSimulation
from .search import Plant, simulate

_LEAST_STEP_K = 0.5
_MOST_OPTIONS = 9
# A recovery runs at full power, so nothing else would make up for an error of the model.
_RECOVERED_EARLY = 3 * HOUR
# For each K and hour outside the band, in hours at full power.
_OUTSIDE_BAND_COST = 0.275
# Even a room that a thermostat holds steady is not predicted better than this.
_LEAST_SWING_K = 0.2
# A goal that minds the peak holds a room at an edge of its band for longer, so errors add up.
_LEAST_SWING_UNDER_PEAK_K = 0.3
# For each K squared and hour off the usual temperature, in the losses of a K.
_OFF_NORMAL_COST = 0.1
# Warmth is worth twice its price after so many K·h too cold, and nothing after as many too warm.
_DOUBLED_AT = 10
_ACCOUNT_DAYS = 3
_ACCOUNT_HALF_LIFE = DAY


def bands(
    snapshot: HomeSnapshot, config: ZoneConfig, grid: TimeGrid, *, to_reach: bool = False
) -> Series:
    """Return rows of lowest, normal and highest setpoints: as each slot begins, or to reach."""
    moments = map(grid.time, range(to_reach, to_reach + grid.count))
    is_away, zone = snapshot.ledger.is_away_at, snapshot.home.zone
    early = _RECOVERED_EARLY if to_reach else NO_TIME
    return np.array([config.band_at(x, zone, away=is_away(x + early)) for x in moments]).T


def room_band(fit: RoomFit, band: Series) -> tuple[Series, Series]:
    """Return the lowest and highest temperatures that the zone's sensor should read.

    A thermostat's cycle includes its setpoint, so any offset beyond that is the sensor's own.
    The band always includes what the room does at its normal setpoint.
    """
    lowest_c, normal_c, highest_c = band
    bias_k = fit.offset_k - min(max(fit.offset_k, -fit.swing_k), fit.swing_k)
    usual_c, swing_k = normal_c + fit.offset_k, max(fit.swing_k, _LEAST_SWING_K)
    return (
        np.minimum(lowest_c + bias_k, usual_c - swing_k),
        np.maximum(highest_c + bias_k, usual_c + swing_k),
    )


def _options(band: Series, step_k: float) -> Series:
    """Return a row of setpoints for each step: whole steps of the thermostat from normal."""
    lowest_c, normal_c, highest_c = band[:, :, None]
    step_k *= np.ceil(_LEAST_STEP_K / step_k - 0.01)
    # A band that was typed in °F is a little off after its conversion.
    down, up = (np.floor(x / step_k + 0.02) for x in (normal_c - lowest_c, highest_c - normal_c))
    stride = np.ceil((down + up).clip(1) / (_MOST_OPTIONS - 1))
    counts = (stride * np.arange(-_MOST_OPTIONS, _MOST_OPTIONS + 1)).clip(-down, up)
    options: Series = (normal_c + step_k * counts).round(3)
    return options


class ZonePlant(Plant):
    """A zone from now on. Its settings are setpoints."""

    def __init__(
        self,
        snapshot: HomeSnapshot,
        config: ZoneConfig,
        steps: TimeGrid,
        outdoor_c: Series,
        buy: Series,
    ) -> None:
        record, reading = snapshot.ledger.heat_record(config.id), snapshot.readings[config.id]
        fit, model, self._sign = record.room, record.room.model, config.direction
        assert model
        past = _past(config, record, steps, reading.temperature_c)
        band = bands(snapshot, config, steps)
        free_kw = free_heat_kw(model, _extended(snapshot, config, past, steps, outdoor_c))
        self.room = room = RoomSimulation(config, record, outdoor_c, free_kw[-steps.count :])
        room.least_setpoint_c, self.normal_c = band[0], band[1].round(3)
        self.options = band.T.round(3) if config.takes_levels else _options(band, reading.step_k)
        setpoint_c = self.nearest(self.normal_c + reading.setting)[0]
        lags = room.modes.states(model, past, reading.temperature_c)[:, -1]
        self.start = room.state_of(lags, setpoint_c)
        self.lowest_c, self.highest_c = room_band(
            fit, bands(snapshot, config, steps, to_reach=True)
        )
        least_k = _LEAST_SWING_UNDER_PEAK_K if snapshot.home.minds_peaks else _LEAST_SWING_K
        self._swing_k = max(fit.swing_k, least_k)
        self.cop = room.cop(self.normal_c)
        # What a kWh of heat usually costs.
        self.heat_price = max(0.0, float(np.median(buy / self.cop)))
        self.end_value = self.heat_price * float(self.cop[-1])
        size = float(np.abs(buy).mean()) or 1.0
        self.band_cost = _OUTSIDE_BAND_COST * size * float(room.full_kw.max())
        self.usual_c, self._warmth_value, self._off_normal_cost = self.normal_c, 0.0, 0.0
        (self.left_alone,) = simulate(self, None, [self.normal_c])
        self.usual_c = self.temperature_c(self.left_alone.states)
        self._off_normal_cost = _OFF_NORMAL_COST * model.loss_kw_per_k * size / self.cop.mean()
        self.owed_kelvin_hours = _owed_kelvin_hours(config, record)
        owed = min(max(self.owed_kelvin_hours / _DOUBLED_AT, -1), 2)
        self._warmth_value = model.loss_kw_per_k * self.heat_price * (1 + owed)

    def nearest(self, setpoint_c: Series) -> Series:
        """Return the option of each step that is nearest to a setpoint."""
        index = np.abs(self.options - setpoint_c[:, None]).argmin(axis=1)
        nearest_c: Series = self.options[np.arange(len(index)), index]
        return nearest_c

    def temperature_c(self, states: Series) -> Series:
        room_c: Series = self.room.lags(states).sum(axis=0)
        return room_c

    @override
    def advance(self, step: int, states: Series) -> tuple[Series, Series]:
        kw, swing_k = self.room.advance(step, states), self._swing_k
        room_c = self.temperature_c(states)
        beyond_k = np.maximum(self.lowest_c[step] - room_c, room_c - self.highest_c[step]) + swing_k
        # The mean excess of a temperature that is spread evenly over the swing.
        partly_k = np.minimum(np.maximum(beyond_k, 0), 2 * swing_k)
        outside_k = partly_k**2 / (4 * swing_k) + np.maximum(beyond_k - 2 * swing_k, 0)
        more_k = self._sign * (room_c - self.usual_c[step])
        off_normal = more_k * (self._off_normal_cost * more_k - self._warmth_value)
        return kw, (self.band_cost * outside_k + off_normal) * STEP_HOURS

    @override
    def stored_kwh(self, step: int, states: Series) -> Series:
        kwh: Series = self._sign / self.cop[step] * self.room.kwh_per_k @ self.room.lags(states)
        return kwh


def _past(config: ZoneConfig, record: HeatRecord, steps: TimeGrid, now_c: float) -> RoomSeries:
    """Return the recent history. After a long gap, the walls are taken to be as warm as the air."""
    if record.history.end and steps.start - record.history.end <= HOUR:
        past = room_series(config, record)[-_ACCOUNT_DAYS * DAY_STEPS :]
        if not np.isnan(past.indoor_c[-DAY_STEPS // 4 :]).all():
            return past
    unknown, now = np.full(1, np.nan), np.full(1, now_c)
    return RoomSeries(STEP_HOURS, np.zeros(1), now, unknown, unknown, unknown, unknown)


def _extended(
    snapshot: HomeSnapshot, config: ZoneConfig, past: RoomSeries, steps: TimeGrid, outdoor_c: Series
) -> RoomSeries:
    """Return the past weather, followed by its forecast."""
    home, outdoors = snapshot.home, snapshot.outdoors[config.weather]
    sun = snapshot.solar_kw(steps) if home.solar else steps.mean(outdoors.sun)
    hours = steps.start.timestamp() / HOUR.seconds + np.arange(-len(past), steps.count) * STEP_HOURS
    outdoor_c, sun = np.append(past.outdoor_c, outdoor_c), np.append(past.sun, sun)
    return replace(past, hours=hours, outdoor_c=outdoor_c, sun=sun)


def _owed_kelvin_hours(config: ZoneConfig, record: HeatRecord) -> float:
    """Return by how much the thermostat left alone would lately have been warmer."""
    if not len(record.history):
        return 0.0
    warmer_k = past_left_alone(config, record, _ACCOUNT_DAYS).warmer_k[::-1]
    weights = 0.5 ** (np.arange(len(warmer_k)) * (SAMPLE_STEP / _ACCOUNT_HALF_LIFE))
    return config.direction * float(warmer_k @ weights) * STEP_HOURS
