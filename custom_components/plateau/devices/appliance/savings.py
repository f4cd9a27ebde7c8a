"""Learns appliances' uses, and books what their runs save.

A saving is the bill with the energy at its baseline time, less the real bill. Each run is moved to
its baseline time on top of those moved before it. So the parts add up to the whole, also where
prices depend on the total, as with solar.
"""

from dataclasses import replace
from datetime import datetime
from itertools import accumulate, pairwise

import numpy as np

from ...exceptions import isolated
from ...planner.arrays import Series, stretches
from ...scheduling.charges import real_prices_on
from ...scheduling.snapshot import HomeSnapshot
from ...state.ledger import Ledger
from ...state.records import LEARNED_STEP, Learned
from ...timeline import DAY, MINUTE, Period, Span, TimeGrid, floor_time, merge, spans_near
from ..battery.scenario.storage import cost_of, self_consumption
from .config import Appliance
from .runs import Outcome, Run
from .scenario.baseline import baseline_spans

CAPACITY = "capacity"
# The recorder keeps five-minute statistics for this long.
_LOOK_BACK = 10 * DAY
_LEAST_KWH = 0.05
_USES_KEPT = 5
_STARTS_KEPT = 40


def _house_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return the past net import with no battery, and each booked run at its baseline time."""
    records = snapshot.ledger.records.values()
    booked = [run for record in records for run in record.runs if run.baseline]
    moved = grid.mean(span for run in booked for span in run.baseline)
    moved -= grid.mean(spans_near((run.delivered for run in booked), grid.period))
    usable = sum(snapshot.taken_kw(battery, grid) for battery in snapshot.usable_batteries)
    return snapshot.past_grid_kw(grid) - usable + moved


def baseline_kw(snapshot: HomeSnapshot, grid: TimeGrid, more_kw: Series) -> Series:
    """Return the past net import of the home left alone, as far as its runs are booked.

    `more_kw` is what other devices would have added.
    """
    kw = _house_kw(snapshot, grid) + more_kw
    return sum(self_consumption(snapshot, grid, kw).values(), kw)


def savings_by_more_power(
    snapshot: HomeSnapshot, grid: TimeGrid, more_kw: list[Series]
) -> list[float] | None:
    """Return what each of some past powers would have added to the bill, one upon the other."""
    if (prices := real_prices_on(snapshot, grid)) is None:
        return None
    draws = accumulate(more_kw, initial=_house_kw(snapshot, grid))
    costs = (cost_of(snapshot, grid, prices, x) for x in draws)
    return [after - before for before, after in pairwise(costs)]


def review_appliances(snapshot: HomeSnapshot) -> None:
    """Book each appliance's savings, and learn from its uses."""
    for appliance in snapshot.home.appliances.values():
        with isolated("review", appliance.id):
            _book_runs(snapshot, appliance)
            if appliance.power_sensor:
                snapshot.ledger.record(appliance.id).learned = learn(snapshot, appliance)


def adopt_records(reviewed: Ledger, ledger: Ledger) -> bool:
    """Copy what was learned, and each run's saving, to the live ledger."""
    has_changed = reviewed.records != ledger.records
    for appliance_id, record in ledger.records.items():
        theirs = reviewed.record(appliance_id)
        until, known_until = theirs.learned.until, record.learned.until
        if until and (known_until is None or until > known_until):
            record.learned = theirs.learned
        booked = {run.id: run for run in theirs.runs if run.saving is not None}
        for run in record.runs:
            if run.id in booked:
                run.saving, run.baseline = booked[run.id].saving, booked[run.id].baseline
    return has_changed


