"""Keeps a home's allowance from being spent again with every new plan.

Once a cheap hour has been left to the neighbours, the home's own best plan no longer has it. So
each run is compared with where that plan had it before either began. What cannot be won back goes
on a tab, which the allowance pays off as time passes.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..control.records import Tab
from ..control.runs import Run
from ..timeline import HOUR, Period, Span, clip, energy_kwh
from .charges import bill, prices_on, tariff_keys
from .outlook import Outlook
from .situation import Situation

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
        hours = min(now - (tab.at or now), situation.home.horizon) / HOUR
        owed = max(0, tab.owed + tab.per_hour * hours) + max(0, _extra(situation, ended, before))
        sunk = max(0, _extra(situation, {key: whole[key] for key in begun}, begun))
        amount = membership.allowance_percent / 100 * abs(own.figures.cost or 0)
        return cls(amount, max(0, amount - owed - sunk), owed, whole | begun)

    def tab(self, situation: Situation, own: Outlook, chosen: Outlook) -> Tab:
        """Return the tab once a plan is followed. What no run accounts for is spread evenly."""
        by_runs = _extra(situation, _whole_runs(situation, chosen), _whole_runs(situation, own))
        otherwise = (chosen.figures.cost or 0) - (own.figures.cost or 0) - by_runs
        return Tab(
            at=situation.now,
            owed=self._owed,
            per_hour=(otherwise - self.whole) / (own.draft.grid.period.length / HOUR),
            own_plans=self._own_plans,
        )


def _runs(situation: Situation) -> dict[str, Run]:
    return {run.id: run for book in situation.ledger.books.values() for run in book.runs}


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
