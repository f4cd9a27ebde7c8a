"""The periodic review: it books savings, tracks peaks and learns from what has happened."""

from dataclasses import dataclass
from datetime import date, timedelta
from zlib import crc32

import numpy as np

from ..const import NET_METERING
from ..devices.appliance.savings import CAPACITY, baseline_kw
from ..exceptions import isolated
from ..planner.arrays import Series, load_factor
from ..scheduling.charges import bill, real_prices_on, tariff_keys
from ..scheduling.snapshot import HomeSnapshot
from ..settings.charges import Capacity, days_between, month_of
from ..settings.home import HomeConfig
from ..settings.rates import MONTHS
from ..sources.meters.log import KEPT_FOR
from ..state.ledger import Ledger
from ..state.records import Results, in_month
from ..timeline import DAY, HOUR, MINUTE, Period, TimeGrid, floor_time

_QUARTER = 15 * MINUTE
_RECENT_DAYS = 7
# A run is moved to its baseline time up to this long after the day.
_REVISED_FOR = 3 * DAY
# The mean of a part of an interval says little about the whole.
_SEEN_ENOUGH = 0.9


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


def _daily_peaks(
    snapshot: HomeSnapshot, capacity: Capacity, grid: TimeGrid, kw: Series
) -> dict[str, float]:
    zone, peaks = snapshot.home.zone, dict[str, float]()
    counted = grid.inside(capacity.counted(grid.period, zone, snapshot.tariff.holidays))
    kw = kw * capacity.weights(grid, zone)
    for slot in np.flatnonzero(counted & ~np.isnan(kw)):
        day = str(grid.time(int(slot)).astimezone(zone).date())
        peaks[day] = max(peaks.get(day, 0.0), round(float(kw[slot]), 3))
    return peaks


def _basis(home: HomeConfig, capacity: Capacity) -> str:
    """Return a fingerprint of the meters and the rules that the peaks depend on."""
    meters = (home.meter, home.meter_kind.value, home.export_meter)
    hours = (capacity.interval, capacity.start, capacity.end, sorted(capacity.days))
    basis: tuple[object, ...] = (meters, hours)
    # Left out where they are not used, so that a fingerprint from before them still fits.
    more = [home.added_meters.get(x or "") for x in (home.meter, home.export_meter)]
    if any(more) or capacity.reduced or len(capacity.months) < len(MONTHS):
        basis += (more, capacity.reduced, sorted(capacity.months))
    return f"{crc32(repr(basis).encode()):08x}"


def _billable_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return each interval's mean, with a short gap counted as 0; NaN if it may set no peak."""
    meters = (snapshot.home.meter, snapshot.home.export_meter)
    logs = (snapshot.logs[x] for x in meters if x)
    share = np.max([log.seen_share(grid) for log in logs], axis=0).clip(0, 1)
    since = snapshot.ledger.results.peaks_since or grid.start
    counts = (share >= _SEEN_ENOUGH) & grid.inside([Period(since, grid.end)])
    return np.where(counts, snapshot.metered_kw(grid) * share, np.nan)


def forget_peaks(results: Results, today: date, billing_day: int) -> None:
    """Drop the billing month's peaks, so that they are found again."""
    for peaks in (results.peaks, results.baseline_peaks):
        for day in in_month(peaks, today, billing_day):
            del peaks[day]


def track_peaks(snapshot: HomeSnapshot, look_back: timedelta) -> None:
    """Update the daily peaks from the finished intervals, and book the saving on them."""
    home, results = snapshot.home, snapshot.ledger.results
    if (capacity := home.capacity) is None or not home.meter:
        return
    end, today = floor_time(snapshot.now, capacity.interval, home.zone), snapshot.today
    if results.peak_basis not in (None, basis := _basis(home, capacity)):
        forget_peaks(results, today, home.billing_day)
        look_back = KEPT_FOR
    results.peak_basis = basis
    start = days_between(today - max(look_back, _REVISED_FOR), today, home.zone).start
    grid = snapshot.grid_over(Period(start, end), capacity.interval)
    metered = _billable_kw(snapshot, grid)
    real = _daily_peaks(snapshot, capacity, grid, metered)
    most_kw = np.maximum(metered, home.limit_kw or np.inf)
    more_kw = np.zeros(grid.count)
    for more_if_left_alone_kw in filter(None, (x.more_if_left_alone_kw for x in snapshot.kinds)):
        with isolated("simulate the baseline in", more_if_left_alone_kw.__module__):
            more_kw += more_if_left_alone_kw(snapshot, grid)
    usual_kw = np.minimum(baseline_kw(snapshot, grid, more_kw), most_kw)
    baseline = _daily_peaks(snapshot, capacity, grid, usual_kw)
    began = str((results.since or snapshot.now).astimezone(home.zone).date())
    for day, kw in real.items():
        # After a restart the log may hold only hourly means of a day that was seen more finely.
        is_revised = day >= str(today - _REVISED_FOR) and kw >= results.peaks.get(day, 0)
        results.peaks[day] = max(kw, results.peaks.get(day, 0))
        if day < began:
            results.baseline_peaks[day] = results.peaks[day]
        elif day not in results.baseline_peaks or is_revised:
            results.baseline_peaks[day] = baseline[day]
    for when in (today - _REVISED_FOR, today):
        charges = [
            capacity.charge(list(in_month(peaks, when, home.billing_day).values()))
            for peaks in (results.baseline_peaks, results.peaks)
        ]
        month = str(month_of(when, home.billing_day)[0])
        if change := charges[0] - charges[1] - results.capacity_booked.get(month, 0):
            results.book(CAPACITY, change, today)
            results.capacity_booked[month] = charges[0] - charges[1]
