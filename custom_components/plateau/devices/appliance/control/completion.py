"""Ends runs, and records what a missed run lacked and why."""

import math

from ....timeline import HOUR, MINUTE, Period, clip
from ..presets import Kind
from ..runs import LATE_START, SLACK, Missing, Obstacle, Outcome, Run
from ..state import Phase
from .decision import Step

# The most time that a run which continues past its deadline gets, beyond the time it needs.
CARRY_ON_WITHIN = 12 * HOUR
# A charge counts as unconfirmed if the state of charge has not changed after this long.
_SOC_EXPECTED_WITHIN = 30 * MINUTE


def finish(step: Step, run: Run, outcome: Outcome) -> None:
    """End a run with an outcome, queue its event, and request a replan."""
    if outcome is Outcome.MISSED:
        appliance = step.appliance
        missing = run.remaining(appliance)
        if appliance.kind is Kind.DIMMABLE:
            missing = max(missing, appliance.room_in(run.windows) - run.time_on)
        mean_kw = sum(appliance.profile_kw) / len(appliance.profile_kw)
        run.missing = Missing(
            minutes=math.ceil(round(missing / MINUTE, 1)),
            kwh=round(missing / HOUR * mean_kw, 2),
            reason=run.obstacle or Obstacle.NO_TIME,
        )
    run.finish(outcome, step.now)
    step.decision.ended.append(run)
    step.decision.replan = True


def starts_late(step: Step, run: Run) -> bool:
    """Return whether a programme's planned start has passed, by at most `LATE_START`."""
    if step.appliance.can_pause or not run.planned:
        return False
    return step.has_come(run.planned[0].start) and step.now <= run.planned[0].start + LATE_START


def close_overdue_runs(step: Step) -> bool:
    """End the runs past their deadline, except a started programme. Return whether any ended."""
    ended_before = len(step.decision.ended)
    for run in step.record.open_runs:
        under_way = not step.appliance.can_pause and run.started is not None
        overdue = step.has_come(run.deadline)
        if under_way or _carries_on(step, run) or not overdue or starts_late(step, run):
            continue
        if not _is_finishing(step, run):
            close(step, run)
    return len(step.decision.ended) > ended_before


def close(step: Step, run: Run) -> None:
    """End a run as done, skipped or missed, depending on what was delivered."""
    take_back_unconfirmed(step, run)
    optional = step.appliance.kind is Kind.DIMMABLE or step.is_called_off(run)
    paused_by_away = step.context.away and not run.requested
    if _is_delivered(step, run):
        finish(step, run, Outcome.DONE)
    elif paused_by_away or (not run.started and (optional or not step.follows_plan)):
        finish(step, run, Outcome.SKIPPED)
    else:
        finish(step, run, Outcome.MISSED)


def take_back_unconfirmed(step: Step, run: Run) -> None:
    """Remove assumed energy from an ending run, if no sensor has confirmed it."""
    progress, soc = step.state.progress, step.observed.soc_percent
    if step.is_powering(run) and progress and progress.unseen_since and step.is_unseen:
        run.delivered = clip(run.delivered, end=progress.unseen_since)
        unplugged = step.appliance.can_pause and step.state.ready.value is False
        run.obstacle = Obstacle.UNPLUGGED if unplugged else Obstacle.OFFLINE
    if run.is_sized_by_soc and not run.drew and run.delivered and soc.valid:
        first, last = run.delivered[0].start, run.delivered[-1].end
        still_reports = soc.reported_at >= max(last, first + _SOC_EXPECTED_WITHIN)
        if still_reports and soc.measured_at <= first and run.time_on >= _SOC_EXPECTED_WITHIN:
            run.delivered, run.obstacle = [], Obstacle.UNCONFIRMED


def _is_finishing(step: Step, run: Run) -> bool:
    """Return whether a forced run is still running, and so may finish past its deadline."""
    working = step.is_powering(run) and step.state.phase is Phase.RUNNING and not step.is_unseen
    in_time = step.now < run.deadline + CARRY_ON_WITHIN
    return run.forced and working and in_time and step.appliance.kind is not Kind.DIMMABLE


def _is_delivered(step: Step, run: Run) -> bool:
    appliance = step.appliance
    if appliance.kind is Kind.DIMMABLE:
        return bool(run.delivered)
    if step.is_powering(run) and step.state.phase is Phase.QUIET:
        return True
    # The state of charge is at its target, and the car drew nothing when offered power.
    if run.is_sized_by_soc and run.obstacle in (Obstacle.NO_DRAW, Obstacle.NO_RESPONSE):
        assert run.soc_percent is not None
        if run.soc_percent >= (run.target_percent or math.inf):
            return True
    had_its_turn = run.started is not None or run.is_sized_by_soc
    return had_its_turn and run.remaining(appliance) <= run.tolerance(appliance)


def _carries_on(step: Step, run: Run) -> bool:
    """Extend a run that cannot meet its deadline, if the user chose that. Return if extended."""
    appliance, now = step.appliance, step.now
    if not appliance.carries_on or run.late or not step.follows_plan or step.is_called_off(run):
        return False
    remaining = run.remaining(appliance)
    hopeless = (
        not appliance.can_pause and not run.planned and now + remaining > run.deadline + SLACK
    )
    lost = now >= run.deadline or (hopeless and run.opens <= now)
    if not lost or _is_delivered(step, run) or now > run.deadline + CARRY_ON_WITHIN:
        return False
    run.windows = [Period(run.opens, now + remaining + CARRY_ON_WITHIN)]
    run.late = run.forced = run.requested = step.decision.replan = True
    return True
