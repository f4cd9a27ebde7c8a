"""The news for which a load stops at once, and does not keep its slot or its stretch."""

import math

import numpy as np

from ....scheduling.charges import prices_on
from ....scheduling.snapshot import HomeSnapshot
from ....timeline import Period, Span, TimeGrid, merge
from ..runs import SLACK
from .job import Job

# Times the median price of the horizon.
_SPIKE = 3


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
