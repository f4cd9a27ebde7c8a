"""Splits each open run into what is committed and what the planner may still place."""

from datetime import datetime, timedelta

from ....scheduling.snapshot import HomeSnapshot
from ....state.ledger import ApplianceRecord, Mode
from ....timeline import DAY, HOUR, NO_TIME, Period, Span, TimeGrid, clip, merge, without
from ..config import Appliance
from ..runs import INSTANT, LATE_START, SLACK, Obstacle, Run, progress
from ..state import POWERED, Phase
from .job import Job, deadline_margin
from .stability import kept_stretch, meets_a_limit, should_stop_now

LONGEST_HORIZON = 2 * DAY


def plan_jobs(
    snapshot: HomeSnapshot, *, keep_plans: bool, keep_near: bool
) -> tuple[TimeGrid, list[Job]]:
    """Return the horizon and the jobs in it. Planned runs, or just near starts, can be kept."""
    home, now = snapshot.home, snapshot.now
    records = [(a, snapshot.ledger.record(a.id)) for a in home.appliances.values()]
    in_sight = {
        run.id: run.deadline
        for appliance, record in records
        for place, run in enumerate(record.open_runs)
        # An appliance's next run is planned as soon as the horizon can hold it.
        if record.mode is Mode.AUTOMATIC
        and (not record.is_called_off(run, away=snapshot.ledger.away) or run.is_fixed(appliance))
        and _in_sight(run, now, home.horizon if place else LONGEST_HORIZON)
    }
    start = snapshot.grid_over(Period(now, now)).start
    # A house that has cooled down may need more than a day to recover.
    returns = [x + HOUR for x in [snapshot.ledger.returns_at] if x and home.heat]
    end = min(max([start + home.horizon, *in_sight.values(), *returns]), start + LONGEST_HORIZON)
    grid = snapshot.grid_over(Period(start, end))
    jobs: list[Job] = []
    for appliance, record in records:
        runs = [run for run in record.open_runs if run.id in in_sight]
        own = [_job(appliance, record, run, snapshot) for run in runs]
        for job in own:
            if stops := should_stop_now(job, snapshot, grid):
                job.need = job.run.remaining(job.appliance)
            else:
                _settle(job, now, grid, keep_plans)
            _respect_override(job, record, now, first=job is own[0])
            may_keep = keep_near and not record.control.override and not stops
            is_keepable = job.on_kw or not job.committed
            kept = kept_stretch(job, now, grid) if may_keep and is_keepable else []
            if kept and not meets_a_limit(kept, snapshot):
                job.committed, job.running = kept, appliance.can_pause
                lacking = job.run.remaining(job.appliance) - progress(job.appliance, kept)
                job.need = max(NO_TIME, lacking)
            _open_windows(job, record, now, grid)
        jobs += [job for job in own if not _can_wait(job, grid)]
    for job in jobs:
        _keep_apart(job, jobs, snapshot, grid)
        _keep_margin(job)
        _follow(job, jobs, snapshot)
    return grid, jobs


def kept_apart(one: Job, other: Job) -> bool:
    """Return whether two runs may not overlap. One device cannot serve two at once either."""
    a, b = one.appliance, other.appliance
    return one is not other and (a.id == b.id or a.avoids(b))


def _job(appliance: Appliance, record: ApplianceRecord, run: Run, snapshot: HomeSnapshot) -> Job:
    state = record.control
    is_served, is_quiet = state.run_id == run.id, state.phase in (Phase.QUIET, Phase.CHARGED)
    taking = appliance.derated(run.intake_kw or state.charge.intake_kw)
    margin = deadline_margin(taking, record, run) if snapshot.margins else NO_TIME
    return Job(
        appliance=taking,
        run=run,
        on_kw=state.target_kw if is_served and state.phase in POWERED else 0.0,
        finish_by=run.deadline - margin,
        probably_full=is_served and appliance.can_pause and is_quiet,
    )


def _keep_apart(job: Job, jobs: list[Job], snapshot: HomeSnapshot, grid: TimeGrid) -> None:
    taken: list[Period] = [x for other in jobs if kept_apart(job, other) for x in other.committed]
    for other in snapshot.home.appliances.values():
        if job.appliance.avoids(other):
            record = snapshot.ledger.record(other.id)
            taken += _on_beyond_the_plan(other, record, Period(snapshot.now, grid.end))
    free = sorted(without(job.windows, merge(taken)))
    job.running = job.running and bool(free) and free[0].start == job.windows[0].start
    job.windows, job.kept_out = free, free != job.windows


def _on_beyond_the_plan(
    appliance: Appliance, record: ApplianceRecord, ahead: Period
) -> list[Period]:
    """Return when an appliance is on for a reason that its planned spans do not show."""
    override, run = record.control.override, record.run_under_way
    if run and run.started and not appliance.can_pause and record.control.phase in POWERED:
        # It keeps its power until it has been idle for its longest rest.
        rest = appliance.longest_rest if appliance.power_sensor else NO_TIME
        idle_since = record.control.draw.idle_since or ahead.start + run.remaining(appliance)
        end = max(ahead.start + appliance.min_powered - run.time_on, idle_since + rest)
        return clip([ahead], end=end)
    if not appliance.can_pause and appliance.power_sensor:
        return []
    if override:
        return clip([ahead], end=override.until) if override.on else []
    return [ahead] if record.mode is Mode.ON else []


def _keep_margin(job: Job) -> None:
    """End the windows early, as far as the need still fits in them."""
    spare = job.appliance.room_in(job.windows) - job.need
    if job.windows and job.need and spare > NO_TIME:
        end = job.windows[-1].end
        job.windows = clip(job.windows, end=max(min(job.finish_by, end), end - spare))


