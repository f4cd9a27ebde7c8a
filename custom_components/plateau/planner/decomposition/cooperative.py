"""One home among others: it spends its allowance where that flattens their total the most."""

from dataclasses import replace

from ..arrays import Series
from ..budget import Budget, NoPlanError
from ..heuristics.local_search import LocalSearch
from ..heuristics.search import search
from ..heuristics.tie_breaking import break_ties
from ..model.lexicographic import reduced_scenario
from ..plan import Plan
from ..scenario import Scenario
from ..schedule import Schedule

_EFFORT = 0.4
# How many times over its own costs count, from pass to pass.
_COST_WEIGHTS = (1000, 100, 30, 15, 8, 4, 2, 1)


def among(scenario: Scenario, others_kw: Series, weight: float) -> Scenario:
    """Return the scenario that also flattens its own curve plus that of others.

    Two squares of one curve add up to one square, so this needs no term of its own.
    """
    own = scenario.weights["flatness"]
    mean_kw = (own * scenario.others_kw + weight * others_kw) / (own + weight)
    weights = {**scenario.weights, "flatness": own + weight}
    return replace(scenario, weights=weights, others_kw=mean_kw)


def plan_cooperatively(scenario: Scenario, own: Plan | None, budget: Budget) -> Plan:
    """Return the best plan under the scenario's caps, or raise NoPlanError."""
    began, start = budget.used, None
    if own:
        if own.shortfalls or own.notes:
            scenario = reduced_scenario(own.schedule.of(scenario))
        start = _cost_weight_sweep(own.schedule.of(scenario))
    if (found := search(scenario, budget, start, _EFFORT)) is None:
        raise NoPlanError
    schedule, seconds = break_ties(found.schedule, budget), budget.used - began
    if own is None:
        return Plan(schedule, found.bound, [], False, seconds)
    return replace(own, schedule=schedule, bound=found.bound, seconds=own.seconds + seconds)


def _cost_weight_sweep(schedule: Schedule) -> Schedule:
    """Make the free moves first, then ever dearer ones while the caps allow.

    The search sees a cap only once a move has broken it, and so misses the cheap moves.
    """
    scenario = schedule.scenario
    for factor in _COST_WEIGHTS:
        dearer = {term: scenario.weights[term] * factor for term in ("cost", "comfort")}
        local = LocalSearch(schedule.of(replace(scenario, weights={**scenario.weights, **dearer})))
        value = local.value()
        for group in local.groups:
            before = local.snapshot()
            if local.reinsert_each([group]) and (moved := local.value()) < value:
                value = moved
            else:
                local.restore(before)
        schedule = local.schedule()
    return schedule.of(scenario)
