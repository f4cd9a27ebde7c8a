"""A room's RC network, and how it is fitted to the heat balance.

With the temperature measured, the heat balance is linear in all but the COP's slope. So least
squares fits it, in kW: that is what a schedule's cost depends on. The priors are a usual building.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ....planner.arrays import Series
from ..state import RoomModel
from .series import interpolated, lagged, smoothed

_LEAST_FITTED_HOURS = 18
_MASS_HOURS = (2.0, 12.0)
# Walls delay the outdoor temperature and the sun by about this.
_WALL_HOURS = 3.5
# The heat balance is averaged over this, which hides a thermostat's cycles and a sensor's steps.
_SMOOTHED_HOURS = 2.75
_COP_SLOPES = (0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035)
_USUAL_COP_SLOPE, _COP_SLOPE_SD = 0.02, 0.008
# Indoors less outdoors: at the rated COP, and where a usual machine runs at its highest power.
_RATED_K = {1: 14.0, -1: -6.0}
_DESIGN_K = {1: 35.0, -1: 20.0}
# A usual building's air and masses, as multiples of its loss.
_USUAL_SHARES = (1.0, 4.0, 4.0, 2.0)


@dataclass(frozen=True, eq=False)
class RoomSeries:
    """A room's history in equal steps: the temperature at each start, and the other means.

    Steps with a NaN are not fitted. `direction` is -1 if the power cools.
    """

    step_hours: float
    # Since 1970, at each step's start.
    hours: Series
    indoor_c: Series
    outdoor_c: Series
    sun: Series
    kw: Series
    backup_kw: Series
    direction: int = 1
    is_heat_pump: bool = False

    def __len__(self) -> int:
        return len(self.kw)

    def __getitem__(self, steps: slice) -> RoomSeries:
        columns = (self.hours, self.indoor_c, self.outdoor_c, self.sun, self.kw, self.backup_kw)
        hours, indoor_c, outdoor_c, sun, kw, backup_kw = (x[steps] for x in columns)
        weather = replace(self, hours=hours, outdoor_c=outdoor_c, sun=sun)
        return replace(weather, indoor_c=indoor_c, kw=kw, backup_kw=backup_kw)

    @property
    def mean_c(self) -> Series:
        """Return each step's mean temperature, with gaps interpolated."""
        indoor_c = interpolated(self.indoor_c)
        mean_c: Series = (indoor_c + np.append(indoor_c[1:], indoor_c[-1:])) / 2
        return mean_c

    @property
    def gaps(self) -> Series:
        """Return NaN for each step that lacks a reading, and else 0."""
        return 0 * (self.indoor_c + self.outdoor_c + self.kw + self.sun)

    def smoothed(self, values: Series) -> Series:
        return smoothed(values, round(_SMOOTHED_HOURS / self.step_hours) | 1)

    def cop(self, slope: float) -> Series:
        return relative_cop(slope, self.direction, self.mean_c - interpolated(self.outdoor_c))

    def heat_kw(self, model: RoomModel) -> Series:
        """Return the heat that the machine gave, with gaps interpolated."""
        compressor_kw = (self.kw - self.backup_kw) * self.cop(model.cop_slope)
        heat_kw = compressor_kw + model.backup_efficiency * self.backup_kw
        return self.direction * interpolated(heat_kw)


def relative_cop(slope: float, direction: int, above_outdoors_k: Series) -> Series:
    """Return the COP as a share of the rated one."""
    unbounded = 1 - slope * direction * (above_outdoors_k - _RATED_K[direction])
    cop: Series = np.minimum(np.maximum(unbounded, 0.3), 1.7)
    return cop


def _mean_lagged(values: Series, hours: float, step_hours: float) -> Series:
    states = lagged(values, hours, step_hours)
    return (states[1:] + states[:-1]) / 2


# The index of the constant among `gain_columns`.
CONSTANT_GAIN = 3


def gain_columns(series: RoomSeries) -> Series:
    """Return a column for each free gain: the walls' delay, sun, and a household's daily rhythm."""
    outdoor_c, sun = interpolated(series.outdoor_c), interpolated(series.sun)
    late_c, late_sun = (_mean_lagged(x, _WALL_HOURS, series.step_hours) for x in (outdoor_c, sun))
    angle = series.hours * np.pi / 12
    rhythm = (wave(times * angle) for times in (1, 2) for wave in (np.sin, np.cos))
    # Windows may face the morning or the evening sun.
    facing = (sun * np.sin(angle), sun * np.cos(angle))
    return np.column_stack((late_c - outdoor_c, sun, late_sun, np.ones(len(sun)), *rhythm, *facing))


def free_heat_kw(model: RoomModel, series: RoomSeries) -> Series:
    """Return the heat that would reach a room at 0 °C without the machine."""
    gains_kw: Series = gain_columns(series) @ model.gains_kw
    return gains_kw + model.loss_kw_per_k * interpolated(series.outdoor_c)


def _uptake_columns(series: RoomSeries, mass_hours: tuple[float, ...] | list[float]) -> Series:
    """Return the columns of the heat that went into the air and into each mass."""
    indoor_c, mean_c, step = interpolated(series.indoor_c), series.mean_c, series.step_hours
    masses = (mean_c - _mean_lagged(mean_c, x, step) for x in mass_hours)
    return np.column_stack((np.diff(indoor_c, append=indoor_c[-1]) / step, *masses))


