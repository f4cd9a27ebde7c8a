"""Rows reach HiGHS directly, and are the same rows that PuLP gets on request."""

import numpy as np
import pulp
import pytest

from custom_components.plateau.planner import Budget
from custom_components.plateau.planner.model.builder import Model
from custom_components.plateau.planner.model.highs import Solver


@pytest.mark.parametrize("through_pulp", [False, True])
def test_rows_mean_the_same_however_they_are_added_and_loaded(through_pulp):
    model = Model(elastic=False)
    x, y, z = model.add_series(3, 0, 10, name="x(%s)")
    assert model.add_row([(x, 1), (y, 1), (x, 1)], ">=", 8) == 0
    assert model.problem.numConstraints() == 1
    assert model.add_constraint(x + 1 <= 4) == 1
    assert model.add_row([(z, 1), (y, -2), (x, 0)], "==", 1) == 2
    model.minimise(x + y + z + 5)
    solution = Solver(model.problem if through_pulp else model, Budget(), 0.01).relax()
    assert (solution.values, solution.objective) == (pytest.approx([3, 2, 5]), pytest.approx(15))
    assert [row.name for row in model.problem.constraints()] == ["row", "row#2", "row#3"]


@pytest.mark.parametrize(("coefficient", "rhs"), [(np.nan, 1), (np.inf, 1), (1, np.nan)])
def test_a_row_that_is_not_finite_is_refused(coefficient, rhs):
    model = Model(elastic=False)
    x = model.add_continuous()
    model.add_row([(x, coefficient)], "<=", rhs)
    model.minimise(model.total([x]))
    with pytest.raises(pulp.PulpSolverError, match="out of range"):
        Solver(model, Budget())
