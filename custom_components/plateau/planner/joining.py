"""Joins a load's stretches where a battery or a car makes up the difference.

The grid sees the same either way, so the search leaves such stretches scattered.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import permutations

import numpy as np

from .arrays import OFF_KW, Mask, Series, stretches
from .board import Board
from .budget import Budget
from .loads.flexible import Flexible
from .schedule import Schedule

# What it may cost to be rid of a start, in cents. A charger's steps seldom fill a gap exactly.
_ROUNDING, _WITH_STEPS = 1e-5, 0.1
# Pairs grow with the square of this.
_MOST_STRETCHES = 8

type _Offer = tuple[Schedule, float]


def join_stretches(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is as good, with as many starts or fewer."""
    for number, home in enumerate(schedule.scenario.homes):
        for row in range(len(home.loads)):
            while budget.left and (joined := _Joining(schedule, number, row).one()):
                schedule = joined
    return schedule


class _Joining:
    """One load of one home."""

    def __init__(self, schedule: Schedule, number: int, row: int) -> None:
        self._schedule, self._number, self._row = schedule, number, row
        self._home = schedule.scenario.homes[number]
        self._loads_kw = schedule.loads_kw[number]
        self._cars = {
            other: load
            for other, load in enumerate(self._home.loads)
            if isinstance(load, Flexible) and other != row
        }

    @cached_property
    def _value(self) -> float:
        return Board(self._schedule).value()

    def one(self) -> Schedule | None:
        """Return the schedule with one start fewer, if that is as good."""
        for kw in self._joined():
            for offer, cents in self._offers(kw):
                if Board(offer).value() <= self._value + cents * offer.scenario.cent:
                    return offer
        return None

    def _made_up_for(self, kw: Series) -> Mask:
        """Return the slots in which something could take the load's place."""
        by_car: Mask = self._loads_kw[list(self._cars)].sum(axis=0) > OFF_KW
        by_battery: Series = self._schedule.battery_kw[self._number] + kw
        if (battery := self._home.battery) is None:
            return by_car
        # Turning from discharging to charging would lose energy.
        same_way = (by_battery <= OFF_KW) | (by_battery - kw >= 0)
        return by_car | (same_way & (by_battery <= battery.charge_kw + OFF_KW))

    def _joined(self) -> Iterator[Series]:
        """Yield the power with one stretch moved up against another, the shortest first."""
        load, kw = self._home.loads[self._row], self._loads_kw[self._row]
        by_length = sorted(stretches(kw > OFF_KW)[:_MOST_STRETCHES], key=lambda x: x[1] - x[0])
        movable = self._made_up_for(kw)
        for (first, end), (other_first, other_end) in permutations(by_length, 2):
            starts = other_first - (end - first), other_end
            for start in starts if movable[first:end].any() else ():
                moved, place = kw.copy(), slice(max(start, 0), max(start + end - first, 0))
                moved[first:end] = 0
                if (load.allowed & (moved <= OFF_KW))[place].sum() == end - first:
                    moved[place] = kw[first:end]
                    if load.starts(moved) < load.starts(kw) and load.may_regroup_as(moved):
                        yield moved

    def _offers(self, kw: Series) -> Iterator[_Offer]:
        """Yield the ways to give the load this power, each with what it may cost."""
        moved = self._schedule.with_load(self._number, self._row, kw)
        change = kw - self._loads_kw[self._row]
        yield from self._by_battery(moved, change)
        taken, freed = change > OFF_KW, change < -OFF_KW
        for other, car in self._cars.items() if taken.sum() == freed.sum() else ():
            theirs = self._loads_kw[other].copy()
            theirs[taken], theirs[freed] = theirs[freed], theirs[taken]
            rest = change + theirs - self._loads_kw[other]
            fills_in = np.abs(rest).max() < 2 * car.step_kw + OFF_KW
            if fills_in and (theirs[taken | freed] > OFF_KW).all():
                swapped = moved.with_load(self._number, other, theirs)
                yield from self._by_battery(swapped, rest)
                yield swapped, _WITH_STEPS if car.step_kw else _ROUNDING

    def _by_battery(self, moved: Schedule, change: Series) -> Iterator[_Offer]:
        battery, battery_kw = self._home.battery, moved.battery_kw.copy()
        battery_kw[self._number] -= change
        if battery and battery.can_follow(battery_kw[self._number], moved.scenario.slot_hours):
            yield Schedule(moved.scenario, moved.loads_kw, battery_kw), _ROUNDING
