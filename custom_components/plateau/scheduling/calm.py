"""Keeps a start that is near where it is, unless moving it really pays."""

from datetime import datetime

from ..planner.arrays import Series
from ..state.runs import SLACK, Run
from ..timeline import MINUTE, Span, clip, merge, without
from .goals import mean_price

NEAR = 30 * MINUTE
# In kWh at the mean price: about five cents.
_REAL_GAIN_KWH = 0.15


def near_stretch(run: Run, now: datetime) -> list[Span]:
    """Return the planned spans of a stretch that begins soon and is still allowed."""
    stretch = next((x for x in merge(run.planned) if x.end > now), None)
    if stretch is None or not now < stretch.start <= now + NEAR:
        return []
    outside = without([stretch], run.windows)
    return (
        []
        if any(part.length > SLACK for part in outside)
        else clip(run.planned, stretch.start, stretch.end)
    )


def has_moved(run: Run, planned: list[Span], now: datetime) -> bool:
    """Return whether a new plan moves a near start."""
    near = near_stretch(run, now)
    return bool(near) and (not planned or planned[0].start != near[0].start)


def real_gain(prices: Series) -> float:
    """Return the least gain in the objective for which a near start is moved."""
    return _REAL_GAIN_KWH * mean_price(prices)
