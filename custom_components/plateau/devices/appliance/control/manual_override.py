"""Detects manual overrides: switching by a person, rather than by the device itself."""

from ....observations import Observation
from ....state.ledger import Mode
from ....timeline import MINUTE, SECOND, clip
from ...actuator import Cause, Value
from ..presets import Kind
from ..state import ManualOverride, Phase
from .decision import Draw, Step
from .switching import ATTEMPTS_OF_A_REFUSAL, may_refuse, switch_parameters

# A charge that begins within this time of plugging in was started by the car, not by a person.
_AROUND_PLUGGING_IN = 5 * MINUTE
# A cloud integration may show a command as obeyed, and revert at its next poll within this time.
_ECHO = 90 * SECOND
# Switching back within this time cancels an override: it was a mistake or a glitch.
_UNDONE_WITHIN = MINUTE
# A plug's power sensor may report this much sooner than its switch.
_SENSOR_LEAD = MINUTE
# A charge is steady after this long. It exceeds the slowest poll, to rule out optimistic states.
_STEADY_AFTER = 12 * MINUTE


def follow_switch(step: Step) -> None:
    """Read the switch, handle changes that Plateau did not command, and expire an override."""
    state, switch, seen = step.state, step.state.switch, step.observed.on.value
    before, was_on = switch.shown, switch.last_known
    # A car that has stopped by itself keeps its backoff through an outage.
    switch.is_reachable |= switch.stops > 0
    switch.take_reading(seen, is_reachable=seen is not None)
    if not step.appliance.is_switched:
        state.override = None
        return
    if before is None and was_on and seen is False and may_refuse(step.appliance, switch):
        # A charger that reconnects can show off for a moment, in the middle of a charge.
        switch.pending = True
        switch.attempt(step.now)
    elif seen is not None and before is not None and seen != before:
        _switched(step, seen)
    if state.override and step.has_come(state.override.until):
        step.override_expired = not state.override.on
        state.override, step.decision.replan = None, True


def forget_stops(step: Step) -> None:
    """Reset a car's count of stops, and so its backoff, once it charges steadily."""
    steady = step.is_on and step.now - step.observed.on.measured_at >= _STEADY_AFTER
    if steady and step.draw is not Draw.IDLE:
        step.state.switch.stops = 0


def plugged_in(step: Step) -> None:
    """On plugging in, drop an off override, or an on override that was the car's own start.

    A car may begin to charge before its plugged-in sensor reports, which looks like a person.
    """
    state, override = step.state, step.state.override
    state.switch.stops = 0
    if override is None:
        return
    just_now = override.since is not None and step.now - override.since < _AROUND_PLUGGING_IN
    if override.on and just_now and not override.certain:
        state.override, state.switch.self_switching = None, True
    elif not override.on:
        state.override = None


def _switched(step: Step, on: bool) -> None:
    state, switch, by_user = step.state, step.state.switch, step.observed.on.by_user
    if on == switch.wanted and not state.override:
        return
    if not by_user and switch.revoked_until and step.now < switch.revoked_until:
        # The device is late in obeying a command that has since been revoked.
        switch.revoked_until, switch.pending = None, True
        return
    if on:
        switch.powered_at = step.now - _SENSOR_LEAD
    if step.appliance.kind is Kind.FLEXIBLE and not by_user:
        switch.stops += not on
        if _is_own_start(step) if on else _is_own_stop(step):
            _switched_by_itself(step, on)
            return
    if _is_timer(step, on):
        switch.ask_again(step.now)
    else:
        _override(step, on)


def _is_timer(step: Step, on: bool) -> bool:
    """Return whether a plug's own schedule or auto-off timer has switched it.

    Never true for a programme's plug: a wrong guess would cut the programme, which is final.
    """
    switch = step.state.switch
    if not (step.appliance.can_pause and step.context.enabled) or step.state.override:
        return False
    parameters = switch_parameters(step.appliance.switch_interval)
    reading = Observation[Value](on, by_user=step.observed.on.by_user)
    return switch.cause_of(reading, parameters, step.now) is not Cause.PERSON


def _is_echo(step: Step) -> bool:
    sent_at = step.state.switch.sent_at
    return sent_at is not None and step.now - sent_at < _ECHO


def _is_plugging_in(step: Step) -> bool:
    ready = step.state.ready
    just_now = ready.since is not None and step.now - ready.since < _AROUND_PLUGGING_IN
    return bool(ready.value) and just_now


def _is_own_start(step: Step) -> bool:
    return _is_plugging_in(step) or (_is_echo(step) and not step.state.override)


def _is_own_stop(step: Step) -> bool:
    state, idle_since = step.state, step.state.draw.idle_since
    if step.appliance.self_switching or state.switch.self_switching or _is_echo(step):
        return True
    # If a person switches off, the draw ends afterwards. A full car stops drawing first.
    had_finished = idle_since is not None and bool(step.run and step.run.drew)
    return had_finished or step.observed.ready.value is False


def _switched_by_itself(step: Step, on: bool) -> None:
    state, switch = step.state, step.state.switch
    switch.self_switching |= on and _is_plugging_in(step)
    state.override = None
    if not on and switch.wanted:
        # Count this stop as failed attempts, so that retries back off.
        switch.pending, switch.asked_at = True, step.now
        switch.attempts = ATTEMPTS_OF_A_REFUSAL + switch.stops - 1


def _override(step: Step, on: bool) -> None:
    appliance, state, switch, now = step.appliance, step.state, step.state.switch, step.now
    old, duration = state.override, appliance.override_duration
    if on and not appliance.can_pause and step.record.mode is Mode.OFF:
        # No run tracks a programme in mode Off, so the override must last until it has finished.
        duration = max(duration, appliance.min_powered + appliance.longest_rest)
    if old and old.since and now - old.since < _UNDONE_WITHIN:
        state.override, switch.stops = None, 0
        if on and appliance.can_pause:
            _resume_run(step)
    elif (on and state.phase is Phase.INTERRUPTED) or _suits_the_mode(step, on):
        state.override = None
    else:
        certain = step.observed.on.by_user
        state.override = ManualOverride(on=on, since=now, until=now + duration, certain=certain)
    switch.wanted = on
    switch.confirm()
    step.decision.replan = True


def _suits_the_mode(step: Step, on: bool) -> bool:
    return step.record.mode is (Mode.ON if on else Mode.OFF)


def _resume_run(step: Step) -> None:
    """Resume a run that was switched off briefly, for up to one slot, until the next plan."""
    for run in step.record.open_runs[:1]:
        if run.delivered and step.now - run.delivered[-1].end <= _UNDONE_WITHIN:
            length = min(run.remaining(step.appliance), step.context.slot)
            now_on = step.appliance.unbroken(step.now, length, run.time_on)
            run.planned = now_on + clip(run.planned, step.now + length)
