"""Spends a home's allowance where it does its neighbours the most good."""

from dataclasses import replace

import numpy as np

from .board import Board
from .budget import Budget, NoPlanError
from .plan import Plan
from .rationing import asking_only_for
from .scenario import Scenario
from .schedule import Schedule
from .search import search
from .tidy import tidy

_EFFORT = 0.4
# How many times over a cent counts, from pass to pass.
_THRIFT = (1000, 100, 30, 15, 8, 4, 2, 1)


def give_way(scenario: Scenario, own: Plan | None, budget: Budget) -> Plan:
    """Return the best plan under the scenario's caps, or raise NoPlanError."""
    began, start = budget.used, None
    if own:
        if own.shortfalls or own.notes:
            scenario = asking_only_for(own.schedule.of(scenario))
        start = _thriftily(own.schedule.of(scenario))
    if (found := search(scenario, budget, start, _EFFORT)) is None:
        raise NoPlanError
    plan = Plan(tidy(found.schedule, budget), -np.inf, found.proven, [], False, budget.used - began)
    if own is None:
        return plan
    return replace(
        own, schedule=plan.schedule, bound=plan.bound, seconds=own.seconds + plan.seconds
    )


def _thriftily(schedule: Schedule) -> Schedule:
    """Make the free moves first, then ever dearer ones while the caps allow.

    The search sees a cap only once a move has broken it, and so misses the cheap moves.
    """
    scenario = schedule.scenario
    for thrift in _THRIFT:
        dearer = {term: scenario.weights[term] * thrift for term in ("cost", "comfort")}
        board = Board(schedule.of(replace(scenario, weights={**scenario.weights, **dearer})))
        value = board.value()
        for piece in board.pieces:
            before = board.snapshot()
            if board.replace_each([piece]) and (moved := board.value()) < value:
                value = moved
            else:
                board.restore(before)
        schedule = board.schedule()
    return schedule.of(scenario)
