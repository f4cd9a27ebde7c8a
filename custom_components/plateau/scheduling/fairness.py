"""Keeps a home's allowance from being spent again with every new plan.

Once a cheap hour has been left to the neighbours, the home's own best plan no longer has it. So
each run is compared with where that plan had it before either began. What cannot be won back goes
on a cost balance, which the allowance pays off as time passes.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..state.records import CostBalance
from ..timeline import HOUR, Span, clip, energy_kwh
from .charges import bill, prices_on, tariff_keys
from .result import PlanResult
from .snapshot import HomeSnapshot

# A plan may spend a whole allowance at once, so over time a little less than that is earned.
_PAID_OFF = 0.75

type _Spans = Mapping[str, list[Span]]


@dataclass(frozen=True)
class Allowance:
    """What a home may pay for its neighbours' sake.

    `whole` is for the horizon; `left` is what the next plan may cost above the home's own.
    """

    whole: float
    left: float
    _owed: float
    _own_plans: dict[str, list[Span]]

    @classmethod
    def of(cls, snapshot: HomeSnapshot, own: PlanResult) -> Allowance:
        now, cost_balance = snapshot.now, snapshot.ledger.cost_balance
        runs = {run.id: run for record in snapshot.ledger.records.values() for run in record.runs}
        # A run that the user started at once is not charged to the allowance.
        unforced = {key for key, run in runs.items() if not run.forced}
        before = {key: x for key, x in cost_balance.own_plans.items() if x and key in unforced}
        ended = {key: runs[key].delivered for key in before if runs[key].outcome}
        whole = _whole_runs(own)
        still_open = ((key, spans) for key, spans in before.items() if key in whole)
        begun = {key: x for key, x in still_open if runs[key].started or x[0].start < now}
        since = cost_balance.at or now
        earned = cost_balance.earned_per_hour * ((now - since) / HOUR)
        accrued = energy_kwh(clip(cost_balance.accruing, since, now))
        owed = max(0, cost_balance.owed + accrued - earned)
        owed += max(0, _extra(snapshot, ended, before))
        sunk = max(0, _extra(snapshot, {key: whole[key] for key in begun}, begun))
        assert snapshot.home.neighbourhood
        amount = snapshot.home.neighbourhood.allowance_percent / 100 * abs(own.metrics.cost or 0)
        return cls(amount, max(0, amount - owed - sunk), owed, whole | begun)

    def cost_balance(
        self, snapshot: HomeSnapshot, own: PlanResult, chosen: PlanResult
    ) -> CostBalance:
        """Return the cost balance once a plan is followed."""
        by_runs = _extra(snapshot, _whole_runs(chosen), _whole_runs(own))
        otherwise = chosen.metrics.net_cost - own.metrics.net_cost - by_runs
        return CostBalance(
            at=snapshot.now,
            owed=self._owed,
            earned_per_hour=_PAID_OFF * self.whole / (own.draft.grid.period.length / HOUR),
            accruing=_accruing(own, chosen, otherwise),
            own_plans=self._own_plans,
        )


def _accruing(own: PlanResult, chosen: PlanResult, cost: float) -> list[Span]:
    """Return when the cost of a changed battery plan, or of a higher peak, becomes sunk."""
    grid = own.draft.grid
    change = np.abs(grid.mean(chosen.battery) - grid.mean(own.battery))
    if not change.any():
        change = np.abs(chosen.metrics.power_kw - own.metrics.power_kw)
    if cost <= 1e-6 or not change.any():
        return []
    # Moving energy changes two slots, and is paid for once the first has passed.
    paid = cost * np.minimum(1, 2 * change.cumsum() / change.sum())
    return [x for x in grid.spans(np.diff(paid, prepend=0) / grid.slot_hours) if x.value]


def _whole_runs(result: PlanResult) -> dict[str, list[Span]]:
    return {job.run.id: result.whole_run(job) for job in result.draft.jobs}


def _extra(snapshot: HomeSnapshot, real: _Spans, own: _Spans) -> float:
    """Return what some runs cost above the same energy at the times of the home's own plan."""
    here, there = [], []
    for key, spans in real.items():
        if spans and (kwh := energy_kwh(own.get(key, ()))) > 0:
            scale = energy_kwh(spans) / kwh
            here += spans
            there += [Span(x.start, x.end, x.value * scale) for x in own[key]]
    if not here:
        return 0.0
    grid = snapshot.grid_around(here + there)
    if (prices := prices_on(snapshot, grid)) is None:
        return 0.0
    keys = tariff_keys(snapshot, grid, prices, capacity=False)
    rest_kw = snapshot.base.on(grid) - snapshot.solar_kw(grid) + snapshot.sharing_kw(grid)
    real_cost, own_cost = (bill(keys, rest_kw + grid.mean(x), grid) for x in (here, there))
    return real_cost - own_cost
