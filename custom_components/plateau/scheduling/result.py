"""Makes the plan for a snapshot."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from enum import StrEnum
from functools import partial

import numpy as np

from ..control.adopted_plan import AdoptedPlan
from ..devices.appliance.presets import Kind
from ..devices.appliance.runs import SLACK, progress
from ..devices.appliance.scenario.job import Job
from ..devices.appliance.scenario.loads import to_spans
from ..devices.appliance.scenario.stability import has_moved, min_improvement
from ..devices.battery.scenario.storage import storage_name
from ..planner.analysis.baseline import baseline_figures
from ..planner.arrays import Series
from ..planner.budget import Budget
from ..planner.heuristics.greedy import greedy_plan_of_what_fits
from ..planner.plan import Plan
from ..planner.scenario import Scenario, read_scenario
from ..planner.schedule import Schedule
from ..timeline import HOUR, MINUTE, Span, TimeGrid, clip
from .draft import ScenarioDraft, draft
from .metrics import PlanMetrics, plan_metrics
from .parts import PartsResult, read_parts
from .snapshot import HomeSnapshot


class Status(StrEnum):
    """How far the plan can be relied on."""

    PLANNING = "planning"
    OPTIMAL = "optimal"
    UNPROVEN = "unproven"
    PARTIAL = "partial"
    NO_PRICES = "no_prices"
    STALE_PRICES = "stale_prices"
    STALE_METER = "stale_meter"
    FALLBACK = "fallback"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class RunShortfall:
    """A run that the plan cannot complete. The reason is `window`, `limit` or `rules`."""

    run_id: str
    appliance_id: str
    appliance: str
    missing_minutes: int
    missing_kwh: float
    reason: str
    # How much higher the connection limit would have to be.
    more_kw: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanResult(AdoptedPlan):
    """A plan in real time, with all that is shown of it."""

    made: datetime
    status: Status
    seconds: float
    draft: ScenarioDraft
    batteries: Mapping[str, list[Span]]
    parts: PartsResult
    shortfalls: list[RunShortfall]
    over_limit: bool
    baseline: Mapping[str, Mapping[str, float]]
    metrics: PlanMetrics
    plan: Plan
    # The base load that it assumes, if there was no history to forecast it from.
    guessed_base_kw: float | None = None
    # The rest is set only among neighbours. The home's draw if it had none:
    alone_kw: Series | None = None
    # The draw that it needs, if the building's limit leaves it short.
    wished_kw: Series | None = None
    # What it pays above its own best plan, and the most that it may.
    extra_cost: float = 0.0
    allowance: float = 0.0

    def whole_run(self, job: Job) -> list[Span]:
        """Return what a run has drawn, followed by what this plan has left for it."""
        return job.run.delivered + clip(self.planned[job.run.id], self.made)

    def hourly_power(self, zone: tzinfo) -> list[Span]:
        """Return the planned net draw of each hour."""
        hours = TimeGrid.covering(self.draft.grid.period, HOUR, zone)
        return hours.spans(hours.mean(self.draft.grid.spans(self.metrics.power_kw)))

    @property
    def disturbs_a_run(self) -> bool:
        """Return whether it moves a near start, or splits a stretch that is under way."""
        jobs, grid = self.draft.jobs, self.draft.grid
        return any(has_moved(job, self.planned[job.run.id], self.made, grid) for job in jobs)

    @property
    def misses_for_a_margin(self) -> bool:
        """Return whether a run falls short that might fit without the deadline margins."""
        jobs = self.draft.jobs
        return bool(self.shortfalls) and any(x.need and x.finish_by < x.run.deadline for x in jobs)

    def objective_in(self, scenario: Scenario, drafted: ScenarioDraft) -> float:
        """Return the objective of its real spans, as a schedule of another draft's scenario.

        So plans compare even if one of them took some runs as committed.
        """
        grid, (home,) = drafted.grid, scenario.homes
        committed = {job.run.id: job.committed for job in drafted.jobs}
        schedule = Schedule.idle(scenario)
        for row, name in enumerate(load.name for load in home.loads):
            if (kw := self.parts.kw.get(name)) is None:
                whole, fixed = (clip(x, self.made) for x in (self.planned[name], committed[name]))
                kw = (grid.mean(whole) - grid.mean(fixed)).clip(0)
            schedule = schedule.with_load(0, row, kw)
        storage_kw, idle = storage_powers(self.plan), np.zeros(grid.count)
        for row, device in enumerate(home.storage):
            schedule = schedule.with_storage(0, row, storage_kw.get(device.name, idle))
        return schedule.objective


def _expected_baseline(scenario: Scenario, limit_kw: float | None) -> dict[str, dict[str, float]]:
    figures = baseline_figures(scenario)
    return figures | {"peak": {key: min(x, limit_kw or x) for key, x in figures["peak"].items()}}


def storage_powers(plan: Plan) -> dict[str, Series]:
    """Return the power of each storage device of a home's plan, by its name."""
    return {device.name: kw for device, kw in plan.schedule.each_storage()}


def power_spans(grid: TimeGrid, kw: Series) -> list[Span]:
    """Return the spans in which a power is not 0."""
    return [span for span in grid.spans(np.round(kw, 3)) if span.value]


