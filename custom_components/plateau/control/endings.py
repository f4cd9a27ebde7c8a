"""Decides when a run is over, and how it ended."""

from datetime import datetime

from ..settings.presets import Kind
from ..state.ledger import Mode
from ..state.runs import SLACK, Outcome, Run
from ..timeline import HOUR, MINUTE, Period, clip
from .moment import INSTANT, Moment

# A cycle whose start was missed, during a restart say, still begins this much later.
LATE_START = 15 * MINUTE
# On for this long without drawing: the thermostat has opened, or the car is full.
SATISFIED_AFTER = 10 * MINUTE
# A cycle that still draws this long past its time, or twice its time, has a stuck sensor.
_LONGEST_OVERRUN = 4 * HOUR
# A run that carries on after its deadline does so only if it can begin within this.
_CARRY_ON_WITHIN = 12 * HOUR


def outcome(moment: Moment, run: Run) -> Outcome | None:
    """Return how a run has ended, or None if it goes on."""
    appliance, now = moment.appliance, moment.now
    if run.started and moment.record.mode is Mode.OFF and run.is_fixed(appliance):
        return Outcome.CANCELLED
    if moment.was_serving(run) and moment.reading.on is None and now < run.deadline:
        # What it delivered out of sight is only assumed, so wait for it while there is time.
        return None
    if _is_complete(moment, run):
        return Outcome.DONE
    if run.started and run.is_fixed(appliance):
        return None if _goes_on(moment, run) else _expired(moment, run)
    if _carries_on(moment, run) or now < run.deadline or starts_late(moment, run):
        return None
    return _expired(moment, run)


def _goes_on(moment: Moment, run: Run) -> bool:
    """Return whether a run that cannot pause is under way, or may yet resume."""
    appliance, now = moment.appliance, moment.now
    if moment.was_serving(run):
        return True
    if appliance.carries_on:
        return now < run.deadline + _CARRY_ON_WITHIN
    if not run.delivered and not run.forced:
        # Its plug has not answered yet, and must not begin a cycle that would end far too late.
        return now + run.remaining(appliance) <= run.deadline + LATE_START
    return now < run.deadline + (
        HOUR if moment.record.hand or moment.record.pending else LATE_START
    )


def starts_late(moment: Moment, run: Run) -> bool:
    """Return whether this is a cycle whose planned start has come, not too long ago."""
    if moment.appliance.can_pause or run.started or not run.planned:
        return False
    return run.planned[0].start <= moment.now <= run.planned[0].start + LATE_START


def quiet_until(moment: Moment, run: Run) -> datetime | None:
    """Return when a run that has stopped drawing is over, if it stays that way."""
    appliance, tally = moment.appliance, moment.record.tally
    if tally is None or tally.run_id != run.id or tally.idle_since is None:
        return None
    if appliance.can_pause:
        return tally.idle_since + SATISFIED_AFTER if appliance.fills_up else None
    return tally.idle_since + appliance.longest_rest if run.drew else None


def _is_complete(moment: Moment, run: Run) -> bool:
    appliance, now = moment.appliance, moment.now
    time_is_up = run.remaining(appliance) <= INSTANT
    quiet = quiet_until(moment, run)
    if appliance.can_pause:
        unplugged = run.started is not None and moment.record.ready is False
        due = run.started is not None or run.opens <= now
        return unplugged or (time_is_up and due) or bool(quiet and now >= quiet)
    if not run.drew or not moment.was_serving(run):
        return time_is_up and (not run.drew or not moment.record.pending)
    if quiet and now >= quiet and (time_is_up or moment.reading.kw is not None):
        run.delivered = clip(run.delivered, end=quiet - appliance.longest_rest)
        return True
    return run.time_on >= appliance.duration + max(appliance.duration, _LONGEST_OVERRUN)


def _carries_on(moment: Moment, run: Run) -> bool:
    """Let a run that can no longer meet its deadline go on past it, if the user chose that."""
    appliance, now = moment.appliance, moment.now
    if not appliance.carries_on or run.late or not moment.follows_plan or moment.is_called_off(run):
        return False
    remaining = run.remaining(appliance)
    hopeless = (
        not appliance.can_pause and not run.planned and now + remaining > run.deadline + SLACK
    )
    lost = now >= run.deadline or (hopeless and run.opens <= now)
    if not lost or remaining <= SLACK or now > run.deadline + _CARRY_ON_WITHIN:
        return False
    run.windows = [Period(run.opens, now + remaining + _CARRY_ON_WITHIN)]
    run.late = run.forced = run.requested = moment.verdict.replan = True
    return True


def _expired(moment: Moment, run: Run) -> Outcome:
    nearly_done = run.remaining(moment.appliance) <= SLACK
    if (run.started and nearly_done) or moment.appliance.kind is Kind.DIMMABLE:
        return Outcome.DONE if run.started else Outcome.SKIPPED
    if moment.is_called_off(run) or not (moment.follows_plan or run.started):
        return Outcome.SKIPPED
    return Outcome.MISSED
