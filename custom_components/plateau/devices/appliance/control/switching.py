"""Decides which command a switch needs, and repeats it until it is obeyed."""

from datetime import datetime, timedelta

from ....timeline import MINUTE, SECOND
from ..config import Appliance, Control
from ..presets import Kind
from ..state import SwitchState
from .decision import Step, Switch

_FIRST_RETRY = 15 * SECOND
_LAST_RETRY = 5 * MINUTE
# Each command wakes a car, and a full one refuses them all.
_LAST_RETRY_OF_A_CAR = 30 * MINUTE
# A car that has stopped, and ignores this many commands, does not want more.
ATTEMPTS_OF_A_REFUSAL = 3
# A device that has ignored this many commands in a row is reported.
ATTEMPTS_BEFORE_REPAIR = 4


def backoff(first: timedelta, attempts: int, longest: timedelta = _LAST_RETRY) -> timedelta:
    """Return the wait after so many attempts. It doubles with each."""
    wait: timedelta = min(max(first, _FIRST_RETRY) * 2 ** min(attempts - 1, 10), longest)
    return max(wait, first)


def may_refuse(appliance: Appliance, switch: SwitchState) -> bool:
    """Return whether a switch that stays off is more likely a car's choice than a fault."""
    own_will = appliance.self_switching or switch.self_switching or switch.stops > 0
    return appliance.kind is Kind.FLEXIBLE and own_will and bool(switch.wanted)


def declines(step: Step) -> bool:
    """Return whether it went off unasked and stays off, although it is meant to be on."""
    switch = step.state.switch
    stays_off = step.observed.on.value is False and switch.attempts >= ATTEMPTS_OF_A_REFUSAL
    return stays_off and switch.stops > 0 and may_refuse(step.appliance, switch)


def is_unresponsive(appliance: Appliance, switch: SwitchState) -> bool:
    """Return whether a device has long failed to do what is wanted."""
    refusing = may_refuse(appliance, switch) and switch.seen is False
    return switch.attempts >= ATTEMPTS_BEFORE_REPAIR and not refusing


def command_switch(step: Step, on: bool | None, *, enforce: bool) -> None:
    """Bring the switch to a state, or with None leave it as it is.

    With `enforce`, also put it back if it returns from an outage in the other state.
    """
    switch, seen = step.state.switch, step.observed.on.value
    if on and seen and step.observed.in_other_mode and not step.state.override:
        seen = False
    if on is None:
        switch.pending = False
    elif on != switch.wanted:
        if seen != on and not _is_within_budget(step, on):
            # An automation follows the decision, not the command.
            if step.appliance.control is Control.AUTOMATION:
                step.decision.on = not on
            return
        unanswered = switch.pending and switch.asked_at
        switch.revoked_until = step.now + 2 * MINUTE if unanswered else None
        switch.wanted, switch.pending, switch.asked_at, switch.attempts = on, True, None, 0
    if seen == on or not step.appliance.is_switched:
        switch.pending = False
    elif seen is not None and enforce and on is not None:
        switch.pending = True
    if not switch.pending:
        switch.asked_at, switch.attempts = None, 0
    elif step.context.enabled and _is_time_to_ask(step, bool(on)):
        _ask(step, bool(on))


def _ask(step: Step, on: bool) -> None:
    switch = step.state.switch
    switch.asked_at, switch.attempts = step.now, switch.attempts + 1
    step.has_come(_retry_at(step))
    if step.observed.on.valid:
        switch.sent_at = step.now
        switch.powered_at = step.now if on else switch.powered_at
        step.decision.commands.append(Switch(on))


def _is_time_to_ask(step: Step, on: bool) -> bool:
    return step.has_come(_retry_at(step)) and _is_within_budget(step, on)


def _retry_at(step: Step) -> datetime:
    switch, appliance = step.state.switch, step.appliance
    if switch.asked_at is None:
        return step.now
    refusing = may_refuse(appliance, switch) and step.observed.on.valid
    longest = _LAST_RETRY_OF_A_CAR if refusing else _LAST_RETRY
    return switch.asked_at + backoff(appliance.switch_interval, switch.attempts, longest)


def _is_within_budget(step: Step, on: bool) -> bool:
    sent_at = step.state.switch.sent_at
    if sent_at is None or (step.context.protecting and not on):
        return True
    return step.has_lasted(sent_at, step.appliance.switch_interval)
