"""Of the schedules that are equally good, finds the one with the fewest and earliest starts."""

from .budget import Budget
from .formulation import Formulation, cent
from .model import Purpose
from .schedule import Schedule
from .solver import Solver
from .terms import objective

# A limit on nodes, unlike one on time, gives the same answer on every machine.
_NODES = 50


def tidy(schedule: Schedule, budget: Budget) -> Schedule:
    """Return a schedule that is no worse and starts no more often."""
    formulation = Formulation(schedule.scenario, Purpose.FEWEST_STARTS)
    model, tolerance = formulation.model, cent(schedule.scenario)
    worst = objective(schedule) + tolerance * 1e-4
    model.require(formulation.weighted_terms() / tolerance <= worst / tolerance)
    model.problem.setObjective(formulation.untidiness())
    result = Solver(model.problem, budget).solve(
        1e-3, start=formulation.choices(schedule), nodes=_NODES
    )
    if result.values is None:
        return schedule
    found = formulation.read(result.values)
    no_worse = objective(found) <= worst + tolerance * 1e-4 and found.starts <= schedule.starts
    return found if no_worse else schedule
