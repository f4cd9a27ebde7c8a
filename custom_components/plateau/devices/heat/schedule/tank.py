"""What a tank's levels lead to: its power, and the risk of cold water."""

from typing import override

import numpy as np

from ....planner.arrays import Mask, Series
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import HOUR, TimeGrid
from ..config import TankConfig
from ..state import STEP_HOURS, TankModel
from ..thermal.tank import clock_hours, missing_by_sensor_kwh, past_use, use_kw
from ..thermal.tank_simulation import TankSimulation
from .plain_rule import plain_rule
from .search import Plant

# Costs are in kWh at the mean price. These are for each kWh that is used with the sensor low, and
# for each that is expected to run cold.
_LOW_COST, _COLD_COST = 0.3, 3.0
# For each kWh that is missing when the tank has to be full.
_NOT_FULL_COST = 5.0
# For not letting the thermostat cut out in time, as a share of a day's use.
_NO_CUT_OUT_COST = 0.5
# For leaving the plain rule, as a share of the use. It breaks ties. A heat pump needs a clear gain:
# the model has no element, which the heat pump calls on when the water runs low.
_OFF_RULE_COST, _HEAT_PUMP_OFF_RULE_COST = 0.001, 0.2
# The size of a draw is taken to be exponentially distributed. Its mean is the usual use in these
# next steps, and at least this share of a day's use.
_DRAW_STEPS, _LEAST_DRAW = 8, 0.1
# A rescue overshoots, because the sensor is late. It lasts about this many minimum runs.
_RESCUE_RUNS = 2
# A refill may take longer than expected, so a cut-out counts after this many idle steps.
_IDLE_STEPS = 2
# Stratified water stays hot until it is nearly used up. The share that is gone is at most the
# sensor's fall, as a share of its range, to this power.
_FALL_EXPONENT = 0.2
# What is left at the horizon replaces a kWh of the cheap hours.
_LOW_QUANTILE = 0.15


def value_per_kwh(buy: Series) -> float:
    """Return what a kWh in a tank is worth."""
    return max(0.0, float(np.quantile(buy, _LOW_QUANTILE)))


def plain_levels(snapshot: HomeSnapshot, config: TankConfig, steps: TimeGrid) -> Series:
    """Return the plain rule for a tank. Without a higher setpoint, it stores at Normal."""
    return plain_rule(snapshot, steps, config.power_kw).round().clip(-1, config.headroom_k > 0)


def missing_kwh(snapshot: HomeSnapshot, config: TankConfig, model: TankModel) -> float:
    """Return the present deficit, by the count since the last cut-out and by the sensor."""
    history, reading = snapshot.ledger.heat_record(config.id).history, snapshot.readings[config.id]
    by_sensor_kwh: float = missing_by_sensor_kwh(config, model, reading.temperature_c or 0)
    if reading.has_cut_out or not len(history):
        return by_sensor_kwh
    hours = clock_hours(history.grid(snapshot.now), snapshot.home.zone)
    counted: float = float(past_use(config, model, history, hours).missing_kwh[-1]) - reading.kwh
    # The count drifts, and a sensor that is not low yet shows that some usable heat is left. That
    # is believed only as far as the water above the sensor would cover an error.
    fallen = min(max(by_sensor_kwh / model.usable_kwh, 0), 1)
    most_kwh: float = max(
        model.usable_kwh * fallen**_FALL_EXPONENT, counted - model.above_sensor_kwh / 2
    )
    return max(min(counted, most_kwh), by_sensor_kwh)


