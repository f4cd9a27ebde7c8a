"""Infers from an appliance's sensors whether it is working, idle, or unknown."""

from ....timeline import HOUR, MINUTE
from ..presets import Kind
from ..state import DrawHistory
from .decision import Draw, Step
from .switching import declines

# A reading above the working threshold is stale once it has not been reported for this long.
STALE_AFTER = HOUR
# Programmes start with short bursts, so an idle gap up to this long does not end a spell of work.
_LONGEST_DIP = MINUTE


def measured_kw(step: Step) -> float | None:
    """Return the measured power, or None if the reading is missing or stale."""
    power = step.observed.power_kw
    # An idle reading never goes stale: a sensor that reports only changes is silent while idle.
    if power.value is None or power.value <= step.appliance.working_kw:
        return power.value
    # Some plugs keep their last reading while off, so require one from after switching on.
    is_new = power.is_newer_than(step.state.switch.powered_at)
    return power.value if is_new and step.now - power.reported_at < STALE_AFTER else None


def follow_draw(step: Step) -> None:
    """Set `step.draw`, and update the history of working and idle time."""
    step.draw, old, now = _draw(step), step.state.draw, step.now
    worked = old.worked_seconds + (now - (old.worked_until or now)).total_seconds()
    if step.draw is Draw.WORKING:
        step.state.draw = DrawHistory(
            working_since=old.working_since or now,
            worked_seconds=worked,
            worked_until=now,
            start_seen=old.start_seen or (old.idle_since is not None and not old.working_since),
        )
    elif step.draw is Draw.UNKNOWN or not (step.is_on or declines(step)):
        step.state.draw = DrawHistory()
    elif old.working_since and not step.has_lasted(old.idle_since or now, _LONGEST_DIP):
        step.state.draw = DrawHistory(
            idle_since=old.idle_since or now,
            working_since=old.working_since,
            worked_seconds=worked,
            start_seen=old.start_seen,
        )
    else:
        step.state.draw = DrawHistory(idle_since=old.idle_since or now)


def _draw(step: Step) -> Draw:
    appliance, observed = step.appliance, step.observed
    if observed.on.value is False:
        return Draw.IDLE
    kw = measured_kw(step)
    if kw is not None and kw > appliance.working_kw:
        return Draw.WORKING
    if appliance.running_sensor and not appliance.can_pause:
        # Low power may be a pause in the programme, so the running sensor decides.
        running = observed.running
        return Draw.WORKING if running.value else Draw.IDLE if running.valid else Draw.UNKNOWN
    unplugged = appliance.kind is Kind.FLEXIBLE and observed.ready.value is False
    return Draw.IDLE if kw is not None or unplugged else Draw.UNKNOWN
