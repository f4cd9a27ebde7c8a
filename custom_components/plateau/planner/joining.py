"""Joins a load's stretches where a battery makes up the difference, so that the grid sees none.

Whatever runs on a battery costs the same at any time, and the search leaves it scattered.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

from .arrays import OFF_KW, Series, stretches
from .board import Board
from .budget import Budget
from .loads import Load
from .schedule import Schedule


def join_stretches(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is no worse, with as many starts or fewer."""
    for number, home in enumerate(schedule.scenario.homes):
        for row in range(len(home.loads) if home.battery else 0):
            while budget.left and (joined := _join_one(schedule, number, row)):
                schedule = joined
    return schedule


def _join_one(schedule: Schedule, number: int, row: int) -> Schedule | None:
    scenario, before_kw = schedule.scenario, schedule.loads_kw[number][row]
    home = scenario.homes[number]
    assert home.battery
    for kw in _joined(home.loads[row], before_kw):
        battery_kw = schedule.battery_kw.copy()
        battery_kw[number] += before_kw - kw
        if not home.battery.can_follow(battery_kw[number], scenario.slot_hours):
            continue
        loads_kw = list(schedule.loads_kw)
        loads_kw[number] = loads_kw[number].copy()
        loads_kw[number][row] = kw
        joined = Schedule(scenario, tuple(loads_kw), battery_kw)
        if Board(joined).value() <= Board(schedule).value() + 1e-5 * scenario.cent:
            return joined
    return None


def _joined(load: Load, kw: Series) -> Iterator[Series]:
    """Yield the power with one stretch moved up against another, the shortest first."""
    by_length = sorted(stretches(kw > OFF_KW), key=lambda stretch: stretch[1] - stretch[0])
    for (first, end), (other_first, other_end) in permutations(by_length, 2):
        for start in (other_first - (end - first), other_end):
            moved, place = kw.copy(), slice(max(start, 0), max(start + end - first, 0))
            moved[first:end] = 0
            if (load.allowed & (moved <= OFF_KW))[place].sum() == end - first:
                moved[place] = kw[first:end]
                if load.starts(moved) < load.starts(kw) and load.may_regroup_as(moved):
                    yield moved
