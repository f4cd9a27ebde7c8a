"""Of the schedules that are equally good, finds the previous one, or one with few, early starts."""

from collections.abc import Iterator
from functools import cached_property
from itertools import permutations

import numpy as np

from ..arrays import OFF_KW, Mask, Series, stretches
from ..budget import Budget
from ..model.loads.flexible import Flexible
from ..schedule import Schedule
from .annealing import sample_groups
from .local_search import START_COST, LoadGroup, LocalSearch
from .marginal_cost import Perturbation
from .warm_start import has_previous, move_back

_JOINT_MOVES = 40
_FAILURES_IN_A_ROW = 8
# In absolute gaps.
_ROUNDING = 1e-5
# What one start fewer may cost where a charger fills in, since its steps seldom fit exactly.
_WITH_STEPS = 0.1
# Pairs grow with the square of this.
_MOST_STRETCHES = 8

type _Offer = tuple[Schedule, float]


def break_ties(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is no worse, and has no more starts unless it is better."""
    if not any(home.loads for home in schedule.scenario.homes):
        return schedule
    local = LocalSearch(schedule)
    value = local.value()
    for group in local.groups:
        if budget.left and has_previous(local, group):
            value = _try_moving_back(local, group, value)
        if budget.left and _has_moved(local, group):
            value = _try(local, [group], value)
    _join_by_trading_places(local, value, budget)
    return join_stretches(local.schedule(), budget)


def _join_by_trading_places(local: LocalSearch, value: float, budget: Budget) -> None:
    """Reinsert a load that is split in a tie together with a few others of its home."""
    rng, failures = np.random.default_rng(0), 0
    for _ in range(_JOINT_MOVES):
        may_go_on = failures < _FAILURES_IN_A_ROW and budget.left
        if not may_go_on or not (split := _split_in_a_tie(local)):
            return
        group = split[rng.integers(len(split))]
        home = local.home_of[group[0]]
        others = [x for x in local.groups if x is not group and local.home_of[x[0]] == home]
        groups = sample_groups(others, rng)
        groups.insert(0 if rng.random() < 0.7 else len(groups), group)
        rows = [row for each in groups for row in each]
        one_start_fewer = local.tie_break(rows) - START_COST * local.scenario.abs_gap / 2
        value = _try(local, groups, value)
        failures = 0 if local.tie_break(rows) < one_start_fewer else failures + 1


def _has_moved(local: LocalSearch, group: LoadGroup) -> bool:
    return any(local.loads[row].has_moved(local.kw[row]) for row in group)


def _try_moving_back(local: LocalSearch, group: LoadGroup, value: float) -> float:
    """Put a group back where the previous plan had it, if that is as good. Return the value."""
    before, rounding = local.snapshot(), _ROUNDING * local.scenario.abs_gap
    if move_back(local, group) and (moved := local.value()) <= value + rounding:
        return moved
    local.restore(before)
    return value


def _try(local: LocalSearch, groups: list[LoadGroup], value: float) -> float:
    """Reinsert some groups, keep that if it is a gain, and return the new value."""
    rows = [row for group in groups for row in group]
    before, tie_break = local.snapshot(), local.tie_break(rows)
    perturbation = Perturbation(ceiling_kw=local.ceiling(groups[0]))
    for group in groups:
        local.remove(group)
    if all(local.insert(group, perturbation, before=before[0]) for group in groups):
        change, rounding = local.value() - value, _ROUNDING * local.scenario.abs_gap
        if change <= rounding and change * (change < -rounding) + local.tie_break(rows) < tie_break:
            return value + change
    local.restore(before)
    return value


def _split_in_a_tie(local: LocalSearch) -> list[LoadGroup]:
    """Return the groups that start more than once, with unused slots at a price that they pay."""
    buy, split = local.scenario.tariff.buy, []
    for group in local.groups:
        load, kw = local.loads[group[0]], local.kw[group[0]]
        on, is_split = kw > OFF_KW, load.starts(kw) > 1 and load.has_moved(kw)
        if is_split and set(buy[on]) & set(buy[load.allowed & ~on]):
            split.append(group)
    return split


def join_stretches(schedule: Schedule, budget: Budget) -> Schedule:
    """Join a load's stretches where a battery or a car makes up the difference.

    The grid sees the same either way, so the search leaves such stretches scattered.
    """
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
        loads = enumerate(self._home.loads)
        self._cars = {i: load for i, load in loads if isinstance(load, Flexible) and i != row}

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