def _follow(job: Job, jobs: list[Job], snapshot: HomeSnapshot) -> None:
    """Tie a cycle to the run that it comes after, if there is one in its time."""
    appliance = job.appliance
    if not appliance.after or appliance.after not in snapshot.home.appliances or job.committed:
        return
    claimed = [other.leader for other in jobs if other.appliance.id == appliance.id]
    firsts = (x for x in jobs if x.appliance.id == appliance.after)
    leaders = [x for x in firsts if x.run.opens < job.run.deadline]
    job.leader = next((x for x in leaders if not any(x is taken for taken in claimed)), None)
    last = snapshot.ledger.record(appliance.after).last_ended
    ends = [span.end for span in last.delivered if span.end > job.run.created] if last else []
    if job.leader and not job.leader.committed:
        return
    if job.leader or ends:
        end = job.leader.committed[-1].end if job.leader else ends[-1]
        job.windows = clip(job.windows, end - SLACK)
        # The wait counts from the slot after the end, and gives way if it has already passed.
        if appliance.max_wait is not None:
            latest = end + snapshot.home.slot + appliance.max_wait + job.need - SLACK
            soon = clip(job.windows, end=latest)
            job.windows = soon if appliance.room_in(soon) >= job.need else job.windows


def _in_sight(run: Run, now: datetime, horizon: timedelta) -> bool:
    fits = run.deadline <= now + LONGEST_HORIZON and run.opens < now + horizon
    return fits or run.opens < now + DAY or (run.requested and run.opens < now + LONGEST_HORIZON)


def _can_wait(job: Job, grid: TimeGrid) -> bool:
    """Return whether the run needs time beyond the horizon, and a later plan should place it."""
    too_little = job.appliance.room_in(job.windows) < job.need
    return too_little and job.run.deadline > grid.end and not job.run.started


def _first_free(now: datetime, grid: TimeGrid) -> datetime:
    """Return the first slot boundary that a new plan can change."""
    return grid.start if now - grid.start <= SLACK else grid.time(1)


def _settle(job: Job, now: datetime, grid: TimeGrid, keep: bool) -> None:
    appliance, run, coming = job.appliance, job.run, job.coming(now)
    remaining = run.remaining(appliance)
    if job.probably_full:
        job.committed, remaining = coming, NO_TIME
    elif run.would_have:
        job.committed, remaining = clip(run.would_have, now), NO_TIME
    elif run.is_fixed(appliance):
        # A cycle that overruns has nothing left by the clock, but is still drawing.
        job.committed = appliance.unbroken(now, remaining, run.time_on) or coming
    elif not appliance.can_pause:
        # A cycle that is held back keeps its planned start, since no later one may fit.
        is_waiting = run.obstacle is Obstacle.HELD_BACK
        free = max(_first_free(now, grid), now + INSTANT) if is_waiting else _first_free(now, grid)
        imminent = run.planned and now - LATE_START <= run.planned[0].start < free
        if imminent or (keep and coming):
            start = coming[0].start if coming else now
            job.committed = appliance.unbroken(start, remaining, NO_TIME)
    elif keep and progress(appliance, coming) >= remaining - SLACK:
        job.committed = coming
    else:
        job.committed = _held(job, now, grid)
        job.running = bool(job.committed) and job.committed[-1].end >= grid.time(1)
    job.need = max(NO_TIME, remaining - progress(appliance, job.committed))


def _respect_override(job: Job, record: ApplianceRecord, now: datetime, *, first: bool) -> None:
    """Count a device that a manual override has on, and plan nothing while one has it off."""
    appliance, override = job.appliance, record.control.override
    if override is None or job.probably_full or job.run.is_fixed(appliance):
        return
    if override.on and not appliance.can_pause:
        return
    remaining = job.run.remaining(appliance)
    served = override.on and first and record.control.phase in POWERED
    length = min(remaining, override.until - now)
    job.committed = appliance.unbroken(now, length, NO_TIME) if served else []
    job.need, job.running = remaining - progress(appliance, job.committed), False


def _held(job: Job, now: datetime, grid: TimeGrid) -> list[Span]:
    """Return what a run that is on keeps: the present slot, and its minimum time on."""
    run, appliance, coming = job.run, job.appliance, job.coming(now)
    begins = coming and coming[0].start < max(_first_free(now, grid), now + SLACK)
    if not (job.on_kw or begins):
        return []
    stretch = merge(run.delivered)[-1:]
    on_since = now if job.on_kw else coming[0].start
    on_since = stretch[0].start if stretch and stretch[0].end >= now - SLACK else on_since
    end = grid.time(grid.index(max(on_since + appliance.min_on - SLACK, now)) + 1)
    return job.unbroken_until(now, end) if job.on_kw else clip(coming, end=end)


def _open_windows(job: Job, record: ApplianceRecord, now: datetime, grid: TimeGrid) -> None:
    # A run that begins in the present slot is taken to have all of it, if hardly any has passed.
    earliest = min(now, _first_free(now, grid))
    if job.running:
        earliest = job.committed[-1].end
    elif job.appliance.can_pause:
        stops = [span.end for run in record.runs for span in run.delivered[-1:]]
        rests = [stop + job.appliance.min_off - SLACK for stop in stops if job.appliance.min_off]
        rests += [span.end + job.appliance.min_off for span in job.committed]
        earliest = max([earliest, *rests])
    if (override := record.control.override) and (job.appliance.can_pause or not override.on):
        earliest = max(earliest, override.until)
    windows = [Period(earliest, x.end) if earliest < x.start <= now else x for x in job.run.windows]
    job.windows = clip(windows, earliest, grid.end)
    job.running = job.running and bool(job.windows) and job.windows[0].start == earliest
