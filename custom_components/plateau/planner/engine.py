"""Plans a scenario."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from .budget import Budget
from .front import front
from .giving_way import give_way
from .plan import Plan, Shortfall
from .remedies import shortfalls
from .scenario import Scenario
from .schedule import Schedule
from .search import Found
from .serving import improve, serve
from .street import Street
from .terms import TERMS
from .tidy import tidy
from .turns import Progress, take_turns

# Several solves make one front, and each starts from the one before.
_FRONT_EFFORT = 0.4
# In slots times loads. From the first size on, homes take turns. Up to the second, one joint
# model is still quick enough to improve on that and to prove how good it is.
_TURNS_FROM = 8_000
_JOINT_UP_TO = 16_000
_FEW_HOMES = 4


def make_plan(
    scenario: Scenario, budget: Budget | None = None, progress: Progress = lambda _: None
) -> Plan:
    """Return the best plan found within the budget, or raise NoPlanError."""
    limit = budget or Budget()
    return _on_own_thread(lambda: _make_plan(scenario, limit, progress), limit)


def plan_among_others(scenario: Scenario, own: Plan | None, budget: Budget) -> Plan:
    """Return the best plan of one home under its caps, or raise NoPlanError.

    `own` is its plan without the others. It is the start, and says how much can be served.
    """
    return _on_own_thread(lambda: give_way(scenario, own, budget), budget)


def make_front(scenario: Scenario, against: str, points: int, budget: Budget) -> dict[str, Any]:
    """Return the Pareto front of cost against an axis, or raise NoPlanError."""

    def better(variant: Scenario, start: Schedule) -> Schedule:
        return improve(variant, start, budget, _FRONT_EFFORT).schedule

    def work() -> dict[str, Any]:
        return front(serve(scenario.weighted(cost=1), budget)[0].schedule, against, points, better)

    return _on_own_thread(work, budget)


def _on_own_thread[T](work: Callable[[], T], budget: Budget) -> T:
    """Do some work with HiGHS, which refuses a thread where another user chose other options."""
    with ThreadPoolExecutor(1, "plateau_solver") as thread:
        try:
            return thread.submit(work).result()
        except KeyboardInterrupt:
            budget.cancel()
            raise


def _takes_turns(scenario: Scenario) -> bool:
    # A cap on the sum of all bills is no matter for one home.
    return len(scenario.homes) > _FEW_HOMES and scenario.size >= _TURNS_FROM and not scenario.caps


def _is_joint(scenario: Scenario) -> bool:
    return not _takes_turns(scenario) or scenario.size <= _JOINT_UP_TO


def _make_plan(scenario: Scenario, budget: Budget, progress: Progress) -> Plan:
    began = budget.used
    first = scenario.weighted(cost=1) if scenario.goal_programming else scenario
    found, above_habit = _find(first, budget, progress)
    if scenario.goal_programming:
        found = _balance(found.schedule, budget, progress)
    judged = replace(scenario, weights=found.schedule.scenario.weights)
    if _is_joint(scenario):
        schedule = tidy(found.schedule, budget).of(judged)
        short = shortfalls(schedule, budget)
    else:
        schedule = found.schedule.of(judged)
        short = _shortfalls_by_home(schedule, budget)
    return Plan(schedule, found.bound, found.proven, short, above_habit, budget.used - began)


def _find(scenario: Scenario, budget: Budget, progress: Progress) -> tuple[Found, bool]:
    if not _takes_turns(scenario):
        return serve(scenario, budget)
    schedule, above_habit = take_turns(scenario, budget, progress)
    if not _is_joint(scenario):
        return Found(schedule, -np.inf, proven=False), above_habit
    if shortfalls(schedule.of(scenario), Budget(0)):
        # Only a joint model finds the most that can be served.
        return serve(scenario, budget)
    return improve(schedule.scenario, schedule, budget.part(0.4)), above_habit


def _shortfalls_by_home(schedule: Schedule, budget: Budget) -> list[Shortfall]:
    street = Street.of(schedule)
    views = map(street.view, range(len(street.homes)))
    return [short for view in views for short in shortfalls(view, budget)]


def _balance(cheapest: Schedule, budget: Budget, progress: Progress) -> Found:
    """Goal programming: minimise the deviations from the best cost and the best peak.

    Each counts relative to its best. A bill can be near 0, so there its range may stand in.
    """

    def solve(variant: Scenario, start: Schedule) -> Found:
        if _is_joint(variant):
            return improve(variant, start, budget)
        return _find(variant, budget, progress)[0]

    scenario, cost, peak = cheapest.scenario, TERMS["cost"].measure, TERMS["peak"].measure
    lowest = solve(scenario.weighted(peak=1), cheapest).schedule
    scale = max(abs(cost(cheapest)), cost(lowest) - cost(cheapest), scenario.cent)
    return solve(scenario.weighted(cost=1, peak=scale / max(peak(lowest), 0.1)), lowest)
