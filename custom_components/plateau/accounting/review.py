"""The periodic review: it books savings, tracks peaks and learns from what has happened."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..const import NET_METERING
from ..exceptions import isolated
from ..planner.arrays import load_factor
from ..scheduling.charges import bill, real_prices_on, tariff_keys
from ..scheduling.snapshot import HomeSnapshot
from ..settings.charges import days_between, month_of
from ..state.ledger import Ledger
from ..timeline import DAY, HOUR, MINUTE, Period, TimeGrid, floor_time
from .peaks import track_peaks

_QUARTER = 15 * MINUTE
_RECENT_DAYS = 7


@dataclass(frozen=True)
class Today:
    """Today's metrics, from the meter's finished quarter hours and without the capacity charge."""

    day: date
    peak_kw: float | None = None
    load_factor: float | None = None
    cost: float | None = None


def review(snapshot: HomeSnapshot, look_back: timedelta) -> Today:
    """Bring the results and learning in the snapshot's own copy of the ledger up to date."""
    ledger = snapshot.ledger
    ledger.results.since = ledger.results.since or snapshot.now
    ledger.results.expects_surplus = _expects_surplus(snapshot)
    for kind in snapshot.kinds:
        # What a kind has booked is dropped if it raises halfway.
        kept, ledger.results = ledger.results, ledger.results.copy()
        with isolated("book the savings in", kind.review.__module__):
            kind.review(snapshot)
            kept = ledger.results
        ledger.results = kept
    track_peaks(snapshot, look_back)
    ledger.results.forget_old(snapshot.today)
    return metrics_of(snapshot, snapshot.today)


def adopt_review(snapshot: HomeSnapshot, ledger: Ledger) -> bool:
    """Copy a review to the live ledger, and return whether that has changed.

    It is copied all at once, so that nothing is booked twice.
    """
    changes = [snapshot.ledger.results != ledger.results]
    ledger.results = snapshot.ledger.results
    for kind in snapshot.kinds:
        with isolated("keep the review of", kind.adopt_review.__module__):
            changes.append(kind.adopt_review(snapshot.ledger, ledger))
    return any(changes)


def metrics_of(snapshot: HomeSnapshot, day: date) -> Today:
    """Return a day's figures so far."""
    zone = snapshot.home.zone
    period = days_between(day, day + DAY, zone).between(None, floor_time(snapshot.now, _QUARTER))
    grid = TimeGrid.covering(period, _QUARTER, zone)
    if not snapshot.home.meter or not grid.count:
        return Today(day, cost=0.0 if snapshot.home.meter else None)
    kw = snapshot.metered_kw(grid)
    if not (seen := ~np.isnan(kw)).any():
        return Today(day)
    cost = None
    if prices := real_prices_on(snapshot, grid):
        cost = bill(tariff_keys(snapshot, grid, prices, capacity=False), np.nan_to_num(kw), grid)
    return Today(day, float(kw[seen].max(initial=0)), load_factor(kw[seen]), cost)


def _expects_surplus(snapshot: HomeSnapshot) -> bool:
    """Return whether monthly net metering will end in a surplus, going by the last week."""
    home = snapshot.home
    if home.export.get("type") != NET_METERING or home.export["per"] != "month":
        return False
    month = days_between(*month_of(snapshot.today, home.billing_day), home.zone)
    now = floor_time(snapshot.now, HOUR, home.zone)
    grid = snapshot.grid_over(Period(min(month.start, now - _RECENT_DAYS * DAY), now), HOUR)
    kw = snapshot.metered_kw(grid)
    if np.isfinite(recent := kw[-24 * _RECENT_DAYS :]).sum() < 24:
        return False
    usual_kw = float(np.nanmean(recent))
    so_far = np.nan_to_num(kw[grid.index(month.start) :], nan=usual_kw).sum()
    return bool(so_far + usual_kw * ((month.end - now) / HOUR) < 0)
