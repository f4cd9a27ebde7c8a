"""Finds the best schedule of a scenario whose needs can all be met."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .budget import Budget
from .formulation import Formulation, cent
from .model import Purpose
from .scenario import Scenario
from .schedule import Schedule
from .solver import Solver
from .terms import objective

# Beyond the last cent, this share of the objective is not worth the time either.
_RELATIVE_GAP = 0.002


@dataclass(frozen=True)
class Found:
    """A schedule, an objective that none can beat, and whether the two are close."""

    schedule: Schedule
    bound: float
    proven: bool


def search(scenario: Scenario, budget: Budget, start: Schedule | None = None) -> Found | None:
    """Return the best schedule found, or None if there is none or time ran out."""
    formulation = Formulation(scenario, Purpose.BEST_PLAN)
    model, tolerance = formulation.model, cent(scenario)
    model.problem.setObjective(formulation.weighted_terms())
    solver = Solver(model.problem, budget, tolerance)
    best, bound = start, -np.inf
    while True:
        result = solver.solve(tolerance / 2, start=formulation.choices(best) if best else None)
        if result.values is None:
            break
        bound = max(bound, result.bound)
        found = formulation.read(result.values)
        best = found if best is None else min(best, found, key=objective)
        tolerance = max(tolerance, _RELATIVE_GAP * abs(objective(best)))
        if objective(best) - bound <= tolerance:
            return Found(best, bound, proven=True)
        if not [1 for refine in model.refiners if refine(solver, result.values, tolerance / 4)]:
            break
    return Found(best, bound, proven=False) if best else None
