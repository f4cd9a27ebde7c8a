"""Plans a scenario."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from .budget import Budget
from .front import front
from .habits import under_habit_peak
from .plan import Plan
from .rationing import ration
from .remedies import shortfalls
from .scenario import Scenario
from .schedule import Schedule
from .search import Found, search
from .terms import TERMS
from .tidy import tidy

# Several solves make one front, and each starts from the one before.
_FRONT_EFFORT = 0.4


def make_plan(scenario: Scenario, budget: Budget | None = None) -> Plan:
    """Return the best plan found within the budget, or raise NoPlanError."""
    limit = budget or Budget()
    return _on_own_thread(lambda: _make_plan(scenario, limit), limit)


def make_front(scenario: Scenario, against: str, points: int, budget: Budget) -> dict[str, Any]:
    """Return the Pareto front of cost against an axis, or raise NoPlanError."""

    def improve(variant: Scenario, start: Schedule) -> Schedule:
        return _improve(variant, start, budget, _FRONT_EFFORT).schedule

    def work() -> dict[str, Any]:
        return front(
            _serve(scenario.weighted(cost=1), budget)[0].schedule, against, points, improve
        )

    return _on_own_thread(work, budget)


def _on_own_thread[T](work: Callable[[], T], budget: Budget) -> T:
    # HiGHS refuses to run on a thread where another user of it chose a different thread count.
    with ThreadPoolExecutor(1, "plateau_solver") as thread:
        try:
            return thread.submit(work).result()
        except KeyboardInterrupt:
            budget.cancel()
            raise


def _make_plan(scenario: Scenario, budget: Budget) -> Plan:
    began = budget.used
    if scenario.goal_programming:
        found, above_habit = _serve(scenario.weighted(cost=1), budget)
        found = _balance(found.schedule, budget)
    else:
        found, above_habit = _serve(scenario, budget)
    judged = replace(scenario, weights=found.schedule.scenario.weights)
    schedule = tidy(found.schedule, budget).of(judged)
    short = shortfalls(schedule, budget)
    return Plan(schedule, found.bound, found.proven, short, above_habit, budget.used - began)


def _serve(scenario: Scenario, budget: Budget) -> tuple[Found, bool]:
    """Return the best way to serve the most, and whether that took passing a habitual peak."""
    capped = any(home.below_habit_peak for home in scenario.homes)
    if capped and (found := search(scenario.with_homes(under_habit_peak), budget)):
        return found, False
    if found := search(scenario, budget):
        return found, capped
    rationed = ration(scenario, budget)
    if capped and (found := search(rationed.scenario.with_homes(under_habit_peak), budget)):
        return found, False
    return _improve(rationed.scenario, rationed, budget), capped


def _improve(scenario: Scenario, start: Schedule, budget: Budget, effort: float = 1) -> Found:
    start = start.of(scenario)
    return search(scenario, budget, start, effort) or Found(start, -np.inf, proven=False)


def _balance(cheapest: Schedule, budget: Budget) -> Found:
    """Goal programming: minimise the deviations from the best cost and the best peak.

    Each counts relative to its best. A bill can be near 0, so there its range may stand in.
    """
    scenario, cost, peak = cheapest.scenario, TERMS["cost"].measure, TERMS["peak"].measure
    lowest = _improve(scenario.weighted(peak=1), cheapest, budget).schedule
    scale = max(abs(cost(cheapest)), cost(lowest) - cost(cheapest), scenario.cent)
    balanced = scenario.weighted(cost=1, peak=scale / max(peak(lowest), 0.1))
    return _improve(balanced, lowest, budget)
