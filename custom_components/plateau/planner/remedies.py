"""Says why a load falls short, and what would fix it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .arrays import OFF_KW, slots_of
from .budget import Budget
from .formulation import Formulation
from .plan import Shortfall
from .rationing import minimise
from .scenario import Scenario
from .schedule import Schedule

# Each costs a solve.
_MOST_DIAGNOSED = 10


def shortfalls(schedule: Schedule, budget: Budget) -> list[Shortfall]:
    """Return the loads that get less than they need."""
    scenario = schedule.scenario
    loads = [(home, load) for home in scenario.homes for load in home.loads]
    missing = [
        load.need - load.received(kw)
        for (_, load), kw in zip(loads, np.concatenate(schedule.loads_kw), strict=True)
    ]
    whole = [row for row, amount in enumerate(missing) if amount <= 10 * OFF_KW]
    found: list[Shortfall] = []
    for row in sorted(set(range(len(loads))) - set(whole)):
        home, load = loads[row]
        short = Shortfall(home.name, load.name, round(missing[row], 4), load.unit, "rules")
        if load.slots_lacking:
            short = replace(short, reason="window", more_slots=load.slots_lacking)
        elif len(found) >= _MOST_DIAGNOSED or not budget.left:
            short = replace(short, reason="unknown")
        elif (more_kw := _more_power_for(scenario, [*whole, row], budget)) is not None:
            short = replace(
                short, reason="limit" if more_kw else "unknown", more_kw=more_kw or None
            )
        found.append(short)
    return found


def _more_power_for(scenario: Scenario, rows: list[int], budget: Budget) -> float | None:
    """Return the least rise of the limits that serves these loads whole; 0 if time ran out."""
    unlimited = np.full(scenario.slots, np.inf)
    loose = scenario.with_homes(lambda home: replace(home, import_limit_kw=unlimited))
    formulation = Formulation(replace(loose, import_limit_kw=unlimited), may_fall_short=True)
    model, parts = formulation.model, formulation.parts
    rise = model.real()
    limited = [
        (p.grid, h.import_limit_kw) for p, h in zip(parts.homes, scenario.homes, strict=True)
    ]
    for curve, limit in [*limited, (parts.total, scenario.import_limit_kw)]:
        for slot in slots_of(np.isfinite(limit) & (curve.most > curve.least)):
            kw, least, most = curve.kw[slot], float(curve.least[slot]), float(curve.most[slot])
            if (over := least - float(limit[slot])) <= 0:
                model.require(kw - rise <= float(limit[slot]))
                continue
            # The base load is over the limit here, which matters only if a load joins it.
            joined = model.binary()
            model.require(kw - (most - least) * joined <= least)
            model.require(kw - rise + over * joined <= least)
    for row in rows:
        model.require(parts.decisions[row].served >= 1)
    result = minimise(formulation, model.total([rise]), budget)
    if result.values is None:
        return None if result.bound == np.inf else 0
    return math.ceil(result.objective * 100 - 1e-4) / 100 or None
