"""Decides what one appliance should do now, from its plan, its record and what the device shows."""

from __future__ import annotations

from datetime import datetime

from ..settings.appliance import Appliance
from ..settings.presets import Kind
from ..state.ledger import ApplianceRecord, Mode, Tally
from ..state.runs import SLACK, Run, progress
from ..timeline import MINUTE, Span, clip, merge, value_at
from .commands import command, retry_at
from .endings import LATE_START, outcome, quiet_until, starts_late
from .hands import PROGRAMMING_TIME, follow_hands, run_served_by_hand
from .moment import INSTANT, Moment, Verdict
from .sensors import follow_sensors
from .tally import count

# A cycle that overruns is expected to go on for this long, again and again.
_OVERRUN_STEP = 15 * MINUTE


def decide(moment: Moment) -> Verdict:
    """Bring the record up to now, and return the verdict."""
    appliance, record, verdict = moment.appliance, moment.record, moment.verdict
    verdict.replan = count(appliance, record, moment.reading, moment.now)
    verdict.offline = moment.reading.on is None
    verdict.replan |= follow_sensors(appliance, record, moment.reading, moment.now, moment.zone)
    follow_hands(moment)
    record.was_idle = moment.reading.kw is not None and not moment.is_drawing
    for run in record.open_runs:
        if ending := outcome(moment, run):
            run.finish(ending, moment.now)
            verdict.ended.append(run)
            verdict.replan = True
    verdict.run = _run_to_serve(moment)
    if verdict.run:
        _serve(moment, verdict.run)
    else:
        record.tally, record.start_due = None, False
    if record.hand and appliance.can_pause:
        # So that an automation which follows the verdict leaves the device alone too.
        verdict.on = record.hand.on
    if record.mode is Mode.ON:
        verdict.on, verdict.target_kw = True, appliance.max_kw
    _drop_spent_plans(moment)
    command(moment)
    verdict.wake_at = min(
        (at for at in _turning_points(moment) if at and at > moment.now), default=None
    )
    return verdict


def is_busy(appliance: Appliance, record: ApplianceRecord, now: datetime) -> bool:
    """Return whether an appliance is at work now, so that one which must avoid it has to wait."""
    run = next(
        (run for run in record.open_runs if record.tally and run.id == record.tally.run_id), None
    )
    if run is None or record.tally is None:
        return False
    overrunning = not appliance.can_pause and run.drew and record.tally.idle_since is None
    return overrunning or bool(record.hand) or any(now + INSTANT in span for span in run.planned)


def _run_to_serve(moment: Moment) -> Run | None:
    record, appliance = moment.record, moment.appliance
    if record.mode is Mode.OFF:
        return None
    if record.hand and appliance.can_pause:
        return run_served_by_hand(moment) if record.hand.on else None
    run = next((run for run in record.open_runs if _is_due(moment, run)), None)
    if run is None or (run.started and not appliance.can_pause):
        return run
    if record.hand and not record.hand.on and not run.forced:
        return None
    moment.verdict.held_back = moment.cap_kw <= 0
    return None if moment.verdict.held_back else run


def _is_due(moment: Moment, run: Run) -> bool:
    appliance, serving = moment.appliance, moment.was_serving(run)
    remaining = run.remaining(appliance)
    if run.started and run.is_fixed(appliance):
        return remaining > INSTANT or run.drew
    if remaining <= INSTANT or moment.is_called_off(run):
        return False
    if not serving and (not moment.enabled or not _is_rested(moment)):
        return False
    if run.forced or starts_late(moment, run):
        return True
    in_plan = any(moment.now in span for span in run.planned)
    return appliance.can_pause and (in_plan or (serving and _must_stay_on(moment, run)))


def _is_rested(moment: Moment) -> bool:
    """Return whether the device has been off for its minimum time, or is still on."""
    record, rest = moment.record, moment.appliance.min_off
    if not rest or moment.reading.on or record.wanted:
        return True
    stops = [span.end for run in record.runs for span in run.delivered[-1:]]
    return all(moment.now >= stop + rest - SLACK for stop in stops)