def unexplained_heat_kw(model: RoomModel, series: RoomSeries) -> Series:
    """Return the heat that the room got beyond what the model accounts for."""
    uptake = _uptake_columns(series, model.mass_hours) @ [model.air_kwh_per_k, *model.mass_kw_per_k]
    needed_kw = uptake + model.loss_kw_per_k * series.mean_c - free_heat_kw(model, series)
    return series.smoothed(needed_kw - series.heat_kw(model))


class Modes(NamedTuple):
    """The network in modal form: its temperature is the sum of some first-order lags."""

    hours: Series
    # Each lag's steady-state gain.
    k_per_kw: Series
    # The matrix that turns the temperatures of the air and the masses into the lags' states.
    from_nodes: Series

    @classmethod
    def of(cls, model: RoomModel) -> Modes:
        rates, air = 1 / np.array(model.mass_hours), model.air_kwh_per_k
        conductances = np.maximum(model.mass_kw_per_k, 0.01 * model.loss_kw_per_k)
        system = np.diag([-(model.loss_kw_per_k + conductances.sum()) / air, *-rates])
        system[0, 1:], system[1:, 0] = conductances / air, rates
        values, vectors = (x.real for x in np.linalg.eig(system))
        from_nodes = vectors[0][:, None] * np.linalg.inv(vectors)
        return cls(-1 / values, -from_nodes[:, 0] / air / values, from_nodes)

    def states(self, model: RoomModel, series: RoomSeries, now_c: float | None = None) -> Series:
        """Return a row for each lag, with its state at each step's start and at the last's end."""
        indoor_c = interpolated(series.indoor_c)
        air_c = np.append(indoor_c, indoor_c[-1] if now_c is None else now_c)
        masses = (lagged(series.mean_c, x, series.step_hours) for x in model.mass_hours)
        states: Series = self.from_nodes @ np.array([air_c, *masses])
        return states


def _least_squares(normal: Series, moment: Series, positive: int) -> Series:
    """Solve the normal equations. The first `positive` factors are kept non-negative."""
    free, factors = np.ones(len(moment), bool), np.zeros(len(moment))
    while True:
        factors[:] = 0
        factors[free] = np.linalg.lstsq(normal[free][:, free], moment[free])[0]
        effect = (factors * np.sqrt(normal.diagonal()))[:positive]
        if effect.min() >= 0:
            return factors
        free[effect.argmin()] = False


def fit_model(series: RoomSeries) -> RoomModel | None:
    """Return the most probable model, or None if the machine has hardly run."""
    usable, sign = ~np.isnan(series.smoothed(series.gaps)), series.direction
    if usable.sum() * series.step_hours < _LEAST_FITTED_HOURS:
        return None
    compressor_kw = series.kw - series.backup_kw
    if (high_kw := float(np.quantile(compressor_kw[usable], 0.97))) <= 0:
        return None
    above_k = series.mean_c - interpolated(series.outdoor_c)
    uptake, gains = _uptake_columns(series, _MASS_HOURS), gain_columns(series)
    raw = np.column_stack((above_k, uptake, -sign * series.backup_kw, -gains))
    columns = np.column_stack([series.smoothed(x) for x in raw.T])[usable]
    loss, sunny = high_kw / _DESIGN_K[sign], max(float(np.nanmax(series.sun)), 1e-9)
    usual = np.array([*(loss * x for x in _USUAL_SHARES), 0.35, *[0] * gains.shape[1]])
    sun_sd, rhythm_sd = high_kw / sunny, [0.1 * high_kw] * 4
    spread = np.array([*usual[:4], 0.08, loss, sun_sd, sun_sd, high_kw, *rhythm_sd, sun_sd, sun_sd])
    # Neighbouring steps share their errors, so each counts for only a part of a sample.
    samples, noise_kw = usable.sum() * series.step_hours / (2 * _SMOOTHED_HOURS), 0.07 * high_kw
    fits = []
    for slope in _COP_SLOPES if series.is_heat_pump else (0.0,):
        cop = series.cop(slope)
        scale = np.sqrt(samples / usable.sum()) / noise_kw / series.smoothed(cop)[usable]
        left = columns * scale[:, None]
        right = series.smoothed(sign * compressor_kw * cop)[usable] * scale
        normal, moment = left.T @ left + np.diag(spread**-2), left.T @ right + usual / spread**2
        factors = _least_squares(normal, moment, 8)
        doubt = np.square((factors - usual) / spread).sum()
        doubt += ((slope - _USUAL_COP_SLOPE) / _COP_SLOPE_SD) ** 2
        fits.append((np.square(left @ factors - right).sum() + doubt, slope, factors.tolist()))
    _, slope, (loss_kw, air, fast, slow, backup, *gains_kw) = min(fits)
    loss_kw = max(loss_kw, 0.1 * loss)
    return RoomModel(
        loss_kw_per_k=loss_kw,
        air_kwh_per_k=max(air, loss_kw),
        mass_hours=list(_MASS_HOURS),
        mass_kw_per_k=[fast, slow],
        gains_kw=gains_kw,
        cop_slope=slope,
        backup_efficiency=min(max(backup, 0.15), 1),
    )
