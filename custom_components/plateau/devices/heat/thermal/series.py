"""Filters for a history's columns."""

import numpy as np

from ....planner.arrays import Mask, Series


def interpolated(values: Series) -> Series:
    """Return the values with a straight line across each gap; 0 if none is known."""
    known, steps = ~np.isnan(values), np.arange(len(values))
    return np.interp(steps, steps[known], values[known]) if known.any() else np.zeros(len(values))


def lagged(values: Series, hours: float, step_hours: float) -> Series:
    """Return the values through a first-order lag, at each step's start and at the last's end."""
    kept, states = np.exp(-step_hours / hours), np.empty(len(values) + 1)
    states[0] = values[: max(1, round(hours / step_hours))].mean()
    states[1:] = values * (1 - kept)
    # A prefix scan: each pass doubles the number of earlier steps that a state includes.
    for shift in (2**x for x in range(len(values).bit_length())):
        states[shift:] += kept**shift * states[:-shift]
    return states


def smoothed(values: Series, steps: int) -> Series:
    """Return the values through a Hann window of an odd number of steps. NaN spreads as far."""
    window = np.hanning(steps + 2)[1:-1]
    return np.convolve(np.pad(values, steps // 2, "edge"), window / window.sum(), "valid")


def any_of_last(flags: Mask, steps: int) -> Mask:
    """Return where a flag is set, or was within so many steps."""
    return np.convolve(flags, np.ones(steps))[: len(flags)] > 0
