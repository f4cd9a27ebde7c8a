"""HiGHS, loaded with one PuLP problem."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
import pulp
from numpy.typing import ArrayLike

from .arrays import Series
from .budget import Budget

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)


@dataclass(frozen=True, eq=False)
class Result:
    """The best solution found, if any, and a value that no solution can beat."""

    values: Series | None
    objective: float
    bound: float

    @property
    def infeasible(self) -> bool:
        return self.bound == np.inf


class Solver:
    """Costs and results are in the problem's units; HiGHS sees them divided by `scale`."""

    def __init__(self, problem: pulp.LpProblem, budget: Budget, scale: float = 1) -> None:
        self._budget = budget
        self._scale = scale
        assert problem.objective is not None
        problem.setObjective(problem.objective / scale)
        pulp.HiGHS(msg=False, threads=1, output_flag=False).buildSolverModel(problem)
        assert problem.solverModel is not None
        self._highs: highspy.Highs = problem.solverModel
        self._has_integers = bool(problem.isMIP())

    def add_columns(self, costs: Sequence[float], rows: Sequence[int]) -> range:
        """Add columns that are fixed at 0, each with a 1 in one row."""
        first, count = self._highs.getNumCol(), len(costs)
        zeros = np.zeros(count)
        self._highs.addCols(
            count,
            np.array(costs) / self._scale,
            zeros,
            zeros,
            count,
            np.arange(count, dtype=np.int32),
            np.array(rows, np.int32),
            np.ones(count),
        )
        return range(first, first + count)

    def set_bounds(self, columns: ArrayLike, least: ArrayLike, most: ArrayLike) -> None:
        indices = np.asarray(columns, np.int32)
        self._highs.changeColsBounds(
            len(indices), indices, np.asarray(least, float), np.asarray(most, float)
        )

    def solve(
        self, gap: float, *, start: Mapping[int, float] | None = None, nodes: int | None = None
    ) -> Result:
        """Search until the solution is within `gap` of the bound, or the budget is spent."""
        highs = self._highs
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", gap / self._scale)
        highs.setOptionValue("mip_max_nodes", nodes or highspy.kHighsIInf)
        highs.setOptionValue("time_limit", self._budget.left)
        if start:
            highs.setSolution(
                len(start), np.array(list(start), np.int32), np.array(list(start.values()), float)
            )
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in _INFEASIBLE:
            return Result(None, np.inf, np.inf)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Result(None, np.inf, -np.inf)
        objective = info.objective_function_value * self._scale
        if self._has_integers:
            bound = info.mip_dual_bound * self._scale
        else:
            bound = objective if status == _Status.kOptimal else -np.inf
        return Result(np.array(highs.getSolution().col_value), objective, bound)
