"""HiGHS, loaded with one model."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, chain, count

import highspy
import numpy as np
import pulp
from numpy.typing import ArrayLike

from ..arrays import Indices, Series
from ..budget import Budget
from .builder import Model, Row

_Status = highspy.HighsModelStatus
_NOTHING_BETTER = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
# What setting up a re-solve costs, in simplex iterations.
_OVERHEAD = 25
_DEVEX = 1


@dataclass(frozen=True, eq=False)
class Solution:
    """The best solution found, if any, and a value that no solution can beat."""

    values: Series | None
    objective: float
    bound: float


def _new_highs(**options: bool | float | str) -> highspy.Highs:
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs


def _load(highs: highspy.Highs, model: Model | pulp.LpProblem, scale: float) -> None:
    """Give HiGHS a model's LP relaxation."""
    if isinstance(model, Model):
        columns, rows = model.columns, model.rows
    else:
        columns, rows = model.variables(), [Row.of(x) for x in model.constraints()]
    assert model.objective is not None
    objective, costs = model.objective / scale, np.zeros(len(columns))
    for variable, cost in objective.items():
        costs[variable.id] = cost
    lower, upper = np.array([[x.lowBound for x in columns], [x.upBound for x in columns]], float)
    entries, none = [row.coefficients for row in rows], np.zeros(0, np.int32)
    starts = np.array([0, *accumulate(map(len, entries))], np.int32)
    values = np.fromiter(chain.from_iterable(map(dict.values, entries)), float)
    indices = np.fromiter(chain.from_iterable(entries), np.int32)
    row_lower = np.array([-np.inf if row.sense == "<=" else row.rhs for row in rows], float)
    row_upper = np.array([np.inf if row.sense == ">=" else row.rhs for row in rows], float)
    statuses = (
        highs.addCols(len(columns), costs, lower, upper, 0, none, none, np.zeros(0)),
        highs.addRows(len(rows), row_lower, row_upper, len(values), starts[:-1], indices, values),
        highs.changeObjectiveOffset(objective.constant),
    )
    if highspy.HighsStatus.kError in statuses or not np.isfinite(values).all():
        raise pulp.PulpSolverError("HiGHS: the model has a number that is out of range")


class Solver:
    """An LP that is kept in HiGHS between solves, and can be handed to its branch and bound.

    Costs and results are in the problem's units; HiGHS sees them divided by `scale`.
    `work` counts effort in a way that is the same on every machine.
    """

    def __init__(
        self,
        problem: Model | pulp.LpProblem,
        budget: Budget,
        scale: float = 1,
        *,
        presolve: bool = False,
    ) -> None:
        self._budget = budget
        self.work = 0.0
        self._scale = scale
        self._highs = _new_highs(presolve="on" if presolve else "off")
        _load(self._highs, problem, scale)

    def add_columns(self, costs: Sequence[float], rows: Sequence[int]) -> range:
        """Add columns that are fixed at 0, each with a 1 in one row."""
        # Steepest-edge weights would be worked out anew after each addition.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        first, size = self._highs.getNumCol(), len(costs)
        scaled, zeros = np.array(costs) / self._scale, np.zeros(size)
        starts, indices = np.arange(size, dtype=np.int32), np.array(rows, np.int32)
        self._highs.addCols(size, scaled, zeros, zeros, size, starts, indices, np.ones(size))
        return range(first, first + size)

    def set_bounds(self, columns: ArrayLike, least: ArrayLike, most: ArrayLike) -> None:
        indices = np.asarray(columns, np.int32)
        lower, upper = np.asarray(least, float), np.asarray(most, float)
        self._highs.changeColsBounds(len(indices), indices, lower, upper)

    @contextmanager
    def fixing(self, values: Sequence[tuple[pulp.LpVariable, float]]) -> Iterator[None]:
        """Hold some continuous variables at these values for a while."""
        columns, fixed = [x.id for x, _ in values], [value for _, value in values]
        self.set_bounds(columns, fixed, fixed)
        try:
            yield
        finally:
            lower, upper = [x.lowBound for x, _ in values], [x.upBound for x, _ in values]
            self.set_bounds(columns, lower, upper)

    def relax(self, cutoff: float = np.inf) -> Solution:
        """Solve the LP from the last basis, giving up once it cannot get under the cutoff."""
        highs = self._highs
        if not (seconds := self._budget.left):
            return Solution(None, np.inf, -np.inf)
        highs.setOptionValue("objective_bound", cutoff / self._scale)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        status = highs.getModelStatus()
        iterations = highs.getInfoValue("simplex_iteration_count")[1]
        self.work += (iterations + _OVERHEAD) * (highs.getNumRow() + highs.getNumCol() + 300) / 1000
        if status != _Status.kOptimal:
            return Solution(None, np.inf, cutoff if status in _NOTHING_BETTER else -np.inf)
        objective = highs.getObjectiveValue() * self._scale
        if objective >= cutoff:
            return Solution(None, np.inf, objective)
        return Solution(np.array(highs.getSolution().col_value), objective, objective)

    def reduced_costs(self) -> Series:
        """Return the least that moving each column by 1 adds to the last LP's objective."""
        return np.array(self._highs.getSolution().col_dual) * self._scale

    def duals(self) -> Series:
        """Return what raising each row's right-hand side by 1 adds to the last LP's objective."""
        return np.array(self._highs.getSolution().row_dual) * self._scale

    def branch(
        self,
        integers: Indices,
        gap: float,
        *,
        nodes: int,
        start: Series | None = None,
        time_share: float = 1,
        relative_gap: float = 0,
        checks: float = np.inf,
    ) -> Solution:
        """Let HiGHS search until it is within a gap, or out of nodes or time.

        `start` has a value for each integer, or NaN where HiGHS is to find one. `checks` limits
        how often it may ask whether to stop, which counts its work at the root too.
        """
        options: dict[str, bool | int | float] = {
            "mip_rel_gap": float(relative_gap),
            "mip_abs_gap": gap / self._scale,
            "mip_max_nodes": nodes,
            "time_limit": self._budget.left * time_share,
        }
        if checks < np.inf:
            # Each can run long between two checks.
            options["mip_heuristic_run_feasibility_jump"] = False
            options["mip_heuristic_run_root_reduced_cost"] = False
        highs = _new_highs(**options)
        highs.passModel(self._highs.getLp())
        columns = integers.astype(np.int32)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        checked = count()
        # So that a shutdown need not wait for the time limit.
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(not self._budget.left or next(checked) > checks)
        )
        if start is not None:
            known = ~np.isnan(start)
            highs.setSolution(int(known.sum()), columns[known], start[known].tolist())
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in _NOTHING_BETTER:
            return Solution(None, np.inf, np.inf)
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return Solution(None, np.inf, -np.inf)
        objective = info.objective_function_value * self._scale
        if len(columns):
            bound = info.mip_dual_bound * self._scale
        else:
            bound = objective if status == _Status.kOptimal else -np.inf
        return Solution(np.array(highs.getSolution().col_value), objective, bound)
