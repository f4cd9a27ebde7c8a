"""A linear model of a room's temperature, and how it is fitted and judged.

The temperature is the sum of a slow state, which drifts toward the outdoors, and a fast one, which
fades. For given time constants a prediction is linear in all else, so least squares finds that.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from ....planner.arrays import Indices, Series
from ..state import RoomFit, RoomModel

_SLOW_HOURS = (12, 20, 32, 50, 75, 110, 160, 240, 400)
_FAST_HOURS = (0.4, 0.7, 1.2, 2, 4, 8)
_RUN_HOURS = 24
_RUN_EVERY_HOURS = 3
# Holdout: the last third of the history validates a model that is fitted on the rest.
_HOLDOUT_SHARE = 1 / 3
LEAST_HOURS = 4 * 24
_LEAST_HOLDOUT_HOURS = 12
# A model's error must be below this share of the error of persistence (a constant temperature).
_BETTER = 0.85
_LEAST_SPREAD_K = 0.15
# The change in COP for each K of outdoor temperature, as a share of the rated COP.
_COP_SLOPE = 0.025
_RATED_HEATING_C = 7
_RATED_COOLING_C = 30


@dataclass(frozen=True, eq=False)
class RoomSeries:
    """A room's history in equal steps: the temperature at each start, and the other means.

    `heat` is electric kW times the relative COP, negative while cooling. NaN steps are not fitted.
    """

    step_hours: float
    indoor_c: Series
    outdoor_c: Series
    heat: Series
    sun: Series

    def __len__(self) -> int:
        return len(self.heat)

    def __getitem__(self, steps: slice) -> RoomSeries:
        columns = (self.indoor_c, self.outdoor_c, self.heat, self.sun)
        return RoomSeries(self.step_hours, *(x[steps] for x in columns))

    @property
    def inputs(self) -> Series:
        """Return columns of heat, sun, outdoor temperature and 1, with gaps interpolated."""
        columns = (self.heat, self.sun, self.outdoor_c, np.ones(len(self)))
        return np.column_stack([interpolated(x) for x in columns])


def interpolated(values: Series) -> Series:
    """Return the values with a straight line across each gap; 0 if none is known."""
    known, steps = ~np.isnan(values), np.arange(len(values))
    return np.interp(steps, steps[known], values[known]) if known.any() else np.zeros(len(values))


def heat_per_kw(outdoor_c: Series, *, cools: bool, is_heat_pump: bool) -> Series:
    """Return the COP relative to that at the rated outdoor temperature; negative when cooling."""
    milder = _RATED_COOLING_C - outdoor_c if cools else outdoor_c - _RATED_HEATING_C
    return np.clip(1 + _COP_SLOPE * is_heat_pump * milder, 0.4, 1.6) * (-1 if cools else 1)


def lagged(inputs: Series, hours: float, step_hours: float) -> Series:
    """Return the inputs through a first-order lag, at each step's start and at the last's end."""
    kept, states = np.exp(-step_hours / hours), np.empty((len(inputs) + 1, *inputs.shape[1:]))
    states[0] = inputs[: max(1, round(hours / step_hours))].mean(axis=0)
    states[1:] = inputs * (1 - kept)
    # A prefix scan: each pass doubles the number of earlier steps that a state includes.
    for shift in (2**x for x in range(len(inputs).bit_length())):
        states[shift:] += kept**shift * states[:-shift]
    return states


def fast_state(model: RoomModel, past: RoomSeries) -> float:
    """Return the fast state in K at the end of the last step."""
    recent = past[-round(8 * model.fast_hours / past.step_hours) :]
    if not len(recent):
        return 0.0
    return float(lagged(recent.inputs @ model.fast_gains, model.fast_hours, past.step_hours)[-1])


class _Runs(NamedTuple):
    """The first and last step of each prediction that is fitted or validated."""

    first: Indices
    last: Indices

    @classmethod
    def of(cls, series: RoomSeries, steps: range) -> _Runs:
        """Return predictions 1 to 24 hours ahead, from starts in `steps`, that cross no gap."""
        per_hour = max(1, round(1 / series.step_hours))
        gaps = np.isnan(series.indoor_c + series.outdoor_c + series.heat + series.sun).cumsum()
        starts = np.arange(
            max(steps.start, 1), min(steps.stop, len(series)), _RUN_EVERY_HOURS * per_hour
        )
        ends = starts[:, None] + per_hour * np.arange(1, _RUN_HOURS + 1)
        first, last = np.broadcast_to(starts[:, None], ends.shape), ends.clip(None, len(series) - 1)
        whole = (ends == last) & (gaps[last] == gaps[first - 1])
        return cls(first[whole], last[whole])

    def change(self, states: Series, kept: Series) -> Series:
        """Return the states at each prediction's end, less their decayed starting values."""
        change: Series = states[self.last] - (states[self.first].T * kept).T
        return change


