"""The whole MILP, left to HiGHS or written to a file."""

from pathlib import Path

import numpy as np

from ..analysis.baseline import under_baseline_peak
from ..budget import Budget
from ..scenario import Scenario
from ..schedule import Bounded, Schedule
from .formulation import Formulation
from .highs import Solver

_ALL_NODES = 2**31 - 1
_ROOT_REFINEMENTS = 30
# Of the time that is left, where an approximation may have to be refined and solved again.
_SHARE_WITH_REFINERS = 0.7


def solve_exactly(
    scenario: Scenario, budget: Budget, start: Schedule | None = None
) -> Bounded | None:
    """Return the best schedule that branch and bound finds, if any. `start` must be valid."""
    formulation = Formulation(scenario, exact=True)
    overstated, model = formulation.minimise_objective(), formulation.model
    solver, integers = Solver(model, budget, scenario.abs_gap), model.integer_columns
    for _ in range(_ROOT_REFINEMENTS * bool(model.refiners)):
        root = solver.relax()
        if root.values is None or not model.refine(solver, root.values, scenario.abs_gap / 4):
            break
    best, bound = start, -np.inf
    choices = formulation.choices(start) if start else None
    while budget.left:
        solution = solver.branch(
            integers,
            scenario.abs_gap / 2,
            nodes=_ALL_NODES,
            start=choices,
            time_share=_SHARE_WITH_REFINERS if model.refiners else 1,
            relative_gap=(scenario.gap or 0) / 2,
        )
        if solution.values is None:
            break
        bound, found = max(bound, solution.bound - overstated), formulation.read(solution.values)
        if best is None or found.objective < best.objective:
            best, choices = found, solution.values[integers].round()
        if not model.refine(solver, solution.values, scenario.abs_gap / 4):
            break
    return Bounded(best, min(bound, best.objective)) if best else None


def write_model(scenario: Scenario, path: Path) -> None:
    """Write the MILP as MPS if the name ends in `.mps`, and else as LP."""
    # First, so that a bad path is refused at once and with its cause.
    path.write_bytes(b"")
    formulation = Formulation(scenario.with_homes(under_baseline_peak), exact=True)
    formulation.minimise_objective()
    model = formulation.model
    objective = model.objective
    assert objective is not None
    # Not every reader takes a constant in the objective.
    constant = model.add_continuous(1, 1, name="constant") * objective.constant
    model.minimise(objective - objective.constant + constant)
    if path.suffix.lower() == ".mps":
        model.problem.writeMPS(str(path))
    else:
        model.problem.writeLP(str(path))
