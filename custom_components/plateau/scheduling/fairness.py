"""Keeps a home's allowance from being spent again with every new plan.

Once a cheap hour has been left to the neighbours, the home's own best plan no longer has it. So
each run is compared with where that plan had it before either began. What cannot be won back goes
on a tab, which the allowance pays off as time passes.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..state.records import Tab
from ..state.runs import Run
from ..timeline import HOUR, Period, Span, clip, energy_kwh
from .charges import bill, prices_on, tariff_keys
from .outlook import Outlook
from .situation import Situation

# A plan may spend a whole allowance at once, so over time a little less than that is earned.
_PAID_OFF = 0.75

type _Spans = Mapping[str, list[Span]]


@dataclass(frozen=True)
class Allowance:
    """`whole` is for the horizon; `left` is what the next plan may cost above the home's own."""

    whole: float
    left: float
    _owed: float
    _own_plans: dict[str, list[Span]]

    @classmethod
    def of(cls, situation: Situation, own: Outlook) -> Allowance:
        now, tab, membership = situation.now, situation.ledger.tab, situation.home.neighbourhood
        assert membership
        runs = _runs(situation)
        # What the user starts at once costs what it costs.
        before = {
            key: spans
            for key, spans in tab.own_plans.items()
            if key in runs and spans and not runs[key].forced
        }
        ended = {key: runs[key].delivered for key in before if runs[key].outcome}
        whole = _whole_runs(situation, own)
        begun = {
            key: spans
            for key, spans in before.items()
            if key in whole and (runs[key].started or spans[0].start < now)
        }
        since = tab.at or now
        earned = tab.earned_per_hour * ((now - since) / HOUR)
        owed = max(0, tab.owed + energy_kwh(clip(tab.accruing, since, now)) - earned)
        owed += max(0, _extra(situation, ended, before))
        sunk = max(0, _extra(situation, {key: whole[key] for key in begun}, begun))
        amount = membership.allowance_percent / 100 * abs(own.figures.cost or 0)
        return cls(amount, max(0, amount - owed - sunk), owed, whole | begun)

    def tab(self, situation: Situation, own: Outlook, chosen: Outlook) -> Tab:
        """Return the tab once a plan is followed."""
        by_runs = _extra(situation, _whole_runs(situation, chosen), _whole_runs(situation, own))
        otherwise = (chosen.figures.cost or 0) - (own.figures.cost or 0) - by_runs
        return Tab(
            at=situation.now,
            owed=self._owed,
            earned_per_hour=_PAID_OFF * self.whole / (own.draft.grid.period.length / HOUR),
            accruing=_accruing(own, chosen, otherwise),
            own_plans=self._own_plans,
        )


def _accruing(own: Outlook, chosen: Outlook, cost: float) -> list[Span]:
    """Return when the cost of the battery's changes, or of a higher peak, is past undoing."""
    grid = own.draft.grid
    change = np.abs(grid.mean(chosen.battery) - grid.mean(own.battery))
    if not change.any():
        change = np.abs(chosen.figures.power_kw - own.figures.power_kw)
    if cost <= 1e-6 or not change.any():
        return []
    # Moving energy changes two slots, and is paid for once the first has passed.
    paid = cost * np.minimum(1, 2 * change.cumsum() / change.sum())
    return [x for x in grid.spans(np.diff(paid, prepend=0) / grid.slot_hours) if x.value]


def _runs(situation: Situation) -> dict[str, Run]:
    return {run.id: run for record in situation.ledger.books.values() for run in record.runs}


def _whole_runs(situation: Situation, outlook: Outlook) -> dict[str, list[Span]]:
    return {
        job.run.id: job.run.delivered + clip(outlook.planned[job.run.id], situation.now)
        for job in outlook.draft.jobs
    }


def _extra(situation: Situation, real: _Spans, own: _Spans) -> float:
    """Return what some runs cost above the same energy at the times of the home's own plan."""
    here, there = [], []
    for key, spans in real.items():
        if spans and (kwh := energy_kwh(own.get(key, ()))) > 0:
            scale = energy_kwh(spans) / kwh
            here += spans
            there += [Span(x.start, x.end, x.value * scale) for x in own[key]]
    if not (both := here + there):
        return 0.0
    grid = situation.grid_over(Period(min(x.start for x in both), max(x.end for x in both)))
    if (prices := prices_on(situation, grid)) is None:
        return 0.0
    keys = tariff_keys(situation, grid, prices, capacity=False)
    rest_kw = situation.base.on(grid) - situation.solar_kw(grid) + situation.sharing_kw(grid)
    return bill(keys, rest_kw + grid.mean(here), grid) - bill(
        keys, rest_kw + grid.mean(there), grid
    )