def _must_stay_on(moment: Moment, run: Run) -> bool:
    """Return whether it is all but complete, or came on late and lacks its minimum time."""
    if run.remaining(moment.appliance) <= SLACK:
        return True
    stretch = merge(run.delivered)[-1:]
    return bool(stretch) and stretch[0].length < moment.appliance.min_on - SLACK


def _serve(moment: Moment, run: Run) -> None:
    appliance, record, verdict, reading = (
        moment.appliance,
        moment.record,
        moment.verdict,
        moment.reading,
    )
    if run.started is None and reading.on is not None:
        _start(moment, run)
    if run.started and run.is_fixed(appliance):
        _plan_the_rest(moment, run)
    carried = record.tally.target_kw if record.tally and not record.hand else appliance.max_kw
    verdict.on = not record.hand or record.hand.on
    verdict.target_kw = value_at(run.planned, moment.now) or carried
    if appliance.can_pause and not record.hand:
        verdict.target_kw = min(verdict.target_kw, moment.cap_kw)
    record.start_due &= not moment.is_drawing
    if reading.on and not record.start_due:
        idle_since = record.tally.idle_since if moment.was_serving(run) and record.tally else None
        unknown = reading.kw is None and appliance.can_pause
        run.drew |= moment.is_drawing
        record.tally = Tally(
            run_id=run.id,
            until=moment.now,
            target_kw=verdict.target_kw,
            measured_kw=reading.kw,
            idle_since=None if moment.is_drawing or unknown else idle_since or moment.now,
        )
    elif reading.on is not None or not moment.was_serving(run):
        record.tally = None


def _start(moment: Moment, run: Run) -> None:
    record, verdict = moment.record, moment.verdict
    run.started, record.holding = moment.now, False
    verdict.started.append(run)
    if not moment.appliance.can_pause:
        record.hand = None
        record.start_due = moment.appliance.start_entity is not None
        verdict.replan |= not run.planned or moment.now - run.planned[0].start > SLACK


def _plan_the_rest(moment: Moment, run: Run) -> None:
    appliance, now = moment.appliance, moment.now
    if (remaining := run.remaining(appliance)) > INSTANT:
        run.planned = appliance.unbroken(now, remaining, run.time_on)
    elif not moment.is_drawing:
        run.planned = []
    elif not any(now + INSTANT in span for span in run.planned):
        run.planned = [Span(now, now + _OVERRUN_STEP, moment.reading.kw or 0)]
        moment.verdict.replan = True


def _drop_spent_plans(moment: Moment) -> None:
    """Ask for a new plan for each run whose planned time has passed unused."""
    for run in moment.record.open_runs:
        if not run.planned or (run is moment.verdict.run and run.started):
            continue
        if moment.appliance.can_pause:
            before, run.planned = run.planned, clip(run.planned, moment.now)
            # A stretch has just ended, and may have delivered less than it should.
            moment.verdict.replan |= len(merge(run.planned)) < len(merge(before)) and _is_behind(
                moment, run
            )
        elif moment.now > run.planned[0].start + LATE_START:
            run.planned, moment.verdict.replan = [], True


def _is_behind(moment: Moment, run: Run) -> bool:
    return progress(moment.appliance, run.planned) < run.remaining(moment.appliance) - SLACK


def _turning_points(moment: Moment) -> list[datetime | None]:
    """Return the moments at which the verdict could change by itself."""
    record, run = moment.record, moment.verdict.run
    spans = [span for each in record.open_runs for span in each.planned]
    points = [retry_at(record), *(edge for span in spans for edge in (span.start, span.end))]
    points += [each.deadline for each in record.open_runs]
    if record.hand:
        points += [record.hand.until, moment.reading.since + PROGRAMMING_TIME]
    if run and record.tally:
        remaining = run.remaining(moment.appliance)
        if moment.appliance.kind is Kind.FLEXIBLE:
            remaining *= moment.appliance.max_kw / max(record.tally.kw, 0.01)
        points += [moment.now + remaining, quiet_until(moment, run)]
    return points
