"""Splits each open run into what is settled and what the planner may still place."""

from __future__ import annotations

from dataclasses import dataclass, field
from datetime import datetime, timedelta

from ..control.endings import LATE_START
from ..settings.appliance import Appliance
from ..state.ledger import ApplianceRecord, Mode
from ..state.runs import SLACK, Run, progress
from ..timeline import DAY, NO_TIME, Grid, Period, Span, clip, merge, without
from .calm import near_stretch
from .situation import Situation

LONGEST_HORIZON = 2 * DAY


@dataclass(kw_only=True)
class Job:
    """`need` is the time at full power that is still to be placed, inside `windows`."""

    appliance: Appliance
    run: Run
    settled: list[Span] = field(default_factory=list)
    need: timedelta = timedelta()
    windows: list[Period] = field(default_factory=list)
    # It is on as its first window opens.
    running: bool = False
    leader: Job | None = None

    @property
    def starts_left(self) -> int | None:
        if self.appliance.max_starts is None:
            return None
        used = len(merge(self.run.delivered + self.settled))
        # A stop that was not planned must not cost the run its remainder.
        return max(self.appliance.max_starts - used, 0 if self.running else 1)


def plan_jobs(situation: Situation, *, keep_plans: bool, keep_near: bool) -> tuple[Grid, list[Job]]:
    """Return the horizon and the jobs in it. Planned runs, or just near starts, can be kept."""
    home, now = situation.home, situation.now
    books = [(a, situation.ledger.record(a.id)) for a in home.appliances.values()]
    in_sight = {
        run.id: run.deadline
        for appliance, record in books
        for place, run in enumerate(record.open_runs)
        # An appliance's next run is planned as soon as the horizon can hold it.
        if record.mode is Mode.AUTOMATIC
        and (not record.is_called_off(run, away=situation.ledger.away) or run.is_fixed(appliance))
        and _in_sight(run, now, home.horizon if place else LONGEST_HORIZON)
    }
    start = Grid.covering(Period(now, now), home.slot, home.zone).start
    end = min(max([start + home.horizon, *in_sight.values()]), start + LONGEST_HORIZON)
    grid = Grid.covering(Period(start, end), home.slot, home.zone)
    jobs: list[Job] = []
    for appliance, record in books:
        runs = [run for run in record.open_runs if run.id in in_sight]
        own = [_settle(appliance, run, now, grid, keep_plans) for run in runs]
        for job in own:
            _respect_hand(job, record, now, first=job is own[0])
            if keep_near and not job.settled and (near := near_stretch(job.run, now)):
                job.settled, job.running = near, appliance.can_pause
                job.need = max(NO_TIME, job.need - progress(appliance, near))
            _open_windows(job, record, now, grid)
        jobs += [job for job in own if not _can_wait(job, grid)]
    for job in jobs:
        _keep_apart(job, jobs)
        _follow(job, jobs, situation)
    return grid, jobs


def kept_apart(one: Job, other: Job) -> bool:
    """Return whether two runs may not overlap. One device cannot serve two at once either."""
    a, b = one.appliance, other.appliance
    return one is not other and (a is b or a.id in b.not_with or b.id in a.not_with)


def _keep_apart(job: Job, jobs: list[Job]) -> None:
    taken = merge(span for other in jobs if kept_apart(job, other) for span in other.settled)
    free = sorted(without(job.windows, taken))
    job.running = job.running and bool(free) and free[0].start == job.windows[0].start
    job.windows = free


def _follow(job: Job, jobs: list[Job], situation: Situation) -> None:
    """Tie a cycle to the run that it comes after, if there is one in its time."""
    appliance = job.appliance
    if not appliance.after or appliance.after not in situation.home.appliances or job.settled:
        return
    claimed = [other.leader for other in jobs if other.appliance is appliance]
    leaders = [
        other
        for other in jobs
        if other.appliance.id == appliance.after and other.run.opens < job.run.deadline
    ]
    job.leader = next((x for x in leaders if not any(x is taken for taken in claimed)), None)
    last = situation.ledger.record(appliance.after).last_ended
    ends = [span.end for span in last.delivered if span.end > job.run.created] if last else []
    if job.leader and not job.leader.settled:
        return
    if job.leader or ends:
        end = job.leader.settled[-1].end if job.leader else ends[-1]
        job.windows = clip(job.windows, end - SLACK)
        # The wait counts from the slot after the end, and gives way if it has already passed.
        if appliance.max_wait is not None:
            soon = clip(
                job.windows, end=end + situation.home.slot + appliance.max_wait + job.need - SLACK
            )
            job.windows = soon if appliance.room_in(soon) >= job.need else job.windows


