"""When a stretch that is under way or near is kept as planned, and when it stops at once."""

import math
from datetime import datetime

import numpy as np

from ....planner.arrays import Series
from ....scheduling.charges import prices_on
from ....scheduling.goals import mean_price
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import MINUTE, Period, Span, TimeGrid, clip, merge, without
from ..runs import SLACK
from .job import Job

# A price spike is this many times the median price of the horizon.
_SPIKE = 3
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


def meets_a_limit(spans: list[Span], snapshot: HomeSnapshot) -> bool:
    """Return whether a temporary limit holds during some spans."""
    limits = [Period(x.start, x.end) for x in snapshot.ledger.events if x.limit_kw is not None]
    return any(span.overlaps(limit) for span in spans for limit in limits)


def should_stop_now(job: Job, snapshot: HomeSnapshot, grid: TimeGrid) -> bool:
    """Return whether a load that is on is above a limit, or can wait out a spike in the price."""
    appliance, now = job.appliance, snapshot.now
    if not job.on_kw or not appliance.can_pause:
        return False
    if any(now < x.start + appliance.min_on - SLACK for x in merge(job.run.delivered)[-1:]):
        return False
    limits = (x.limit_kw for x in snapshot.ledger.events if x.start <= now < x.end)
    # The peak guard knows better: it sees the sun and the battery, and it can dim.
    is_guarded = snapshot.ledger.guarding and snapshot.base_now_kw is not None
    if not is_guarded and any(kw is not None and kw < job.on_kw for kw in limits):
        return True
    if (prices := prices_on(snapshot, grid)) is None:
        return False
    if (price := prices.buy[0]) <= _SPIKE * np.median(np.abs(prices.buy)):
        return False
    cheaper = grid.inside(job.run.windows) & (prices.buy < price / 2)
    return int(cheaper.sum()) >= math.ceil(job.run.remaining(appliance) / grid.slot)
