"""When not every need can be met, decides how much each load gets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from pulp import LpAffineExpression

from .arrays import OFF_KW, Series
from .budget import Budget, NoPlanError
from .formulation import Formulation
from .scenario import Home, Scenario
from .schedule import Schedule
from .solver import Result, Solver

_NODES = 1000
_GAP = 1e-4

# Adds what it needs to a model, and returns what is to be minimised.
type Aim = Callable[[Formulation], LpAffineExpression]


def minimise(formulation: Formulation, aim: LpAffineExpression, budget: Budget) -> Result:
    """Solve a model in which loads may fall short, in at most half of the time that is left."""
    model = formulation.model
    model.problem.setObjective(aim + model.real(0, 0))
    integers = np.array([x.id for x in model.integers], np.intp)
    return Solver(model.problem, budget).branch(integers, _GAP, nodes=_NODES, time_share=0.5)


def ration(scenario: Scenario, budget: Budget) -> Schedule:
    """Return a schedule that serves the most, of a scenario that asks for just that much.

    Limits and ramps come first, then the loads by priority, and last the batteries' charge.
    """
    reached: list[tuple[Aim, float]] = []
    schedule = None
    for aim in _aims(scenario):
        formulation = Formulation(scenario, may_fall_short=True)
        for earlier, value in reached:
            formulation.model.require(earlier(formulation) <= value + 1e-6)
        result = minimise(formulation, aim(formulation), budget)
        if result.values is None:
            break
        reached.append((aim, result.objective))
        schedule = formulation.read(result.values)
    if schedule is None or len(reached) <= _has_soft_rules(scenario):
        raise NoPlanError
    return schedule.of(asking_only_for(schedule))


def _has_soft_rules(scenario: Scenario) -> bool:
    return any(home.battery or home.ramp_kw is not None for home in scenario.homes)


def _aims(scenario: Scenario) -> list[Aim]:
    priorities = {load.priority for home in scenario.homes for load in home.loads} or {0}
    aims = [_unserved(priority) for priority in sorted(priorities, reverse=True)]
    return [_breaches, *aims, _uncharged] if _has_soft_rules(scenario) else aims


def _breaches(formulation: Formulation) -> LpAffineExpression:
    return formulation.model.total(formulation.parts.breaches)


def _uncharged(formulation: Formulation) -> LpAffineExpression:
    batteries = (home.battery for home in formulation.parts.homes)
    return formulation.model.total(battery.lacking_kwh for battery in batteries if battery)


def _unserved(priority: int) -> Aim:
    """Whole runs count first, so one that can never be complete takes nothing from one that can."""

    def aim(formulation: Formulation) -> LpAffineExpression:
        model = formulation.model
        served = [
            decision.served
            for home in formulation.parts.homes
            for load, decision in zip(home.home.loads, home.decisions, strict=True)
            if load.priority == priority
        ]
        complete = [model.binary() for _ in served]
        for share, whole in zip(served, complete, strict=True):
            model.require(share >= whole)
        return -(len(served) + 1) * model.total(complete) - model.sum(served)

    return aim


def asking_only_for(schedule: Schedule) -> Scenario:
    """Return the scenario for which a schedule that falls short is a valid one."""
    scenario = schedule.scenario
    homes = zip(
        scenario.homes, schedule.loads_kw, schedule.grid_kw, schedule.battery_kw, strict=True
    )
    return replace(
        scenario,
        homes=tuple(_reduced(*home, scenario.slot_hours) for home in homes),
        import_limit_kw=np.maximum(scenario.import_limit_kw, schedule.total_kw),
    )


def _reduced(
    home: Home, loads_kw: Series, grid_kw: Series, battery_kw: Series, hours: float
) -> Home:
    loads = tuple(load.reduced_to(kw) for load, kw in zip(home.loads, loads_kw, strict=True))
    ramp, battery = home.ramp_kw, home.battery
    if ramp is not None:
        ramp = np.maximum(ramp, np.abs(np.diff(grid_kw, prepend=grid_kw[0])))
    if battery:
        stored = battery.stored_kwh(battery_kw, hours)
        battery = replace(
            battery,
            min_kwh=min(battery.min_kwh, float(stored.min())),
            end_kwh=min(battery.end_kwh, float(stored[-1]) - OFF_KW / 100),
        )
    limit = np.maximum(home.import_limit_kw, grid_kw)
    return replace(home, loads=loads, ramp_kw=ramp, battery=battery, import_limit_kw=limit)