def _in_sight(run: Run, now: datetime, horizon: timedelta) -> bool:
    fits = run.deadline <= now + LONGEST_HORIZON and run.opens < now + horizon
    return fits or run.opens < now + DAY or (run.requested and run.opens < now + LONGEST_HORIZON)


def _can_wait(job: Job, grid: Grid) -> bool:
    """Return whether the run needs time beyond the horizon, and a later plan should place it."""
    too_little = job.appliance.room_in(job.windows) < job.need
    return too_little and job.run.deadline > grid.end and not job.run.started


def _first_free(now: datetime, grid: Grid) -> datetime:
    """Return the first slot boundary that a new plan can change."""
    return grid.start if now - grid.start <= SLACK else grid.time(1)


def _settle(appliance: Appliance, run: Run, now: datetime, grid: Grid, keep: bool) -> Job:
    job, remaining = Job(appliance=appliance, run=run), run.remaining(appliance)
    coming = clip(run.planned, now)
    if run.is_fixed(appliance):
        # A cycle that overruns has nothing left by the clock, but is still drawing.
        job.settled = appliance.unbroken(now, remaining, run.time_on) or coming
    elif not appliance.can_pause:
        imminent = run.planned and now - LATE_START <= run.planned[0].start < _first_free(now, grid)
        if imminent or (keep and coming):
            job.settled = appliance.unbroken(coming[0].start if coming else now, remaining, NO_TIME)
    elif keep and progress(appliance, coming) >= remaining - SLACK:
        job.settled = coming
    else:
        job.settled = _held(job, now, grid)
        job.running = bool(job.settled) and job.settled[-1].end >= grid.time(1)
    job.need = max(NO_TIME, remaining - progress(appliance, job.settled))
    return job


def _respect_hand(job: Job, record: ApplianceRecord, now: datetime, *, first: bool) -> None:
    """Count a device that is on by hand, and plan nothing while it is off by hand."""
    appliance, hand = job.appliance, record.hand
    if hand is None or job.run.is_fixed(appliance) or (hand.on and not appliance.can_pause):
        return
    remaining = job.run.remaining(appliance)
    served = hand.on and first and record.tally is not None
    job.settled = (
        appliance.unbroken(now, min(remaining, hand.until - now), NO_TIME) if served else []
    )
    job.need, job.running = remaining - progress(appliance, job.settled), False


def _held(job: Job, now: datetime, grid: Grid) -> list[Span]:
    """Return what a run that is on keeps: the present slot, and its minimum time on."""
    run, appliance = job.run, job.appliance
    coming = clip(run.planned, now)
    if not coming or coming[0].start >= max(_first_free(now, grid), now + SLACK):
        return []
    stretch = merge(run.delivered)[-1:]
    on_since = stretch[0].start if stretch and stretch[0].end >= now - SLACK else coming[0].start
    at_least = max(on_since + appliance.min_on - SLACK, now)
    return clip(coming, end=grid.time(grid.index(at_least) + 1))


def _open_windows(job: Job, record: ApplianceRecord, now: datetime, grid: Grid) -> None:
    # A run that begins in the present slot is taken to have all of it, if hardly any has passed.
    earliest = min(now, _first_free(now, grid))
    if job.running:
        earliest = job.settled[-1].end
    elif job.appliance.can_pause:
        stops = [span.end for run in record.runs for span in run.delivered[-1:]]
        rests = [stop + job.appliance.min_off - SLACK for stop in stops if job.appliance.min_off]
        rests += [span.end + job.appliance.min_off for span in job.settled]
        earliest = max([earliest, *rests])
    if record.hand and (job.appliance.can_pause or not record.hand.on):
        earliest = max(earliest, record.hand.until)
    windows = [
        Period(earliest, window.end) if earliest < window.start <= now else window
        for window in job.run.windows
    ]
    job.windows = clip(windows, earliest, grid.end)
    job.running = job.running and bool(job.windows) and job.windows[0].start == earliest