def _regressors(
    series: RoomSeries, runs: _Runs, slow_hours: float, slow: Series, fast: Series
) -> tuple[Series, Series]:
    """Return the design matrix, with a column for each gain, and the target for least squares."""
    kept = np.exp((runs.first - runs.last) * series.step_hours / slow_hours)
    by_slow = runs.change(slow, kept)
    target = runs.change(series.indoor_c, kept) - by_slow[:, 2]
    return np.column_stack((by_slow[:, [0, 1, 3]], runs.change(fast, kept)[:, :3])), target


def _least_squares(columns: Series, target: Series) -> Series:
    """Return the least-squares gains. All but the constant's are kept non-negative."""
    free, gains = np.abs(columns).max(axis=0) > 1e-9, np.zeros(columns.shape[1])
    normal, moment = columns.T @ columns, columns.T @ target
    while True:
        gains[:] = 0
        gains[free] = np.linalg.lstsq(normal[free][:, free], moment[free])[0]
        effect = gains * np.sqrt(normal.diagonal()) * (np.arange(len(gains)) != 2)
        if effect.min() >= 0:
            return gains
        free[effect.argmin()] = False


def fit_model(series: RoomSeries) -> RoomModel | None:
    """Return the model that best predicts a day ahead, or None if heat has no effect in any."""
    if not len((runs := _Runs.of(series, range(len(series)))).first):
        return None
    inputs, step = series.inputs, series.step_hours
    slow, fast = ({x: lagged(inputs, x, step) for x in each} for each in (_SLOW_HOURS, _FAST_HOURS))
    best, lowest = None, np.inf
    for slow_hours, fast_hours in product(slow, fast):
        columns, target = _regressors(series, runs, slow_hours, slow[slow_hours], fast[fast_hours])
        gains = _least_squares(columns, target)
        if gains[0] > 0 and (error := np.square(columns @ gains - target).sum()) < lowest:
            heat, sun, constant, *of_fast = gains.tolist()
            best = RoomModel(slow_hours, fast_hours, [heat, sun, 1, constant], [*of_fast, 0])
            lowest = error
    return best


def prediction_errors(
    model: RoomModel | None, series: RoomSeries, steps: range
) -> tuple[Series, Series]:
    """Return the errors in K of the model and of persistence, 1 to 24 hours ahead of `steps`."""
    runs, inputs, step = _Runs.of(series, steps), series.inputs, series.step_hours
    unchanged = series.indoor_c[runs.first] - series.indoor_c[runs.last]
    if model is None:
        return unchanged, unchanged
    slow, fast = (lagged(inputs, x, step) for x in (model.slow_hours, model.fast_hours))
    columns, target = _regressors(series, runs, model.slow_hours, slow, fast)
    gains = [*np.take(model.slow_gains, [0, 1, 3]), *model.fast_gains[:3]]
    return columns @ gains - target, unchanged


def root_mean_square(errors: Series) -> float:
    """Return the root mean square of the errors."""
    return float(np.sqrt(np.square(errors).mean()))


def learn_room(series: RoomSeries) -> RoomFit:
    """Fit and validate a model. Keep it only if it beats persistence on the holdout."""
    known = ~np.isnan(series.indoor_c + series.outdoor_c + series.heat)
    hours = float(known.sum() * series.step_hours)
    if hours < LEAST_HOURS:
        return RoomFit(hours=hours)
    split = int(np.flatnonzero(known)[round(known.sum() * (1 - _HOLDOUT_SHARE))])
    if (earlier := fit_model(series[:split])) is None:
        return RoomFit(hours=hours)
    errors, unchanged = prediction_errors(earlier, series, range(split, len(series)))
    if len(errors) < _LEAST_HOLDOUT_HOURS:
        return RoomFit(hours=hours)
    error_k, persistence_k = root_mean_square(errors), root_mean_square(unchanged)
    # The mean predicts a steady room with a noisy sensor well, but shows no response to heat.
    spread_k = float(np.nanstd(series.indoor_c[split:]))
    is_better = error_k < min(_BETTER * persistence_k, spread_k) and spread_k >= _LEAST_SPREAD_K
    return RoomFit(
        hours=hours,
        model=fit_model(series) if is_better else None,
        error_k=round(error_k, 3),
        persistence_error_k=round(persistence_k, 3),
    )
