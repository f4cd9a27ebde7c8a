"""Starts a programme by its button, script or action, and tries again if that does not work."""

from dataclasses import replace

from ....control.observations import NEVER
from ....timeline import MINUTE
from ..runs import Obstacle
from .decision import Start, Step
from .switching import backoff

# A machine that has accepted a start gets this long to show it.
_SHOWN_WITHIN = 5 * MINUTE
# The same button may pause a machine, so one that accepts starts does not get many.
_MOST_ACCEPTED = 3


def follow_start(step: Step) -> None:
    """Take note of how the last start was answered."""
    start, answer = step.state.start, step.observed.start_accepted
    if not start.sent or start.last_accepted or not answer.is_newer_than(start.sent_at):
        return
    if answer.value:
        step.state.start = replace(start, accepted=start.accepted + 1, last_accepted=True)
    elif run := step.run:
        run.obstacle = Obstacle.START_FAILED


def is_start_owed(step: Step) -> bool:
    """Return whether the machine needs a remote start, and has accepted none."""
    controlled = step.appliance.start and step.appliance.can_be_controlled
    return bool(controlled) and not step.state.start.accepted and not step.served.delivered


def command_start(step: Step) -> None:
    """Send a start to a machine that has power and has not begun, when it is time to."""
    appliance, start = step.appliance, step.state.start
    if appliance.start is None or not appliance.can_be_controlled or step.served.delivered:
        return
    if not (step.is_on and step.context.enabled) or start.accepted >= _MOST_ACCEPTED:
        return
    wait = (
        backoff(appliance.switch_interval, start.sent) if start.sent else appliance.switch_interval
    )
    if step.has_lasted(start.sent_at or NEVER, _SHOWN_WITHIN if start.last_accepted else wait):
        step.state.start = replace(
            start, sent=start.sent + 1, sent_at=step.now, last_accepted=False
        )
        step.has_come(step.now + backoff(appliance.switch_interval, start.sent + 1))
        step.decision.commands.append(Start())