class TankPlant(Plant):
    """A tank from now on. Its settings are -1, 0 and 1, for the levels Less, Normal and More.

    Its states are those of `TankSimulation`, and a count of the steps with an idle thermostat.
    """

    def __init__(
        self, snapshot: HomeSnapshot, config: TankConfig, steps: TimeGrid, home: Mask, buy: Series
    ) -> None:
        record, reading = snapshot.ledger.heat_record(config.id), snapshot.readings[config.id]
        model = record.tank.model
        assert model
        needed_kw = use_kw(config, model, clock_hours(steps, snapshot.home.zone), home * 1.0)
        self.end_value, self._price = value_per_kwh(buy), float(np.abs(buy).mean()) or 1.0
        self.cold_cost, self._model = _COLD_COST * self._price, model
        self.tank = tank = TankSimulation(config, model, record.machine, needed_kw.copy())
        left = (steps.time(1) - snapshot.now) / steps.slot
        tank.is_guarded, tank.use_kw[0], tank.kw[0] = home, left * needed_kw[0], left * tank.kw[0]
        step_kwh = tank.kw[-1] * STEP_HOURS
        deficit_kwh = missing_kwh(snapshot, config, model)
        if reading.is_drawing:
            # It is not full until its thermostat says so, whatever the count.
            deficit_kwh = max(deficit_kwh, tank.fullest_kwh * (reading.setting > 0) + step_kwh)
        elif reading.is_satisfied:
            deficit_kwh = min(deficit_kwh, tank.dead_band_kwh)
        self.start = np.array([reading.setting, deficit_kwh, reading.is_drawing, 0], float)
        self.options = np.tile([-1.0, 0.0, float(config.headroom_k > 0)], (steps.count, 1))
        self.plain = plain_levels(snapshot, config, steps)
        share = _HEAT_PUMP_OFF_RULE_COST if config.is_heat_pump else _OFF_RULE_COST
        self._off_rule_cost = share * self._price * needed_kw * STEP_HOURS
        # Water may also be wanted at an hour at which it seldom is.
        self._at_risk_kwh = (needed_kw + needed_kw.mean()) / 2 * home * STEP_HOURS
        coming_kwh = np.convolve(needed_kw, np.ones(_DRAW_STEPS))[_DRAW_STEPS - 1 :] * STEP_HOURS
        self._draw_kwh = coming_kwh.clip(_LEAST_DRAW * model.daily_kwh)
        # A rescue adds to the hot water while a draw lasts.
        self._hot_kwh = model.usable_kwh + model.above_sensor_kwh + step_kwh
        self._premium = (buy - self.end_value).clip(0)
        # Running near the limit is meant to avoid a high price. Elsewhere it gains too little.
        self._needless = (1 - self._premium / (_LOW_COST * self._price)).clip(0)
        self._rescue_kwh = _RESCUE_RUNS * tank.kw[-1] * (config.min_time / HOUR) * home
        # The step after which it has to be full, and that by which its thermostat has to cut out.
        self.full_after: int | None = None
        self.cuts_out_by: int | None = None

    @override
    def advance(self, step: int, states: Series) -> tuple[Series, Series]:
        tank, was_low = self.tank, self.tank.chance_low(states[1])
        kw = tank.advance(step, states)
        level, deficit_kwh, is_calling, idle_steps = states
        chance = tank.chance_low(deficit_kwh)
        low = (
            self._needless[step] * chance
            + np.maximum(deficit_kwh - self._model.usable_kwh, 0) / tank.reserve_kwh
        )
        draws_short = (deficit_kwh - self._hot_kwh) / self._draw_kwh[step]
        cold = np.exp(np.minimum(draws_short, 0)) + np.maximum(draws_short, 0)
        cost = (_LOW_COST * self._price * low + self.cold_cost * cold) * self._at_risk_kwh[step]
        cost += self._off_rule_cost[step] * (level != self.plain[step])
        # Heating that is not planned: a rescue, or a draw that starts an idle thermostat.
        is_idle = (level >= 0) & (is_calling == 0)
        risked_kwh = self._rescue_kwh[step] * np.maximum(chance - was_low, 0)
        cost += self._premium[step] * (risked_kwh + tank.use_kw[step] * STEP_HOURS * is_idle)
        if step == self.full_after:
            cost += _NOT_FULL_COST * self._price * np.maximum(deficit_kwh - tank.dead_band_kwh, 0)
        if self.cuts_out_by is not None:
            states[3] = np.minimum(idle_steps + is_idle, _IDLE_STEPS)
        if step == self.cuts_out_by:
            cost += (
                _NO_CUT_OUT_COST * self._price * self._model.daily_kwh * (states[3] < _IDLE_STEPS)
            )
        return kw, cost

    @override
    def stored_kwh(self, step: int, states: Series) -> Series:
        stored_kwh: Series = -states[1]
        return stored_kwh

    @override
    def modes(self, states: Series) -> Series:
        modes: Series = states[2] + 2 * states[3]
        return modes
