"""A greedy plan that needs no solver."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..model.loads.base import Load
from ..model.loads.flexible import Flexible
from ..model.loads.interruptible import Interruptible
from ..plan import Plan, Shortfall
from ..scenario import Home, Scenario
from ..schedule import Schedule
from .local_search import LocalSearch
from .marginal_cost import Perturbation

_SHARE_KEPT, _MOST_CUTS = 0.9, 12


def greedy_plan(scenario: Scenario) -> Plan:
    """Put each load in turn where it is cheapest, those with the least choice first.

    Storage stays idle. A load that breaks a rule wherever it goes is left out.
    """
    local = LocalSearch(Schedule.idle(scenario))
    loads, shortfalls = local.loads, []
    order = sorted(local.groups, key=lambda x: (-loads[x[0]].priority, loads[x[0]].allowed.sum()))
    for group in order:
        before, violation = local.snapshot(), local.violation()
        placed = local.insert(group, Perturbation(ceiling_kw=local.ceiling(group)))
        if not placed or local.violation() > violation:
            local.restore(before)
            home, left_out = scenario.homes[local.home_of[group[0]]].name, [loads[i] for i in group]
            shortfalls += [Shortfall(home, x.name, x.need, x.unit, "unknown") for x in left_out]
    return Plan(local.schedule(), -np.inf, shortfalls, False, 0.0)


def greedy_plan_of_what_fits(scenario: Scenario) -> Plan:
    """Return a greedy plan in which a load that can pause gets less, rather than nothing."""
    plan = whole = greedy_plan(scenario)
    loads = (load for home in scenario.homes for load in home.loads)
    divisible = {x.name for x in loads if isinstance(x, Flexible | Interruptible)}
    for _ in range(_MOST_CUTS):
        if not (left_out := {x.load for x in plan.shortfalls} & divisible):
            break
        scenario = scenario.with_homes(partial(_with_less, left_out))
        plan = greedy_plan(scenario)
    return replace(plan, shortfalls=whole.shortfalls)


def _with_less(names: set[str], home: Home) -> Home:
    def cut(load: Load) -> Load:
        kw = load.allowed * load.peak_kw
        share = np.cumsum(kw) / max(kw.sum(), 1e-9) * load.received(kw) / load.need
        return load.reduced_to(kw * (share <= _SHARE_KEPT))

    return replace(home, loads=tuple(cut(x) if x.name in names else x for x in home.loads))