def total_power(grid: TimeGrid, powers: Mapping[str, list[Span]]) -> list[Span]:
    """Return the sum of some devices' powers."""
    return power_spans(grid, grid.mean(x for spans in powers.values() for x in spans))


def plan_home(snapshot: HomeSnapshot, budget: Budget) -> PlanResult:
    """Plan the open runs. This takes time, and raises if the solver fails."""
    # Imported here because PuLP takes seconds to load, which must not hold up start-up.
    from ..planner.engine import make_plan

    solve = partial(make_plan, budget=budget)
    free = solve_draft(snapshot, draft(snapshot), solve)
    if free.draft.prices is None or not free.disturbs_a_run or not budget.left:
        return free
    stable = solve_draft(snapshot, draft(snapshot, keep_near=True), solve)
    worse = len(stable.shortfalls) > len(free.shortfalls) or stable.over_limit > free.over_limit
    if adopted := snapshot.ledger.adopted_at(snapshot.now):
        worse |= stable.metrics.peak_kw > max(adopted.value, free.metrics.peak_kw) + 0.01
    scenario = free.plan.schedule.scenario
    loss = stable.objective_in(scenario, free.draft) - free.objective_in(scenario, free.draft)
    return free if worse or loss > min_improvement(free.draft.prices.buy) else stable


def fallback_result(snapshot: HomeSnapshot) -> PlanResult:
    """Keep what is planned, and place the rest without the solver.

    That cannot plan storage. Without readings, batteries and heat are left to their own controls.
    """
    drafted = draft(replace(snapshot, readings={}), keep_plans=True)
    return replace(solve_draft(snapshot, drafted, greedy_plan_of_what_fits), status=Status.FALLBACK)


def solve_draft(
    snapshot: HomeSnapshot, drafted: ScenarioDraft, solve: Callable[[Scenario], Plan]
) -> PlanResult:
    """Solve a draft, and return its plan in real time."""
    scenario = read_scenario(drafted.scenario)
    plan = solve(scenario)
    power = {load.name: kw for load, kw in plan.schedule.each_load()}
    planned = {job.run.id: job.committed for job in drafted.jobs}
    for job in drafted.jobs:
        if job.run.id in power:
            planned[job.run.id] = job.committed + to_spans(job, power[job.run.id], drafted.grid)
    found = (_shortfall(job, planned[job.run.id], drafted, plan) for job in drafted.jobs)
    shortfalls = list(filter(None, found))
    status = Status.OPTIMAL if plan.proven else Status.UNPROVEN
    if shortfalls or not drafted.prices:
        status = Status.PARTIAL if drafted.prices else Status.NO_PRICES
    coming = {run_id: clip(spans, snapshot.now) for run_id, spans in planned.items()}
    storage_kw = storage_powers(plan)
    batteries = {
        battery.id: power_spans(drafted.grid, kw)
        for battery in snapshot.usable_batteries
        if (kw := storage_kw.get(storage_name(snapshot, battery))) is not None
    }
    parts, devices = read_parts(drafted.parts, plan.schedule)
    return PlanResult(
        made=snapshot.now,
        status=status,
        seconds=plan.seconds,
        draft=drafted,
        planned=planned,
        batteries=batteries,
        battery=total_power(drafted.grid, batteries),
        parts=parts,
        devices=devices,
        shortfalls=shortfalls,
        over_limit=bool((plan.schedule.grid_kw > scenario.homes[0].import_limit_kw + 0.01).any()),
        plan=plan,
        guessed_base_kw=None if snapshot.base.has_history else float(snapshot.base.kw[0]),
        baseline=_expected_baseline(scenario, snapshot.home.limit_kw),
        metrics=plan_metrics(snapshot, drafted, coming, batteries, parts),
    )


def _shortfall(
    job: Job, spans: list[Span], drafted: ScenarioDraft, plan: Plan
) -> RunShortfall | None:
    appliance = job.appliance
    missing = job.run.remaining(appliance) - progress(appliance, spans)
    beyond_the_plan = appliance.can_pause and job.run.deadline > drafted.grid.end
    if missing <= job.run.tolerance(appliance) or job.probably_full or beyond_the_plan:
        return None
    if appliance.solar_only and not job.run.forced:
        return None
    cause = next((short for short in plan.shortfalls if short.load == job.run.id), None)
    if appliance.kind is Kind.DIMMABLE:
        if cause is None:
            return None
        missing = cause.missing / appliance.max_kw * HOUR
    lack_of_room = job.need - appliance.room_in(job.windows)
    if lack_of_room > SLACK and not appliance.can_pause:
        missing = lack_of_room
    too_tight = lack_of_room > SLACK and appliance.kind is not Kind.DIMMABLE and not job.kept_out
    mean_kw = sum(appliance.profile_kw) / len(appliance.profile_kw)
    return RunShortfall(
        run_id=job.run.id,
        appliance_id=appliance.id,
        appliance=appliance.name,
        missing_minutes=math.ceil(round(missing / MINUTE, 1)),
        missing_kwh=round(missing / HOUR * mean_kw, 2),
        reason="window" if too_tight else "limit" if cause and cause.more_kw else "rules",
        more_kw=cause.more_kw if cause else None,
    )
