"""Decides what one appliance should do now, from its plan, its book and what the device shows."""

from __future__ import annotations

from datetime import datetime

from ..settings.appliance import Appliance
from ..settings.presets import Kind
from ..timeline import MINUTE, Span, clip, merge, value_at
from .commands import command, retry_at
from .endings import LATE_START, outcome, quiet_until, starts_late
from .hands import PROGRAMMING_TIME, follow_hands, run_served_by_hand
from .ledger import Book, Mode, Tally
from .moment import INSTANT, Moment, Verdict
from .runs import SLACK, Run, progress
from .sensors import follow_sensors
from .tally import count

# A cycle that overruns is expected to go on for this long, again and again.
_OVERRUN_STEP = 15 * MINUTE


def decide(moment: Moment) -> Verdict:
    """Bring the book up to now, and return the verdict."""
    appliance, book, verdict = moment.appliance, moment.book, moment.verdict
    verdict.replan = count(appliance, book, moment.reading, moment.now)
    verdict.offline = moment.reading.on is None
    verdict.replan |= follow_sensors(appliance, book, moment.reading, moment.now, moment.zone)
    follow_hands(moment)
    book.was_idle = moment.reading.kw is not None and not moment.is_drawing
    for run in book.open_runs:
        if ending := outcome(moment, run):
            run.finish(ending, moment.now)
            verdict.ended.append(run)
            verdict.replan = True
    verdict.run = _run_to_serve(moment)
    if verdict.run:
        _serve(moment, verdict.run)
    else:
        book.tally, book.start_due = None, False
    if book.hand and appliance.can_pause:
        # So that an automation which follows the verdict leaves the device alone too.
        verdict.on = book.hand.on
    if book.mode is Mode.ON:
        verdict.on, verdict.target_kw = True, appliance.max_kw
    _drop_spent_plans(moment)
    command(moment)
    verdict.wake_at = min(
        (at for at in _turning_points(moment) if at and at > moment.now), default=None
    )
    return verdict


def is_busy(appliance: Appliance, book: Book, now: datetime) -> bool:
    """Return whether an appliance is at work now, so that one which must avoid it has to wait."""
    run = next((run for run in book.open_runs if book.tally and run.id == book.tally.run_id), None)
    if run is None or book.tally is None:
        return False
    overrunning = not appliance.can_pause and run.drew and book.tally.idle_since is None
    return overrunning or bool(book.hand) or any(now + INSTANT in span for span in run.planned)


def _run_to_serve(moment: Moment) -> Run | None:
    book, appliance = moment.book, moment.appliance
    if book.mode is Mode.OFF:
        return None
    if book.hand and appliance.can_pause:
        return run_served_by_hand(moment) if book.hand.on else None
    run = next((run for run in book.open_runs if _is_due(moment, run)), None)
    if run is None or (run.started and not appliance.can_pause):
        return run
    if book.hand and not book.hand.on and not run.forced:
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
    book, rest = moment.book, moment.appliance.min_off
    if not rest or moment.reading.on or book.wanted:
        return True
    stops = [span.end for run in book.runs for span in run.delivered[-1:]]
    return all(moment.now >= stop + rest - SLACK for stop in stops)


def _must_stay_on(moment: Moment, run: Run) -> bool:
    """Return whether it is all but complete, or came on late and lacks its minimum time."""
    if run.remaining(moment.appliance) <= SLACK:
        return True
    stretch = merge(run.delivered)[-1:]
    return bool(stretch) and stretch[0].length < moment.appliance.min_on - SLACK


def _serve(moment: Moment, run: Run) -> None:
    appliance, book, verdict, reading = (
        moment.appliance,
        moment.book,
        moment.verdict,
        moment.reading,
    )
    if run.started is None and reading.on is not None:
        _start(moment, run)
    if run.started and run.is_fixed(appliance):
        _plan_the_rest(moment, run)
    carried = book.tally.target_kw if book.tally and not book.hand else appliance.max_kw
    verdict.on = not book.hand or book.hand.on
    verdict.target_kw = value_at(run.planned, moment.now) or carried
    if appliance.can_pause and not book.hand:
        verdict.target_kw = min(verdict.target_kw, moment.cap_kw)
    book.start_due &= not moment.is_drawing
    if reading.on and not book.start_due:
        idle_since = book.tally.idle_since if moment.was_serving(run) and book.tally else None
        unknown = reading.kw is None and appliance.can_pause
        run.drew |= moment.is_drawing
        book.tally = Tally(
            run_id=run.id,
            until=moment.now,
            target_kw=verdict.target_kw,
            measured_kw=reading.kw,
            idle_since=None if moment.is_drawing or unknown else idle_since or moment.now,
        )
    elif reading.on is not None or not moment.was_serving(run):
        book.tally = None


def _start(moment: Moment, run: Run) -> None:
    book, verdict = moment.book, moment.verdict
    run.started, book.holding = moment.now, False
    verdict.started.append(run)
    if not moment.appliance.can_pause:
        book.hand = None
        book.start_due = moment.appliance.start_entity is not None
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
    for run in moment.book.open_runs:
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
    book, run = moment.book, moment.verdict.run
    spans = [span for each in book.open_runs for span in each.planned]
    points = [retry_at(book), *(edge for span in spans for edge in (span.start, span.end))]
    points += [each.deadline for each in book.open_runs]
    if book.hand:
        points += [book.hand.until, moment.reading.since + PROGRAMMING_TIME]
    if run and book.tally:
        remaining = run.remaining(moment.appliance)
        if moment.appliance.kind is Kind.FLEXIBLE:
            remaining *= moment.appliance.max_kw / max(book.tally.kw, 0.01)
        points += [moment.now + remaining, quiet_until(moment, run)]
    return points
