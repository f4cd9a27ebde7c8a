"""Looks back on what has happened since the last time."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..devices.appliance.learning import learn
from ..devices.appliance.savings import book_runs
from ..devices.battery.savings import book_batteries
from ..devices.heat.savings import book_heat, learn_heat
from ..planner.arrays import load_factor
from ..scheduling.charges import bill, real_prices_on, tariff_keys
from ..scheduling.snapshot import HomeSnapshot
from ..settings.charges import days_between
from ..state.ledger import Ledger
from ..timeline import DAY, MINUTE, TimeGrid, floor_time
from .net_metering import expects_surplus
from .peaks import track_peaks

_QUARTER = 15 * MINUTE


@dataclass(frozen=True)
class Today:
    """Today's metrics, from the meter's finished quarter hours and without the capacity charge."""

    day: date
    peak_kw: float | None = None
    load_factor: float | None = None
    cost: float | None = None


def review(snapshot: HomeSnapshot, look_back: timedelta) -> Today:
    """Bring the results and learning in the snapshot's own copy of the ledger up to date."""
    ledger, zone = snapshot.ledger, snapshot.home.zone
    ledger.results.since = ledger.results.since or snapshot.now
    ledger.results.expects_surplus = expects_surplus(snapshot)
    book_batteries(snapshot)
    book_runs(snapshot)
    learn_heat(snapshot)
    book_heat(snapshot)
    track_peaks(snapshot, look_back)
    ledger.results.forget_old(snapshot.now.astimezone(zone).date())
    for appliance in snapshot.home.appliances.values():
        if appliance.power_sensor:
            ledger.record(appliance.id).learned = learn(snapshot, appliance)
    return metrics_of(snapshot, snapshot.now.astimezone(zone).date())


def adopt_review(reviewed: Ledger, ledger: Ledger) -> None:
    """Carry a review over to the live ledger, all at once, so that nothing is booked twice."""
    ledger.results = reviewed.results
    for device_id, fitted in reviewed.heat.items():
        own = ledger.heat_record(device_id)
        if fitted.learned_at and (own.learned_at is None or fitted.learned_at > own.learned_at):
            own.room, own.tank, own.learned_at = fitted.room, fitted.tank, fitted.learned_at
    for appliance_id, record in ledger.records.items():
        theirs = reviewed.record(appliance_id)
        until, known_until = theirs.learned.until, record.learned.until
        if until and (known_until is None or until > known_until):
            record.learned = theirs.learned
        booked = {run.id: run for run in theirs.runs if run.saving is not None}
        for run in record.runs:
            if run.id in booked:
                run.saving, run.baseline = booked[run.id].saving, booked[run.id].baseline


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
