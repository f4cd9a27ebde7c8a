"""Finds where solar surplus pays for each run, from the plan's marginal values."""

from dataclasses import replace

import numpy as np

from ....planner.arrays import OFF_KW, Series, slots_of, stretches
from ....planner.budget import Budget
from ....scheduling.goals import mean_price
from ....scheduling.result import PlanResult
from ....scheduling.snapshot import HomeSnapshot
from ....state.surplus import SurplusPlan, SurplusStep
from ....timeline import HOUR, Period
from ..presets import Kind
from .job import Job

# A plan that is this old has been replaced, or is not to be relied on.
_VALID_FOR = 3 * HOUR
# The least share of surplus that is worth a start, and the bonus of real over forecast surplus.
_LEAST_SHARE = 0.3
_SURER_BY = 0.2
# As a share of the mean price.
_EQUAL_VALUE = 0.05


def with_surplus_plans(snapshot: HomeSnapshot, result: PlanResult, budget: Budget) -> PlanResult:
    """Return a plan with the terms on which its runs take surplus, and its curtailment."""
    grid, prices, solar = result.draft.grid, result.draft.prices, snapshot.home.solar
    if solar is None or prices is None:
        return result
    curtailed = stretches(prices.sell < 0) if solar.export_control else []
    result = replace(result, curtailment=[Period(*map(grid.time, x)) for x in curtailed])
    kinds = (Kind.FLEXIBLE, Kind.INTERRUPTIBLE)
    jobs = [x for x in result.draft.jobs if x.appliance.kind in kinds]
    if not (jobs := [x for x in jobs if x.run.opens < snapshot.now + _VALID_FOR]):
        return result
    # Imported here because it loads PuLP.
    from ....planner.engine import find_marginal_values

    grid_value = np.where(result.metrics.power_kw > OFF_KW, prices.buy, prices.sell)
    battery_value = np.full(grid.count, -np.inf)
    # Marginal values take another solve, which a run that needs nothing more is not worth.
    is_needed = any(result.planned[x.run.id] or (x.need and result.batteries) for x in jobs)
    if is_needed and budget.left and (values := find_marginal_values(result.plan, budget)):
        others = ("curtailment", *result.parts.kw)
        stored = (x.charging for name, x in values.storage.items() if name not in others)
        grid_value, battery_value = values.grid, np.max([battery_value, *stored], axis=0)
    plans = {x.run.id: _plan(snapshot, result, x, grid_value, battery_value) for x in jobs}
    return replace(result, surplus=plans)


def _plan(
    snapshot: HomeSnapshot, result: PlanResult, job: Job, grid_value: Series, battery_value: Series
) -> SurplusPlan:
    grid, prices, appliance = result.draft.grid, result.draft.prices, job.appliance
    assert prices
    kw, net_kw = grid.mean_where_covered(result.planned[job.run.id]), result.metrics.power_kw
    # A kWh of surplus takes the place of the dearest one that is planned.
    movable = kw - grid.mean_where_covered(job.committed) > OFF_KW
    # At its lowest power a load can only give up the whole slot, sun and all.
    imported = np.clip(net_kw / appliance.min_kw, 0, 1)
    mean_value = np.minimum(grid_value, prices.sell + imported * (grid_value - prices.sell))
    own_value = np.where(kw > appliance.min_kw + OFF_KW, grid_value, mean_value)
    own_value = np.where(net_kw > OFF_KW, own_value, grid_value)
    value = float(own_value[movable if movable.any() else kw > OFF_KW].max(initial=-np.inf))
    if appliance.solar_only or not kw.any():
        value = float(prices.buy.max())
    equal = _EQUAL_VALUE * mean_price(prices.buy)
    exports = snapshot.export_limit_kw(grid) > 0
    sell = np.where(exports, prices.sell, 0)
    spread = np.maximum(prices.buy - sell, 1e-9)
    share = np.clip(((prices.buy - value) / spread).clip(None, 1) - _SURER_BY, _LEAST_SHARE, 1)
    battery_kw = grid.mean(result.battery)
    from_sun = net_kw - battery_kw <= (1 - _LEAST_SHARE) * appliance.min_kw
    # While the panels are curtailed, the meter does not show what they could give.
    waits = (kw > OFF_KW) & from_sun & exports & (prices.buy > sell + equal)
    pays = (value + equal >= sell) | waits | appliance.solar_only
    soon = grid.touched([Period(snapshot.now, snapshot.now + _VALID_FOR)])
    steps = [
        SurplusStep(
            period=Period(grid.time(t), grid.time(t + 1)),
            least_share=1.0 if appliance.solar_only else float(share[t]),
            before_batteries=bool(value + equal >= battery_value[t]),
            waits=bool(waits[t]),
        )
        for t in slots_of(pays & soon & grid.touched(job.run.windows))
    ]
    return SurplusPlan(value=value, finish_by=job.finish_by, steps=steps)
