"""Starts a programme by its button, script or action, and tries again if that does not work."""

from ....observations import NEVER
from ....timeline import MINUTE
from ..runs import Obstacle
from .decision import Start, Step
from .switching import switch_parameters

# After an accepted start, wait this long for the machine to show it before retrying.
_SHOWN_WITHIN = 5 * MINUTE
# Limit the accepted starts, because pressing the same button again may pause the machine.
_MOST_ACCEPTED = 3


def follow_start(step: Step) -> None:
    """Record whether the last remote start was accepted or failed."""
    start, answer = step.state.start, step.observed.start_accepted
    if not start.attempts or start.last_accepted or not answer.is_newer_than(start.sent_at):
        return
    if answer.value:
        start.accepted_count, start.last_accepted = start.accepted_count + 1, True
    elif run := step.run:
        run.obstacle = Obstacle.START_FAILED


def is_start_owed(step: Step) -> bool:
    """Return whether the machine needs a remote start, and has accepted none."""
    controlled = step.appliance.start and step.appliance.can_be_controlled
    return bool(controlled) and not step.state.start.accepted_count and not step.served.delivered


def command_start(step: Step) -> None:
    """Send a remote start to a powered machine that has not begun, with backoff on retries."""
    appliance, start = step.appliance, step.state.start
    if appliance.start is None or not appliance.can_be_controlled or step.served.delivered:
        return
    if not (step.is_on and step.context.enabled) or start.accepted_count >= _MOST_ACCEPTED:
        return
    parameters = switch_parameters(appliance.switch_interval)
    shown_by = (start.sent_at or NEVER) + _SHOWN_WITHIN
    if step.has_come(shown_by if start.last_accepted else start.due_at(parameters)):
        start.attempt(step.now)
        start.note_sent(True, step.now)
        start.last_accepted = False
        step.wake_at(start.due_at(parameters))
        step.decision.commands.append(Start())
