"""Simulates a tank under its own thermostat, for many schedules at once."""

import numpy as np

from ....planner.arrays import Series
from ..config import TankConfig
from ..state import STEP_HOURS, Machine, TankModel
from .tank import dead_band_kwh, kwh_per_k

# A heat pump's COP falls by this share for each K that the water is hotter.
_COP_SLOPE = 0.02
# Bounds on the error of a day's use and on the reserve for it, as shares of the usable heat.
_LEAST_ERROR, _MOST_ERROR, _MOST_RESERVE = 0.1, 0.5, 0.3
# The reserve covers four days of five.
_RESERVED_ERRORS = 0.84
# With this factor, tanh approximates the normal distribution, with somewhat heavier tails.
_NORMAL_SLOPE = 0.8


class TankSimulation:
    """Hot water above cold, and a thermostat with a dead band, in steps of a quarter of an hour.

    States have a column for each schedule. Their rows are the level, the deficit in kWh against
    the tank at its normal temperature, and 1 while the thermostat calls for heat.
    """

    def __init__(
        self, config: TankConfig, model: TankModel, machine: Machine | None, use_kw: Series
    ) -> None:
        self._model, self.use_kw, per_k = model, use_kw, kwh_per_k(config, model)
        self.kw = np.full(len(use_kw), machine.full_kw if machine else config.power_kw)
        self.dead_band_kwh = dead_band_kwh(config, model)
        # The deficit at which the thermostat cuts out, at the level More.
        self.fullest_kwh = -per_k * config.headroom_k
        self._cop_per_kwh = _COP_SLOPE * config.is_heat_pump / per_k
        least, most = _LEAST_ERROR * model.usable_kwh, _MOST_ERROR * model.usable_kwh
        self._error_kwh = min(max(model.daily_error_kwh, least), most)
        self.reserve_kwh = min(_RESERVED_ERRORS * self._error_kwh, _MOST_RESERVE * model.usable_kwh)
        # Whether cold water is heated at once in each step.
        self.is_guarded = np.ones(len(use_kw), bool)
        self._follows_setpoint = config.has_setpoint

    def chance_low(self, missing_kwh: Series) -> Series:
        """Return the chance that the sensor is at its lowest, at an expected deficit."""
        beyond = (missing_kwh - self._model.usable_kwh) / self._error_kwh
        chance: Series = (1 + np.tanh(_NORMAL_SLOPE * beyond)) / 2
        return chance

    def advance(self, step: int, states: Series) -> Series:
        """Move the states on by one step, and return the power.

        Cold water is heated at any level. Use is not certain, so that counts by its chance.
        """
        level, model, most_kwh = states[0], self._model, self.kw[step] * STEP_HOURS
        used_kwh = (self.use_kw[step] - model.loss_per_hour * states[1]) * STEP_HOURS
        missing_kwh = states[1] + used_kwh
        to_fill_kwh = missing_kwh - self.fullest_kwh * (level > 0)
        may_heat = level >= 0
        is_calling = (states[2] > 0) | (to_fill_kwh > self.dead_band_kwh)
        if self._follows_setpoint:
            is_calling &= may_heat
        cop = 1 + self._cop_per_kwh * np.minimum(states[1], model.usable_kwh) / 2
        heated_kwh = np.minimum(np.maximum(to_fill_kwh, 0), most_kwh * cop * is_calling * may_heat)
        chance = self.chance_low(states[1] + used_kwh / 2)
        rescued_kwh = np.minimum(chance * np.maximum(used_kwh, 0), most_kwh) * self.is_guarded[step]
        heated_kwh = np.maximum(heated_kwh, rescued_kwh)
        states[1], states[2] = missing_kwh - heated_kwh, is_calling & (heated_kwh < to_fill_kwh)
        kw: Series = heated_kwh / cop / STEP_HOURS
        return kw
