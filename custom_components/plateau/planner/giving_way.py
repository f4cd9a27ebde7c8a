"""Spends a home's allowance where it does its neighbours the most good."""

from dataclasses import replace

from .board import Board
from .budget import Budget
from .scenario import Scenario
from .schedule import Schedule
from .search import Found, search
from .tidy import tidy

_EFFORT = 0.4
# How many times over a cent counts, from pass to pass.
_THRIFT = (1000, 100, 30, 15, 8, 4, 2, 1)


def give_way(scenario: Scenario, budget: Budget, own: Schedule | None) -> Found | None:
    """Return the best schedule under the scenario's caps, if any. `own` is one that keeps them."""
    start = _thriftily(own.of(scenario)) if own else None
    if (found := search(scenario, budget, start, _EFFORT)) is None:
        return None
    return replace(found, schedule=tidy(found.schedule, budget))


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
