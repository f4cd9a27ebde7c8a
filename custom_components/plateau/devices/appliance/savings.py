"""Books savings: the bill with the energy at its baseline time, less the real bill.

Each run is moved to its baseline time on top of those moved before it. So the parts add up to the
whole, also where prices depend on the total, as with solar.
"""

from datetime import datetime
from itertools import accumulate, pairwise

from ...exceptions import isolated
from ...planner.arrays import Series
from ...scheduling.charges import real_prices_on
from ...scheduling.snapshot import HomeSnapshot
from ...state.ledger import Ledger
from ...timeline import Span, TimeGrid, floor_time, spans_near
from ..battery.scenario.storage import cost_of, self_consumption
from .config import Appliance
from .learning import learn
from .runs import Outcome, Run
from .scenario.baseline import baseline_spans

CAPACITY = "capacity"


def _house_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return the past net import with no battery, and each booked run at its baseline time."""
    records = snapshot.ledger.records.values()
    booked = [run for record in records for run in record.runs if run.baseline]
    moved = grid.mean(span for run in booked for span in run.baseline)
    moved -= grid.mean(spans_near((run.delivered for run in booked), grid.period))
    usable = sum(snapshot.taken_kw(battery, grid) for battery in snapshot.usable_batteries)
    return snapshot.past_grid_kw(grid) - usable + moved


def baseline_kw(snapshot: HomeSnapshot, grid: TimeGrid) -> Series:
    """Return the past net import of the home left alone, as far as its runs are booked."""
    kw = _house_kw(snapshot, grid)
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