def _book_runs(snapshot: HomeSnapshot, appliance: Appliance) -> None:
    """Book the runs that have ended, and whose baseline time has passed too."""
    ledger, zone = snapshot.ledger, snapshot.home.zone
    settled = floor_time(snapshot.now, snapshot.home.slot, zone)
    for run in ledger.record(appliance.id).runs:
        if run.outcome is None or run.saving is not None:
            continue
        if run.outcome is Outcome.WATCHED and run.would_have:
            _book_watched(snapshot, appliance, run, settled)
        if not run.delivered:
            continue
        # Nothing shows whether advice was followed, unless a sensor does.
        moved = appliance.can_be_controlled or run.drew
        baseline = baseline_spans(appliance, run, run.delivered, zone) if moved else run.delivered
        if (saving := _saving(snapshot, run.delivered, baseline, settled)) is not None:
            run.baseline, run.saving = baseline, saving
            ledger.results.book(appliance.id, saving, settled.astimezone(zone).date())


def _book_watched(
    snapshot: HomeSnapshot, appliance: Appliance, run: Run, settled: datetime
) -> None:
    """Book what a plan would have saved, apart from all that was measured."""
    baseline = baseline_spans(appliance, run, run.would_have, snapshot.home.zone)
    run.saving = _saving(snapshot, run.would_have, baseline, settled, happened=False)
    sums = snapshot.ledger.results.would_have_saved
    sums[appliance.id] = sums.get(appliance.id, 0) + (run.saving or 0)


def _saving(
    snapshot: HomeSnapshot,
    real: list[Span],
    baseline: list[Span],
    settled: datetime,
    *,
    happened: bool = True,
) -> float | None:
    if max(x.end for x in real + baseline) > settled:
        return None
    grid = snapshot.grid_around(real + baseline)
    if (prices := real_prices_on(snapshot, grid)) is None:
        return None
    before = _house_kw(snapshot, grid) + (0 if happened else grid.mean(real))
    moved = before + grid.mean(baseline) - grid.mean(real)
    return cost_of(snapshot, grid, prices, moved) - cost_of(snapshot, grid, prices, before)


def _uses(active: list[Period], programmes: list[Period]) -> list[Period]:
    """Return the active periods, with those of one programme joined."""
    parts = ([x for x in active if x.overlaps(programme)] for programme in programmes)
    return merge([*active, *(Period(x[0].start, x[-1].end) for x in parts if x)])


def learn(snapshot: HomeSnapshot, appliance: Appliance) -> Learned:
    """Return what is known of an appliance, with the uses that have ended since the last time."""
    record, now, zone = snapshot.ledger.record(appliance.id), snapshot.now, snapshot.home.zone
    learned = replace(record.learned)
    since = max(now - _LOOK_BACK, learned.until or now - _LOOK_BACK)
    grid = TimeGrid.covering(Period(since, now), LEARNED_STEP, zone)
    kw = np.maximum(snapshot.logged(appliance.power_sensor, grid, np.nan), 0)
    drawing = stretches(kw > appliance.idle_kw)
    active = (Period(grid.time(a), grid.time(b) + appliance.longest_rest) for a, b in drawing)
    # A programme's pauses, however long, are part of it for as long as its run went on.
    runs = (x.delivered for x in record.runs if x.delivered and x.drew and not appliance.can_pause)
    programmes = [Period(spans[0].start, spans[-1].end) for spans in runs]
    under_way = record.run_under_way if not appliance.can_pause else None
    # Starts that Plateau chose say nothing about the usual time, and would pull it
    # towards the plan.
    planned = [span for run in record.runs if run.late or not run.forced for span in run.delivered]
    for use in _uses(merge(active), programmes):
        if use.end >= grid.end or (under_way and use.end > (under_way.started or now)):
            break
        first, end = grid.index(use.start), grid.index(use.end - appliance.longest_rest)
        learned.until, profile = grid.time(end), kw[first:end]
        seen_whole = first > 0 and not np.isnan(kw[first - 1 : end + 1]).any()
        if not seen_whole or profile.sum() * grid.slot_hours < _LEAST_KWH or use.length > DAY:
            continue
        learned.uses = [*learned.uses, np.round(profile, 3).tolist()][-_USES_KEPT:]
        with_rest_before = Period(use.start - appliance.longest_rest, use.end)
        if not any(span.overlaps(with_rest_before) for span in planned):
            hour = (use.start + 30 * MINUTE).astimezone(zone).hour
            learned.start_hours = [*learned.start_hours, hour][-_STARTS_KEPT:]
    return learned
