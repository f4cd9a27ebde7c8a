"""Of the schedules that are equally good, finds the previous one, or one with few, early starts."""

import numpy as np

from ..arrays import OFF_KW
from ..budget import Budget
from ..schedule import Schedule
from .annealing import sample_groups
from .joining import join_stretches
from .local_search import START_COST, LoadGroup, LocalSearch
from .marginal_cost import Perturbation
from .warm_start import has_previous, move_back

_JOINT_MOVES = 40
_FAILURES_IN_A_ROW = 8
# In absolute gaps.
_ROUNDING = 1e-5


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
