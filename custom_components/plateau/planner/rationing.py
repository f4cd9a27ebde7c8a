"""When not every need can be met, decides how much each load gets."""

from dataclasses import replace

from .budget import Budget, NoPlanError
from .formulation import Formulation
from .model import Purpose
from .scenario import Scenario
from .schedule import Schedule
from .solver import Solver


def ration(scenario: Scenario, budget: Budget) -> Schedule:
    """Return a schedule that serves the most, of a scenario that asks for just that much.

    Whole runs count before parts of runs, so a load that can never be complete takes nothing
    from one that can.
    """
    formulation = Formulation(scenario, Purpose.MOST_SERVED)
    model, decisions = formulation.model, formulation.parts.decisions
    complete = [model.binary() for _ in decisions]
    for decision, whole in zip(decisions, complete, strict=True):
        model.require(decision.served >= whole)
    served = model.sum(decision.served for decision in decisions)
    model.problem.setObjective(-(len(decisions) + 1) * model.total(complete) - served)
    result = Solver(model.problem, budget).solve(1e-4)
    if result.values is None:
        raise NoPlanError
    loads_kw = formulation.read(result.values).loads_kw
    homes = tuple(
        replace(
            home, loads=tuple(load.reduced_to(kw) for load, kw in zip(home.loads, kws, strict=True))
        )
        for home, kws in zip(scenario.homes, loads_kw, strict=True)
    )
    return Schedule(replace(scenario, homes=homes), loads_kw)
