"""Judges a room's model by the temperatures that it predicts, and refits it to those if needed."""

from dataclasses import replace

import numpy as np

from ....planner.arrays import Series
from ..state import RoomFit, RoomModel
from .room_model import CONSTANT_GAIN, Modes, RoomSeries, fit_model, free_heat_kw, gain_columns
from .series import lagged

LEAST_HOURS = 4 * 24
_RUN_HOURS = 24
# A steady error in the gains adds up over a day, but the thermostat makes up for it. So it is
# enough to predict the length of a setpoint block.
_BLOCK_HOURS = 3
_RUN_EVERY_HOURS = 3
# Holdout: the last third of the history validates a model that is fitted on the rest.
_HOLDOUT_SHARE = 1 / 3
_LEAST_PREDICTIONS = 12
# A model's error must be below this share of the error of persistence (a constant temperature).
_BETTER = 0.85
_LEAST_SPREAD_K = 0.15
_ITERATIONS = 5
# Predictions overlap, so together they weigh only this many samples against the priors.
_SAMPLES = 60
# The prior's deviation for each gain, as a share of how much the machine's heat varies.
_GAIN_SD = 0.3
_FACTORS = 5


def prediction_errors(
    model: RoomModel | None, series: RoomSeries, steps: range, hours: int = _RUN_HOURS
) -> tuple[Series, Series]:
    """Return the errors in K of the model and of persistence, for each hour ahead of `steps`.

    A prediction is given the true power and weather, and crosses no gap.
    """
    per_hour, gaps = max(1, round(1 / series.step_hours)), np.isnan(series.gaps).cumsum()
    starts = np.arange(max(steps.start, 1), min(steps.stop, len(series)))
    starts = starts[:: _RUN_EVERY_HOURS * per_hour, None]
    ends = starts + per_hour * np.arange(1, hours + 1)
    first, last = np.broadcast_to(starts, ends.shape), ends.clip(None, len(series) - 1)
    whole = (ends == last) & (gaps[last] == gaps[first - 1])
    first, last = first[whole], last[whole]
    unchanged = series.indoor_c[first] - series.indoor_c[last]
    if model is None:
        return unchanged, unchanged
    modes, errors = Modes.of(model), -series.indoor_c[last]
    heat_kw = series.heat_kw(model) + free_heat_kw(model, series)
    states = modes.states(model, series)
    for lag_hours, gain, state in zip(modes.hours, modes.k_per_kw, states, strict=True):
        driven = gain * lagged(heat_kw, lag_hours, series.step_hours)
        kept = np.exp((first - last) * series.step_hours / lag_hours)
        errors += driven[last] + kept * (state[first] - driven[first])
    return errors, unchanged


def root_mean_square(errors: Series) -> float:
    """Return the root mean square of the errors."""
    return float(np.sqrt(np.square(errors).mean()))


def refitted(model: RoomModel, series: RoomSeries) -> RoomModel:
    """Return a model near this one that predicts best: an output-error fit, by Gauss-Newton.

    The heat balance underrates a building whose heat arrives late, as from a floor or a buffer.
    """
    gains_sd = gain_columns(series).std(axis=0)
    is_constant = gains_sd < 1e-9
    gain_steps = _GAIN_SD * series.heat_kw(model).std() / np.where(is_constant, 1, gains_sd)
    usual_loss_kw = model.loss_kw_per_k * float(np.nanmean(series.indoor_c - series.outdoor_c))
    masses = np.maximum(model.mass_kw_per_k, model.loss_kw_per_k)

    def changed(by: Series) -> RoomModel:
        loss, air, fast, slow, slow_hours = np.exp(by[:_FACTORS]).tolist()
        gains_kw = model.gains_kw + by[_FACTORS:] * gain_steps
        gains_kw[CONSTANT_GAIN] += (loss - 1) * usual_loss_kw
        return replace(
            model,
            loss_kw_per_k=loss * model.loss_kw_per_k,
            air_kwh_per_k=air * model.air_kwh_per_k,
            mass_hours=[model.mass_hours[0], slow_hours * model.mass_hours[1]],
            mass_kw_per_k=(masses * [fast, slow]).tolist(),
            gains_kw=gains_kw.tolist(),
        )

    def errors_at(by: Series) -> Series:
        return prediction_errors(changed(by), series, range(len(series)))[0]

    unit = np.eye(_FACTORS + len(gain_steps))
    by = np.zeros(len(unit))
    for _ in range(_ITERATIONS):
        if not (errors := errors_at(by)).any():
            break
        jacobian = np.column_stack([(errors_at(by + 0.01 * x) - errors) / 0.01 for x in unit])
        weighted = _SAMPLES / (errors @ errors) * jacobian.T
        by -= np.linalg.solve(weighted @ jacobian + unit, weighted @ errors + by).clip(-1, 1)
    return changed(by)


def _judged(fit: RoomFit, earlier: RoomModel, series: RoomSeries, holdout: range) -> RoomFit:
    """Return a fit with the errors of a model that has not seen the holdout."""
    day, block = (
        prediction_errors(earlier, series, holdout, x) for x in (_RUN_HOURS, _BLOCK_HOURS)
    )
    if len(day[0]) < _LEAST_PREDICTIONS:
        return fit
    error_k, persistence_k, block_k, block_persistence_k = map(root_mean_square, (*day, *block))
    return replace(
        fit,
        is_validated=error_k < _BETTER * persistence_k or block_k < _BETTER * block_persistence_k,
        error_k=round(error_k, 3),
        persistence_error_k=round(persistence_k, 3),
    )


def learn_room(series: RoomSeries) -> RoomFit:
    """Fit a model. It is validated if one that is fitted without the holdout beats persistence."""
    known = np.flatnonzero(~np.isnan(series.gaps))
    model = fit_model(series) if len(known) else None
    fit = RoomFit(hours=len(known) * series.step_hours, model=model)
    if model is None or fit.hours < LEAST_HOURS:
        return fit
    split = int(known[round(len(known) * (1 - _HOLDOUT_SHARE))])
    if (earlier := fit_model(series[:split])) is None:
        return fit
    fit = _judged(fit, earlier, series, holdout := range(split, len(series)))
    # A steady room with a noisy sensor is easy to predict, but shows no response to heat.
    if series.smoothed(series.mean_c)[known].std() < _LEAST_SPREAD_K:
        return replace(fit, is_validated=False)
    if fit.is_validated:
        return fit
    # This comes second, because it overrates the storage of a building that the first fit suits.
    second = _judged(fit, refitted(earlier, series[:split]), series, holdout)
    return replace(second, model=refitted(model, series)) if second.is_validated else fit
