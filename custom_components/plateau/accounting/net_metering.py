"""Whether a home with monthly net metering will end its month with a surplus."""

import numpy as np

from ..const import NET_METERING
from ..scheduling.snapshot import HomeSnapshot
from ..settings.charges import days_between, month_of
from ..timeline import DAY, HOUR, Period, TimeGrid, floor_time

_RECENT_DAYS = 7


def expects_surplus(snapshot: HomeSnapshot) -> bool:
    """Return whether the month so far, with the rest like the last week, exports more."""
    home = snapshot.home
    if home.export.get("type") != NET_METERING or home.export["per"] != "month":
        return False
    month = days_between(
        *month_of(snapshot.now.astimezone(home.zone).date(), home.billing_day), home.zone
    )
    now = floor_time(snapshot.now, HOUR, home.zone)
    grid = TimeGrid.covering(
        Period(min(month.start, now - _RECENT_DAYS * DAY), now), HOUR, home.zone
    )
    kw = snapshot.metered_kw(grid)
    if np.isfinite(recent := kw[-24 * _RECENT_DAYS :]).sum() < 24:
        return False
    usual_kw = float(np.nanmean(recent))
    so_far = np.nan_to_num(kw[grid.index(month.start) :], nan=usual_kw).sum()
    return bool(so_far + usual_kw * ((month.end - now) / HOUR) < 0)
