"""Looks back on what has happened since the last time."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from ..planner.arrays import load_factor
from ..scheduling.charges import bill, prices_on, tariff_keys
from ..scheduling.situation import Situation
from ..settings.charges import days_between
from ..state.ledger import Ledger
from ..timeline import DAY, MINUTE, Grid, floor_time
from .learning import learn
from .peaks import track_peaks
from .savings import book_battery, book_runs

_QUARTER = 15 * MINUTE


@dataclass(frozen=True)
class Today:
    """From the meter's finished quarter hours. The cost leaves out the capacity charge."""

    day: date
    peak_kw: float | None = None
    load_factor: float | None = None
    cost: float | None = None


def review(situation: Situation, look_back: timedelta) -> Today:
    """Bring the results and learning in the situation's own copy of the ledger up to date."""
    ledger, zone = situation.ledger, situation.home.zone
    ledger.results.since = ledger.results.since or situation.now
    book_battery(situation)
    book_runs(situation)
    track_peaks(situation, look_back)
    ledger.results.forget_old(situation.now.astimezone(zone).date())
    for appliance in situation.home.appliances.values():
        if appliance.power_sensor:
            ledger.record(appliance.id).learned = learn(situation, appliance)
    return figures_of(situation, situation.now.astimezone(zone).date())


def adopt_review(reviewed: Ledger, ledger: Ledger) -> None:
    """Carry a review over to the live ledger, all at once, so that nothing is booked twice."""
    ledger.results = reviewed.results
    for appliance_id, record in ledger.books.items():
        theirs = reviewed.record(appliance_id)
        until, known_until = theirs.learned.until, record.learned.until
        if until and (known_until is None or until > known_until):
            record.learned = theirs.learned
        booked = {run.id: run for run in theirs.runs if run.saving is not None}
        for run in record.runs:
            if run.id in booked:
                run.saving, run.habit = booked[run.id].saving, booked[run.id].habit


def figures_of(situation: Situation, day: date) -> Today:
    """Return a day's figures so far."""
    zone = situation.home.zone
    period = days_between(day, day + DAY, zone).between(None, floor_time(situation.now, _QUARTER))
    grid = Grid.covering(period, _QUARTER, zone)
    if not situation.home.meter or not grid.count:
        return Today(day, cost=0.0 if situation.home.meter else None)
    kw = situation.metered_kw(grid)
    if not (seen := ~np.isnan(kw)).any():
        return Today(day)
    cost = None
    if prices := prices_on(situation, grid):
        cost = bill(tariff_keys(situation, grid, prices, capacity=False), np.nan_to_num(kw), grid)
    return Today(day, float(kw[seen].max(initial=0)), load_factor(kw[seen]), cost)
