"""Says why a load falls short, and what would fix it."""

import math
from dataclasses import replace

import numpy as np

from ..arrays import OFF_KW, slots_of
from ..budget import Budget
from ..model.formulation import Formulation
from ..model.lexicographic import minimise
from ..plan import Shortfall
from ..scenario import Scenario
from ..schedule import Schedule

# Each costs a solve.
_MOST_DIAGNOSED = 10


def shortfalls(schedule: Schedule, budget: Budget) -> list[Shortfall]:
    """Return the loads that get less than they need."""
    scenario = schedule.scenario
    loads = [(home, load) for home in scenario.homes for load in home.loads]
    missing = [load.need - load.received(kw) for load, kw in schedule.each_load()]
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
            reason = "limit" if more_kw else "unknown"
            short = replace(short, reason=reason, more_kw=more_kw or None)
        found.append(short)
    return found


def _more_power_for(scenario: Scenario, rows: list[int], budget: Budget) -> float | None:
    """Return the least rise of the limits that serves these loads whole; 0 if time ran out."""
    unlimited = np.full(scenario.slots, np.inf)
    loose = scenario.with_homes(lambda home: replace(home, import_limit_kw=unlimited))
    formulation = Formulation(replace(loose, import_limit_kw=unlimited), elastic=True)
    model, variables, homes = formulation.model, formulation.variables, scenario.homes
    rise = model.add_continuous(name="limit_rise")
    limited = [(x.grid, h.import_limit_kw) for x, h in zip(variables.homes, homes, strict=True)]
    for balance, limit in [*limited, (variables.total, scenario.import_limit_kw)]:
        for slot in slots_of(np.isfinite(limit) & (balance.most > balance.least)):
            kw, name = balance.kw[slot], balance.name
            least, most = float(balance.least[slot]), float(balance.most[slot])
            if (over := least - float(limit[slot])) <= 0:
                model.add_constraint(kw - rise <= float(limit[slot]), f"{name}_limit({slot})")
                continue
            # The base load is over the limit here, which matters only if a load joins it.
            joined = model.add_binary(name=f"{name}_loaded({slot})")
            model.add_constraint(kw - (most - least) * joined <= least, f"{name}_unloaded({slot})")
            model.add_constraint(kw - rise + over * joined <= least, f"{name}_limit({slot})")
    for row in rows:
        model.add_constraint(variables.loads[row].served >= 1, f"served({row})")
    result = minimise(formulation, model.total([rise]), budget)
    if result.values is None:
        return None if result.bound == np.inf else 0
    return math.ceil(result.objective * 100 - 1e-4) / 100 or None
