"""Says why each run is where it is, by trying it at its usual time and at its cheapest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from ..devices.appliance.presets import Kind
from ..devices.appliance.scenario.baseline import baseline_spans
from ..devices.appliance.scenario.job import Job
from ..devices.appliance.scenario.jobs import kept_apart
from ..planner.analysis.alternatives import Alternative, cheapest_alternatives
from ..planner.arrays import OFF_KW
from ..timeline import MINUTE, Span, energy_kwh
from .charges import prices_on, read_tariff, tariff_keys
from .draft import base_kw
from .goals import mean_price
from .result import PlanResult
from .snapshot import HomeSnapshot

_NOTABLE_KW = 0.1
_NOTABLE_SHARE = 0.2
# In kWh at the mean price: about a cent.
_NOTABLE_KWH = 0.03


@dataclass(frozen=True)
class Reason:
    """One reason for where a run is. `key` names a translation, and the rest fills it in."""

    key: str
    amount: float | None = None
    time: datetime | None = None
    name: str | None = None
    number: float | None = None


type Reasons = Mapping[str, list[Reason]]


def explain(snapshot: HomeSnapshot, result: PlanResult, before: Reasons) -> Reasons:
    """Return the reasons of each run, by its id. A run that was not moved keeps those it had."""
    explainer = _Explainer(snapshot, result)
    found = {}
    for job in result.draft.jobs:
        run = job.run
        kept = run.id not in explainer.alternatives and job.committed and not run.forced
        found[run.id] = before[run.id] if kept and run.id in before else explainer.reasons(job)
    return found


class _Explainer:
    """The finder of the reasons for one plan's runs."""

    def __init__(self, snapshot: HomeSnapshot, result: PlanResult) -> None:
        self._snapshot = snapshot
        self._result = result
        self._jobs = {job.run.id: job for job in result.draft.jobs}
        self._schedule = result.plan.schedule
        self.alternatives = cheapest_alternatives(self._schedule)
        scenario = self._schedule.scenario
        self._notable = _NOTABLE_KWH * mean_price(scenario.tariff.buy)
        self._minds_peak = bool(scenario.weights["peak"] or scenario.tariff.demands)

    def reasons(self, job: Job) -> list[Reason]:
        own = (x for x in self._result.shortfalls if x.run_id == job.run.id)
        short = [Reason("short", number=x.missing_minutes) for x in own]
        if job.run.forced:
            return [Reason("late" if job.run.late else "started"), *short]
        if not (spans := self._result.whole_run(job)):
            return short
        if (prices := self._result.draft.prices) is None:
            return [Reason("no_prices"), *short]
        found = {x.key: x for x in (*self._against_baseline(job, spans), *self._placed(job, spans))}
        reasons = [*found.values(), *short] or [Reason("cheapest")]
        estimated = prices.estimated[self._result.draft.grid.touched(spans)].any()
        return [*reasons, Reason("estimated")] if estimated else reasons

    def _against_baseline(self, job: Job, spans: list[Span]) -> Iterator[Reason]:
        snapshot, result = self._snapshot, self._result
        baseline = baseline_spans(job.appliance, job.run, spans, snapshot.home.zone)
        grid = snapshot.grid_around([*spans, *baseline, result.draft.grid.period])
        if not baseline or (prices := prices_on(snapshot, grid)) is None:
            return
        tariff = read_tariff(tariff_keys(snapshot, grid, prices, capacity=False), grid)
        others = (x for y in self._jobs.values() if y is not job for x in result.whole_run(y))
        rest_kw = base_kw(snapshot, grid) + grid.mean(others) + snapshot.sharing_kw(grid)
        rest_kw += np.nan_to_num(grid.resampled(result.draft.grid, result.parts.total_kw))
        rest_kw, battery_kw = rest_kw - snapshot.solar_kw(grid), grid.mean(result.battery)
        own_kw, baseline_kw = grid.mean(spans), grid.mean(baseline)
        # As in the savings, what the battery gains is its own.
        here, there = tariff.bill(rest_kw + np.array([own_kw, baseline_kw]), grid.slot_hours)
        if there - here > self._notable:
            start = baseline[0].start
            # The minute of a request is no time that anyone chose.
            at_once = start == job.run.created and start - grid.time(grid.index(start)) >= MINUTE
            gain = round(float(there - here), 4)
            yield Reason("cheaper_than_at_once" if at_once else "cheaper", gain, start)
        by_sun, by_both = (
            float(np.minimum(own_kw, -kw).clip(0).sum() / max(own_kw.sum(), OFF_KW))
            for kw in (rest_kw, rest_kw + battery_kw.clip(None, 0))
        )
        if by_sun >= _NOTABLE_SHARE:
            yield Reason("solar", number=round(100 * by_sun))
        if by_both - by_sun >= _NOTABLE_SHARE:
            yield Reason("battery", number=round(100 * (by_both - by_sun)))
        rest_kw += battery_kw
        rise_kw = float((rest_kw + baseline_kw).max() - (rest_kw + own_kw).max())
        if self._minds_peak and rise_kw >= _NOTABLE_KW:
            yield Reason("lower_peak", number=round(rise_kw, 1))

    def _placed(self, job: Job, spans: list[Span]) -> Iterator[Reason]:
        appliance, run = job.appliance, job.run
        if job.leader and not run.started:
            yield Reason("waits_for", name=job.leader.appliance.name)
        if appliance.kind is Kind.DIMMABLE:
            full = [replace(x, value=appliance.max_kw) for x in spans]
            yield Reason("dimmed" if energy_kwh(spans) < 0.99 * energy_kwh(full) else "full_power")
        elif appliance.room_in(run.windows) - run.need(appliance) < self._snapshot.home.slot:
            yield Reason("no_choice")
        elif (cheapest := self.alternatives.get(run.id)) and cheapest.saving > self._notable:
            yield from self._in_the_way(job, cheapest)

    def _in_the_way(self, job: Job, cheapest: Alternative) -> Iterator[Reason]:
        """Yield what keeps a run from its cheapest time."""
        scenario, grid = self._schedule.scenario, self._result.draft.grid
        times = [span for span in grid.spans(cheapest.kw) if span.value > OFF_KW]
        for other in self._jobs.values():
            theirs = self._result.whole_run(other)
            if other is job.leader and theirs and times[0].start < theirs[-1].end:
                return
            if other.leader is job and theirs and times[-1].end > theirs[0].start:
                yield Reason("before", name=other.appliance.name)
                return
            if kept_apart(job, other) and any(a.overlaps(b) for a in times for b in theirs):
                yield Reason("not_with", name=other.appliance.name)
                return
        if cheapest.over_limit:
            yield Reason("limit")
        elif self._minds_peak and cheapest.peak_rise_kw >= _NOTABLE_KW:
            yield Reason("lower_peak", number=round(cheapest.peak_rise_kw, 1))
        elif self._snapshot.neighbourhood_load or self._snapshot.shared_connection:
            yield Reason("neighbours")
        elif cheapest.less_comfortable:
            yield Reason("usual_time")
        elif scenario.weights["flatness"] or scenario.weights["coincidence"]:
            yield Reason("flatter")
