"""Finds the best schedule that serves the most, whether or not every need can be met."""

from dataclasses import replace

import numpy as np

from .budget import Budget
from .habits import under_habit_peak
from .rationing import ration
from .scenario import Scenario
from .schedule import Schedule
from .search import Found, search


def serve(scenario: Scenario, budget: Budget, effort: float = 1) -> tuple[Found, bool]:
    """Return the best way to serve the most, and whether that took passing a habitual peak."""
    capped = any(home.below_habit_peak for home in scenario.homes)

    def under_habit(scenario: Scenario) -> Found | None:
        return search(scenario.with_homes(under_habit_peak), budget, None, effort)

    if capped and (found := under_habit(scenario)):
        return found, False
    if found := search(scenario, budget, None, effort):
        return found, capped
    if scenario.most_cost is not None or scenario.most_cost_and_comfort is not None:
        # Needs come before a cap on what they cost.
        return serve(replace(scenario, most_cost=None, most_cost_and_comfort=None), budget, effort)
    rationed = ration(scenario, budget)
    if capped and (found := under_habit(rationed.scenario)):
        return found, False
    return improve(rationed.scenario, rationed, budget, effort), capped


def improve(scenario: Scenario, start: Schedule, budget: Budget, effort: float = 1) -> Found:
    """Return a schedule that is no worse than a valid one."""
    start = start.of(scenario)
    return search(scenario, budget, start, effort) or Found(start, -np.inf, proven=False)
