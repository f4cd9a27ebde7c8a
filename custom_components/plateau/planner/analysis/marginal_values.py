"""What one more kWh is worth in a plan: at the meter, and in each storage device."""

from typing import NamedTuple

import numpy as np

from ..arrays import Series
from ..budget import Budget
from ..model.formulation import Formulation
from ..model.highs import Solver
from ..schedule import Schedule

_REFINEMENTS = 3


class StoredValue(NamedTuple):
    """The prices per kWh under which a device would rather hold, and would rather charge."""

    holding: Series
    charging: Series


class MarginalValues(NamedTuple):
    """The first home's multipliers, per kWh in each slot and in the objective's units."""

    grid: Series
    storage: dict[str, StoredValue]


def marginal_values(schedule: Schedule, budget: Budget) -> MarginalValues | None:
    """Return them with every load on and off as planned, or None if the LP cannot tell."""
    scenario, hours = schedule.scenario, schedule.scenario.slot_hours
    (formulation := Formulation(scenario)).minimise_objective()
    model, home = formulation.model, formulation.variables.homes[0]
    solver = Solver(model, budget, scenario.abs_gap)
    choices = formulation.choices(schedule)
    # Only binaries are fixed: with its power steps fixed too, a car's multiplier means nothing.
    held = ~np.isnan(choices) & np.array([x.upBound == 1 for x in model.integers], bool)
    solver.set_bounds(model.integer_columns[held], choices[held], choices[held])
    for refinement in range(_REFINEMENTS + 1):
        if (values := solver.relax().values) is None:
            return None
        if refinement == _REFINEMENTS or not model.refine(solver, values, scenario.abs_gap):
            break
    duals, storage = solver.duals(), {}
    for device, variables in zip(home.home.storage, home.storage, strict=True):
        if curve := variables.bid_curve(duals, scenario.weights["cost"]):
            holding, charging = curve.bids[0], curve.bids[-1]
            storage[device.name] = StoredValue(holding.price / hours, charging.price / hours)
    return MarginalValues(-duals[home.grid.rows] / hours, storage)
