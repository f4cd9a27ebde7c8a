"""Books savings: the bill with the energy at its habitual time, less the real bill.

Each run is moved back to its habit on top of those moved before it. So the parts add up to the
whole, also where prices depend on the total, as with solar.
"""

from __future__ import annotations

from datetime import datetime

from ..planner.arrays import Series
from ..scheduling.charges import bill, prices_on, tariff_keys
from ..scheduling.habit import by_habit
from ..scheduling.situation import Situation
from ..timeline import DAY, Grid, Period, Span, clip, energy_kwh, floor_time

BATTERY = "battery"
CAPACITY = "capacity"


def habit_kw(situation: Situation, grid: Grid) -> Series:
    """Return the past net import with no battery, and each booked run at its habitual time."""
    booked = [run for record in situation.ledger.books.values() for run in record.runs if run.habit]
    moved = grid.mean(span for run in booked for span in run.habit)
    moved -= grid.mean(span for run in booked for span in run.delivered)
    return situation.past_grid_kw(grid) - situation.battery_kw(grid) + moved


def _difference(situation: Situation, grid: Grid, habit: Series, real: Series) -> float | None:
    if (prices := prices_on(situation, grid)) is None:
        return None
    keys = tariff_keys(situation, grid, prices, capacity=False)
    return bill(keys, habit, grid) - bill(keys, real, grid)


def book_runs(situation: Situation) -> None:
    """Book the runs that have ended, and whose habitual time has passed too."""
    home = situation.home
    settled = floor_time(situation.now, home.slot, home.zone)
    for appliance in home.appliances.values():
        for run in situation.ledger.record(appliance.id).runs:
            if run.outcome is None or run.saving is not None or not run.delivered:
                continue
            # Nothing shows whether advice was followed, unless a sensor does.
            moved = appliance.can_be_controlled or run.drew
            habit = by_habit(appliance, run, run.delivered, home.zone) if moved else run.delivered
            if (saving := _saving(situation, run.delivered, habit, settled)) is not None:
                run.habit, run.saving = habit, saving
                situation.ledger.results.book(
                    appliance.id, saving, settled.astimezone(home.zone).date()
                )


def _saving(
    situation: Situation, real: list[Span], habit: list[Span], settled: datetime
) -> float | None:
    period = Period(min(x.start for x in real + habit), max(x.end for x in real + habit))
    if period.end > settled:
        return None
    grid = situation.grid_over(period)
    before = habit_kw(situation, grid)
    return _difference(situation, grid, before + grid.mean(habit) - grid.mean(real), before)


def book_battery(situation: Situation) -> None:
    """Book what the battery has saved since the last time, less its wear."""
    home, results = situation.home, situation.ledger.results
    if home.battery is None:
        results.battery_until = None
        return
    settled = floor_time(situation.now, home.slot, home.zone)
    since = max(results.battery_until or settled, settled - 7 * DAY)
    if since < settled:
        grid = situation.grid_over(Period(since, settled))
        real, battery = situation.past_grid_kw(grid), situation.battery_kw(grid)
        if (saving := _difference(situation, grid, real - battery, real)) is None:
            return
        discharged = energy_kwh(clip(grid.spans((-battery).clip(0)), since))
        day = since.astimezone(home.zone).date()
        results.book(BATTERY, saving - home.battery.wear * discharged, day)
    results.battery_until = settled
