"""Joins a load's stretches where a battery or a car makes up the difference.

The grid sees the same either way, so the search leaves such stretches scattered.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import permutations

import numpy as np

from ..arrays import OFF_KW, Mask, Series, stretches
from ..budget import Budget
from ..model.loads.flexible import Flexible
from ..schedule import Schedule
from .local_search import LocalSearch

# What one start fewer may cost, in absolute gaps. A charger's steps seldom fill in exactly.
_ROUNDING, _WITH_STEPS = 1e-5, 0.1
# Pairs grow with the square of this.
_MOST_STRETCHES = 8

type _Offer = tuple[Schedule, float]


def join_stretches(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is as good, with as many starts or fewer."""
    for number, home in enumerate(schedule.scenario.homes):
        for row, load in enumerate(home.loads):
            movable = load.has_moved(schedule.loads_kw[number][row])
            while movable and budget.left and (joined := _Joining(schedule, number, row).one()):
                schedule = joined
    return schedule


class _Joining:
    """The ways to join the stretches of one load of one home."""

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
        return LocalSearch(self._schedule).value()

    def one(self) -> Schedule | None:
        """Return the schedule with one start fewer, if that is as good."""
        for kw in self._joined():
            for offer, gaps in self._offers(kw):
                if LocalSearch(offer).value() <= self._value + gaps * offer.scenario.abs_gap:
                    return offer
        return None

    def _made_up_for(self, kw: Series) -> Mask:
        """Return the slots in which something could take the load's place."""
        by_car: Mask = self._loads_kw[list(self._cars)].sum(axis=0) > OFF_KW
        for device_kw in self._schedule.storage_kw[self._number]:
            # Turning from discharging to charging would lose energy.
            by_car |= (device_kw + kw <= OFF_KW) | (device_kw >= 0)
        return by_car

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
        yield from self._by_storage(moved, change)
        taken, freed = change > OFF_KW, change < -OFF_KW
        for other, car in self._cars.items() if taken.sum() == freed.sum() else ():
            theirs = self._loads_kw[other].copy()
            theirs[taken], theirs[freed] = theirs[freed], theirs[taken]
            rest = change + theirs - self._loads_kw[other]
            fills_in = np.abs(rest).max() < 2 * car.step_kw + OFF_KW
            if fills_in and (theirs[taken | freed] > OFF_KW).all():
                swapped = moved.with_load(self._number, other, theirs)
                yield from self._by_storage(swapped, rest)
                yield swapped, _WITH_STEPS if car.step_kw else _ROUNDING

    def _by_storage(self, moved: Schedule, change: Series) -> Iterator[_Offer]:
        for row, device in enumerate(self._home.storage):
            kw = moved.storage_kw[self._number][row] - change
            if device.can_follow(kw, moved.scenario.slot_hours):
                yield moved.with_storage(self._number, row, kw), _ROUNDING
