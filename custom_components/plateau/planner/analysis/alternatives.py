"""Where each load of one home would go if only its own bill counted."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import OFF_KW, Series
from ..heuristics.local_search import LocalSearch
from ..model.loads import Load
from ..model.loads.cycle import Cycle
from ..schedule import Schedule


@dataclass(frozen=True, eq=False, kw_only=True)
class Alternative:
    """A load's cheapest power while all else stays put, and what that would do."""

    kw: Series
    saving: float
    peak_rise_kw: float
    over_limit: bool
    less_comfortable: bool


def _untied(load: Load) -> Load:
    load = replace(load, not_with=())
    return replace(load, after=None) if isinstance(load, Cycle) else load


def cheapest_alternatives(schedule: Schedule) -> dict[str, Alternative]:
    """Return each load's alternative, by its name."""
    scenario, unlimited = schedule.scenario, np.full(schedule.scenario.slots, np.inf)
    (home,) = scenario.homes
    loads = tuple(map(_untied, home.loads))
    loose = replace(
        scenario.weighted(cost=1),
        homes=(replace(home, loads=loads, import_limit_kw=unlimited, ramp_kw=None),),
        tariff=replace(scenario.tariff, demands=()),
        import_limit_kw=unlimited,
        most_cost=None,
        most_cost_and_comfort=None,
    )
    own_room_kw = home.import_limit_kw - schedule.grid_kw[0]
    room_kw = np.minimum(own_room_kw, scenario.import_limit_kw - schedule.total_kw)
    local, found = LocalSearch(schedule.of(loose)), {}
    planned, value = local.snapshot(), local.value()
    for row, (load, kw) in enumerate(zip(loads, schedule.loads_kw[0], strict=True)):
        if kw.any() and local.reinsert_each([[row]]):
            change = local.kw[row] - kw
            found[load.name] = Alternative(
                kw=local.kw[row].copy(),
                saving=value - local.value(),
                peak_rise_kw=float((schedule.total_kw + change).max() - schedule.total_kw.max()),
                over_limit=bool((change > room_kw.clip(0) + OFF_KW).any()),
                less_comfortable=load.discomfort(local.kw[row]) > load.discomfort(kw),
            )
        local.restore(planned)
    return found
