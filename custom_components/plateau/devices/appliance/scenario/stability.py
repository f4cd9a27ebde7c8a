"""Keeps a stretch that is under way or near as it is, unless changing it really pays."""

from datetime import datetime

from ....planner.arrays import Series
from ....scheduling.goals import mean_price
from ....timeline import MINUTE, Span, TimeGrid, clip, merge, without
from ..runs import SLACK
from .job import Job

NEAR = 30 * MINUTE
# In kWh at the mean price: about five cents.
_MIN_IMPROVEMENT_KWH = 0.15


def kept_stretch(job: Job, now: datetime, grid: TimeGrid) -> list[Span]:
    """Return the spans of the stretch that a new plan should leave alone."""
    if job.probably_full or job.run.is_fixed(job.appliance):
        return []
    if job.on_kw and job.appliance.can_pause:
        return _running_stretch(job, now, grid)
    return _near_stretch(job, now)


def _running_stretch(job: Job, now: datetime, grid: TimeGrid) -> list[Span]:
    """Return the stretch under way. If it is the last, it takes on whatever is lacking."""
    stretches = merge(job.coming(now))
    end = max([job.finish_by, *(x.end for x in stretches)])
    if later := [x for x in stretches if x.start > now]:
        end = max([now, *(x.end for x in stretches if x not in later)])
        end = grid.time(grid.index(max(now, end - SLACK)) + 1)
    return job.unbroken_until(now, max([end, *(x.end for x in job.committed)]))


def _near_stretch(job: Job, now: datetime) -> list[Span]:
    """Return the planned spans of a stretch that begins soon and is still allowed."""
    stretch = next((x for x in merge(job.run.planned) if x.end > now), None)
    if stretch is None or not now < stretch.start <= now + NEAR:
        return []
    if any(part.length > SLACK for part in without([stretch], job.run.windows)):
        return []
    return clip(job.coming(now), stretch.start, stretch.end)


def has_moved(job: Job, planned: list[Span], now: datetime, grid: TimeGrid) -> bool:
    """Return whether a new plan moves a near start, or splits a stretch that is under way."""
    if not (kept := kept_stretch(job, now, grid)):
        return False
    if not job.on_kw:
        return not planned or planned[0].start != kept[0].start
    stretches = merge(planned)
    return len(stretches) > 1 and stretches[0].end < kept[-1].end - SLACK


def min_improvement(prices: Series) -> float:
    """Return the least gain in the objective for which such a stretch is changed."""
    return _MIN_IMPROVEMENT_KWH * mean_price(prices)
