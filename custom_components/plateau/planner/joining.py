"""Joins a load's stretches where a battery or a car makes up the difference.

The grid sees the same either way, so the search leaves such stretches scattered.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

from .arrays import OFF_KW, Series, stretches
from .board import Board
from .budget import Budget
from .loads import Load
from .loads.flexible import Flexible
from .schedule import Schedule

# What a start may cost to be rid of, in cents. A charger's steps seldom fill a gap exactly.
_ROUNDING, _WITH_STEPS = 1e-5, 0.1
# Pairs grow with the square of this.
_MOST_STRETCHES = 8

type _Offer = tuple[Schedule, float]


def join_stretches(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is as good, with as many starts or fewer."""
    for number, home in enumerate(schedule.scenario.homes):
        can_make_up = home.battery or any(isinstance(load, Flexible) for load in home.loads)
        for row in range(len(home.loads)) if can_make_up else ():
            while budget.left and (joined := _join_one(schedule, number, row)):
                schedule = joined
    return schedule


def _join_one(schedule: Schedule, number: int, row: int) -> Schedule | None:
    scenario = schedule.scenario
    for kw in _joined(scenario.homes[number].loads[row], schedule.loads_kw[number][row]):
        for offer, cents in _offers(schedule, number, row, kw):
            if Board(offer).value() <= Board(schedule).value() + cents * scenario.cent:
                return offer
    return None


def _joined(load: Load, kw: Series) -> Iterator[Series]:
    """Yield the power with one stretch moved up against another, the shortest first."""
    by_length = sorted(stretches(kw > OFF_KW)[:_MOST_STRETCHES], key=lambda x: x[1] - x[0])
    for (first, end), (other_first, other_end) in permutations(by_length, 2):
        for start in (other_first - (end - first), other_end):
            moved, place = kw.copy(), slice(max(start, 0), max(start + end - first, 0))
            moved[first:end] = 0
            if (load.allowed & (moved <= OFF_KW))[place].sum() == end - first:
                moved[place] = kw[first:end]
                if load.starts(moved) < load.starts(kw) and load.may_regroup_as(moved):
                    yield moved


def _offers(before: Schedule, number: int, row: int, kw: Series) -> Iterator[_Offer]:
    """Yield the ways to give a load this power, each with what it may cost."""
    moved, change = before.with_load(number, row, kw), kw - before.loads_kw[number][row]
    yield from _by_battery(before, moved, number)
    taken, freed = change > OFF_KW, change < -OFF_KW
    for other, load in enumerate(before.scenario.homes[number].loads):
        # One that is on in all the slots concerned can swap its powers there.
        theirs = before.loads_kw[number][other].copy()
        swappable = taken.sum() == freed.sum() and (theirs[taken | freed] > OFF_KW).all()
        if isinstance(load, Flexible) and other != row and swappable:
            theirs[taken], theirs[freed] = theirs[freed], theirs[taken]
            swapped = moved.with_load(number, other, theirs)
            yield from _by_battery(before, swapped, number)
            yield swapped, _WITH_STEPS if load.step_kw else _ROUNDING


def _by_battery(before: Schedule, moved: Schedule, number: int) -> Iterator[_Offer]:
    scenario = before.scenario
    if battery := scenario.homes[number].battery:
        battery_kw = before.battery_kw + before.use_kw - moved.use_kw
        if battery.can_follow(battery_kw[number], scenario.slot_hours):
            yield Schedule(scenario, moved.loads_kw, battery_kw), _ROUNDING
