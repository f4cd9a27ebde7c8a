"""Simulates a room under its own thermostat, for many schedules at once."""

import numpy as np

from ....planner.arrays import Series
from ..config import ZoneConfig
from ..state import STEP_HOURS, HeatRecord, Machine
from .machine import full_kw
from .room_model import Modes, relative_cop

# Backup heat has a dead band too. It holds the room about this many swings above where it starts.
_BACKUP_HOLDS_AT = 0.85


class RoomSimulation:
    """A building, its machine and its thermostat, in steps of a quarter of an hour.

    States have a column for each schedule. Their rows are the setpoint, the setpoint that a limited
    rise has reached, and the model's lags. The power is the mean over the thermostat's cycles.
    """

    def __init__(
        self, config: ZoneConfig, record: HeatRecord, outdoor_c: Series, free_heat_kw: Series
    ) -> None:
        assert record.room.model
        self._model, self._fit, self._sign = record.room.model, record.room, config.direction
        self._machine = record.machine or Machine(full_kw=config.power_kw)
        self._outdoor_c, self.free_heat_kw = outdoor_c, free_heat_kw
        self.full_kw = full_kw(self._machine, outdoor_c)
        self.modes = modes = Modes.of(self._model)
        self._kept = np.exp(-STEP_HOURS / modes.hours)[:, None]
        self._gains = (1 - self._kept) * modes.k_per_kw[:, None]
        self._k_per_kw = float(self._gains.sum())
        # The heat that each lag holds is what it loses until it has decayed.
        self.kwh_per_k: Series = self._model.loss_kw_per_k * modes.hours
        self._backup_gap_k = None
        if (gap_k := self._machine.backup_gap_k) is not None:
            held_k = gap_k - _BACKUP_HOLDS_AT * self._fit.swing_k
            self._backup_gap_k = max(held_k, 0.1 - self._fit.offset_k)
        # Setpoints up to these are set at once, even if that starts backup heat.
        self.least_setpoint_c: Series | None = None
        # The share of each step in which no other device has its compressor.
        self.free_share = np.ones(len(outdoor_c))

    @staticmethod
    def state_of(lags: Series, setpoint_c: float) -> Series:
        return np.array([setpoint_c, setpoint_c, *lags])

    @staticmethod
    def lags(states: Series) -> Series:
        return states[2:]

    def cop(self, indoor_c: Series | float, steps: slice | int = slice(None)) -> Series:
        """Return the COP as a share of the rated one."""
        return relative_cop(self._model.cop_slope, self._sign, indoor_c - self._outdoor_c[steps])

    def advance(self, step: int, states: Series) -> Series:
        """Move the states on by one step, and return the power in it."""
        fit, machine, lags, setpoint_c = self._fit, self._machine, states[2:], states[0]
        now_c, gap_k = lags.sum(axis=0), self._backup_gap_k
        if gap_k is not None and self.least_setpoint_c is not None:
            reached_c = np.maximum(
                np.maximum(states[1], now_c + gap_k), self.least_setpoint_c[step]
            )
            states[1] = setpoint_c = np.minimum(setpoint_c, reached_c)
        lags *= self._kept
        lags += self._gains * self.free_heat_kw[step]
        lacking_kw = self._sign * (setpoint_c + fit.offset_k - lags.sum(axis=0)) / self._k_per_kw
        cop = self.cop(now_c, step)
        most_kw = self.full_kw[step] * self.free_share[step]
        kw: Series = np.minimum(np.maximum(lacking_kw / cop, 0), most_kw)
        heat_kw = kw * cop
        if gap_k is not None:
            efficiency = self._model.backup_efficiency
            beyond_kw = lacking_kw - heat_kw - (gap_k + fit.offset_k) / self._k_per_kw
            backup_kw = np.minimum(np.maximum(beyond_kw / efficiency, 0), machine.backup_kw)
            kw, heat_kw = kw + backup_kw, heat_kw + efficiency * backup_kw
        lags += self._gains * (self._sign * heat_kw)
        return kw
