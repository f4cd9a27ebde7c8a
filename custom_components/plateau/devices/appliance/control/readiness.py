"""Lets a ready or plugged-in sensor request runs, and withdraw them."""

from contextlib import suppress
from dataclasses import replace

from ....exceptions import InputError
from ....timeline import MINUTE, SECOND
from ..presets import Kind
from ..runs import Obstacle, Outcome, Run
from ..state import Phase, Readiness
from .charge import note_return
from .completion import close, finish
from .decision import Step
from .manual_override import plugged_in
from .requests import ensure_run

# Debounce: a door opened for one more plate, or a loose cable contact, recovers within this time.
_GONE_AFTER = 3 * MINUTE
# With no requested run open, "not ready" for this long is enough to mean a new load or car.
_REARMED_AFTER = 30 * SECOND


def follow_readiness(step: Step) -> None:
    """Debounce the ready sensor, and request or withdraw runs when it changes."""
    state, seen = step.state, step.observed.ready.value
    ready = state.ready
    if step.appliance.ready_sensor is None:
        state.ready = Readiness()
    elif seen is None:
        state.ready = replace(ready, doubted_since=None)
    elif seen:
        if not ready.value or _is_rearmed(step):
            _arrive(step)
        state.ready = replace(state.ready, doubted_since=None)
    elif ready.value is None:
        state.ready, step.decision.replan = Readiness(value=False), True
    elif ready.value:
        doubted_since = ready.doubted_since or step.now
        state.ready = replace(ready, doubted_since=doubted_since)
        if step.has_lasted(doubted_since, _GONE_AFTER):
            state.ready, step.decision.replan = Readiness(value=False, since=doubted_since), True
            for run in step.record.open_runs:
                _withdraw(step, run)


def request(step: Step) -> None:
    """Request a run, unless the mode or a running programme rules that out."""
    with suppress(InputError):
        ensure_run(step.appliance, step.record, step.now, step.context.zone)
        step.decision.replan = True


def _is_rearmed(step: Step) -> bool:
    doubted_since = step.state.ready.doubted_since
    owed = any(run.requested for run in step.record.open_runs)
    return doubted_since is not None and not owed and step.now - doubted_since >= _REARMED_AFTER


def _arrive(step: Step) -> None:
    before = step.state.ready
    step.state.ready = Readiness(value=True, since=None if before.value is None else step.now)
    step.decision.replan = True
    if step.appliance.kind is Kind.FLEXIBLE:
        plugged_in(step)
        note_return(step, left_at=before.since if before.value is False else None)
    request(step)


def _withdraw(step: Step, run: Run) -> None:
    """End a started charge, or withdraw a request that has not started. A daily run stays open."""
    state = step.state
    if step.appliance.can_pause and (run.started or state.run_id == run.id):
        run.obstacle, left_at = Obstacle.UNPLUGGED, state.ready.since or step.now
        if state.phase is Phase.QUIET and left_at - (state.since or left_at) < _GONE_AFTER:
            # The draw ended because the car was unplugged, not because it was full.
            state.enter(Phase.NO_DRAW, step.now)
        close(step, run)
        return
    # A machine's ready flag also drops when it starts, so undo only a start it never accepted.
    not_taken = step.appliance.start and not (state.start.accepted_count or run.delivered)
    if step.is_powering(run) and state.phase is Phase.STARTING and not_taken:
        run.started = None
        state.enter(Phase.IDLE, step.now)
    if run.requested and run.started is None:
        if run.daily:
            run.requested, run.forced, run.planned = False, False, []
        else:
            finish(step, run, Outcome.CANCELLED)
