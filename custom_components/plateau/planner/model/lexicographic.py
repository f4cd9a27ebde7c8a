"""When not every need can be met, decides how much each load gets, one objective at a time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pulp import LpAffineExpression

from ..arrays import Series
from ..budget import Budget, NoPlanError
from ..scenario import Home, Scenario
from ..schedule import Schedule
from .formulation import Formulation
from .highs import Solution, Solver

_NODES = 1000
_GAP = 1e-4

# Adds what it needs to a model, and returns what is to be minimised.
type Objective = Callable[[Formulation], LpAffineExpression]


def minimise(formulation: Formulation, objective: LpAffineExpression, budget: Budget) -> Solution:
    """Solve an elastic model, in at most half of the time that is left."""
    model = formulation.model
    model.minimise(objective + model.add_continuous(0, 0, name="zero"))
    return Solver(model, budget).branch(model.integer_columns, _GAP, nodes=_NODES, time_share=0.5)


def serve_most(scenario: Scenario, budget: Budget) -> Schedule:
    """Return a schedule that serves the most, of a scenario that asks for just that much.

    Limits and ramps come first, then the loads by priority, and last what storage holds.
    """
    reached: list[tuple[Objective, float]] = []
    schedule = None
    for objective in _objectives(scenario):
        formulation = Formulation(scenario, elastic=True)
        for earlier, value in reached:
            as_good = earlier(formulation) <= value + 1e-6
            formulation.model.add_constraint(as_good, "earlier_objective")
        result = minimise(formulation, objective(formulation), budget)
        if result.values is None:
            break
        reached.append((objective, result.objective))
        schedule = formulation.read(result.values)
    if schedule is None or len(reached) <= _has_soft_rules(scenario):
        raise NoPlanError
    return schedule.of(reduced_scenario(schedule))


def _has_soft_rules(scenario: Scenario) -> bool:
    return any(home.storage or home.ramp_kw is not None for home in scenario.homes)


def _objectives(scenario: Scenario) -> list[Objective]:
    priorities = {load.priority for home in scenario.homes for load in home.loads} or {0}
    objectives = [_unserved(priority) for priority in sorted(priorities, reverse=True)]
    return [_slacks, *objectives, _lacking] if _has_soft_rules(scenario) else objectives


def _slacks(formulation: Formulation) -> LpAffineExpression:
    return formulation.model.total(formulation.variables.slacks)


def _lacking(formulation: Formulation) -> LpAffineExpression:
    return formulation.model.sum(device.lacking for device in formulation.variables.storage)


def _unserved(priority: int) -> Objective:
    """Whole runs count first, so one that can never be complete takes nothing from one that can."""

    def objective(formulation: Formulation) -> LpAffineExpression:
        model, homes = formulation.model, formulation.scenario.homes
        loads = (load for home in homes for load in home.loads)
        pairs = zip(loads, formulation.variables.loads, strict=True)
        served = [variables.served for load, variables in pairs if load.priority == priority]
        complete = [model.add_binary(name="complete") for _ in served]
        for share, whole in zip(served, complete, strict=True):
            model.add_constraint(share >= whole, "served_if_complete")
        return -(len(served) + 1) * model.total(complete) - model.sum(served)

    return objective


def reduced_scenario(schedule: Schedule) -> Scenario:
    """Return the scenario for which a schedule that falls short is a valid one."""
    scenario = schedule.scenario
    powers = schedule.loads_kw, schedule.grid_kw, schedule.storage_kw
    homes = zip(scenario.homes, *powers, strict=True)
    return replace(
        scenario,
        homes=tuple(_reduced(*home, scenario.slot_hours) for home in homes),
        import_limit_kw=np.maximum(scenario.import_limit_kw, schedule.total_kw),
    )


def _reduced(
    home: Home, loads_kw: Series, grid_kw: Series, storage_kw: Series, hours: float
) -> Home:
    loads = tuple(load.reduced_to(kw) for load, kw in zip(home.loads, loads_kw, strict=True))
    storage = tuple(x.reduced_to(kw, hours) for x, kw in zip(home.storage, storage_kw, strict=True))
    if (ramp := home.ramp_kw) is not None:
        ramp = np.maximum(ramp, np.abs(np.diff(grid_kw, prepend=grid_kw[0])))
    limit = np.maximum(home.import_limit_kw, grid_kw)
    return replace(home, loads=loads, ramp_kw=ramp, storage=storage, import_limit_kw=limit)
