"""Plans a scenario."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from .analysis.infeasibility import shortfalls
from .analysis.marginal_values import MarginalValues, marginal_values
from .analysis.pareto import pareto_front
from .budget import Budget
from .decomposition.block_coordinate import Progress, block_coordinate_descent
from .decomposition.community import Community
from .decomposition.cooperative import plan_cooperatively
from .feasibility import Method, improve, matheuristic, serve
from .heuristics.tie_breaking import break_ties
from .model.exact import solve_exactly
from .model.lexicographic import reduced_scenario
from .model.terms import TERMS
from .plan import Plan
from .scenario import Scenario
from .schedule import Bounded, Schedule

# Several solves make one front, and each starts from the one before.
_FRONT_EFFORT = 0.4
# In slots times loads. From the first size on, homes take turns. Up to the second, one joint
# model is still quick enough to improve on that and to prove how good it is.
_DECOMPOSED_FROM = 8_000
_JOINT_UP_TO = 16_000
_FEW_HOMES = 4


def make_plan(
    scenario: Scenario,
    budget: Budget | None = None,
    progress: Progress = lambda _: None,
    *,
    exact: bool = False,
) -> Plan:
    """Return the best plan found within the budget, or raise NoPlanError.

    With `exact`, HiGHS solves the whole MILP and no heuristic plays a part.
    """
    budget = budget or Budget()
    planner = _Planner(budget, progress, solve_exactly if exact else matheuristic())
    return _on_own_thread(lambda: planner.plan(scenario), budget)


def plan_among_others(scenario: Scenario, own: Plan | None, budget: Budget) -> Plan:
    """Return the best plan of one home under its caps, or raise NoPlanError.

    `own` is its plan without the others. It is the start, and says how much can be served.
    """
    return _on_own_thread(lambda: plan_cooperatively(scenario, own, budget), budget)


def find_marginal_values(plan: Plan, budget: Budget) -> MarginalValues | None:
    """Return what one more kWh is worth in the plan of one home, if that can be told."""
    falls_short = plan.shortfalls or plan.notes
    scenario = reduced_scenario(plan.schedule) if falls_short else plan.schedule.scenario
    return _on_own_thread(lambda: marginal_values(plan.schedule.of(scenario), budget), budget)


def make_front(scenario: Scenario, against: str, points: int, budget: Budget) -> dict[str, Any]:
    """Return the Pareto front of cost against an axis, or raise NoPlanError."""

    def better(variant: Scenario, start: Schedule) -> Schedule:
        return improve(variant, start, budget, _FRONT_EFFORT).schedule

    def work() -> dict[str, Any]:
        cheapest, _ = serve(scenario.weighted(cost=1), budget)
        return pareto_front(cheapest.schedule, against, points, better)

    return _on_own_thread(work, budget)


def _on_own_thread[T](work: Callable[[], T], budget: Budget) -> T:
    """Do some work with HiGHS, which refuses a thread where another user chose other options."""
    with ThreadPoolExecutor(1, "plateau_solver") as thread:
        try:
            return thread.submit(work).result()
        except KeyboardInterrupt:
            budget.cancel()
            raise


class _Planner:
    """One run of the planner, by a joint model or by decomposition."""

    def __init__(self, budget: Budget, progress: Progress, method: Method) -> None:
        self._budget = budget
        self._progress = progress
        self._method = method
        self._exact = method is solve_exactly

    def plan(self, scenario: Scenario) -> Plan:
        budget, began = self._budget, self._budget.used
        first = scenario.weighted(cost=1) if scenario.goal_programming else scenario
        found, above_baseline = self._find(first)
        if scenario.goal_programming:
            found = self._balance(found.schedule)
        solved = found.schedule.scenario
        judged = replace(scenario, weights=solved.weights, abs_gap=solved.abs_gap)
        schedule = found.schedule
        if self._is_joint(scenario):
            schedule = (schedule if self._exact else break_ties(schedule, budget)).of(judged)
            short = shortfalls(schedule, budget)
        else:
            schedule = schedule.of(judged)
            subproblems = map(Community.of(schedule).subproblem, range(len(scenario.homes)))
            short = [x for subproblem in subproblems for x in shortfalls(subproblem, budget)]
        return Plan(schedule, found.bound, short, above_baseline, budget.used - began)

    def _decomposes(self, scenario: Scenario) -> bool:
        large = len(scenario.homes) > _FEW_HOMES and scenario.size >= _DECOMPOSED_FROM
        # A cap on the sum of all bills is no matter for one home.
        return large and not scenario.caps and not self._exact

    def _is_joint(self, scenario: Scenario) -> bool:
        return not self._decomposes(scenario) or scenario.size <= _JOINT_UP_TO

    def _find(self, scenario: Scenario) -> tuple[Bounded, bool]:
        budget = self._budget
        if not self._decomposes(scenario):
            return serve(scenario, budget, method=self._method)
        schedule, above_baseline = block_coordinate_descent(scenario, budget, self._progress)
        if not self._is_joint(scenario):
            return Bounded(schedule, -np.inf), above_baseline
        if shortfalls(schedule.of(scenario), Budget(0)):
            # Only a joint model finds the most that can be served.
            return serve(scenario, budget)
        return improve(schedule.scenario, schedule, budget.part(0.4)), above_baseline

    def _balance(self, cheapest: Schedule) -> Bounded:
        """Goal programming: minimise the deviations from the best cost and the best peak.

        Each counts relative to its best. A bill can be near 0, so there its range may stand in.
        """

        def solve(variant: Scenario, start: Schedule) -> Bounded:
            if self._is_joint(variant):
                return improve(variant, start, self._budget, method=self._method)
            return self._find(variant)[0]

        scenario, cost, peak = cheapest.scenario, TERMS["cost"].value, TERMS["peak"].value
        lowest = solve(scenario.weighted(peak=1), cheapest).schedule
        scale = max(abs(cost(cheapest)), cost(lowest) - cost(cheapest), scenario.abs_gap)
        return solve(scenario.weighted(cost=1, peak=scale / max(peak(lowest), 0.1)), lowest)
