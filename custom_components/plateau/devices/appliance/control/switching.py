"""Commands an appliance's switch, with retries, and with the extra rules for cars."""

from datetime import timedelta
from functools import cache

from ....timeline import MINUTE, NO_TIME, SECOND
from ...actuator import Parameters
from ..config import Appliance, Control
from ..presets import Kind
from ..state import SwitchState
from .decision import Step, Switch

# A car that has stopped by itself, and ignores this many commands, is refusing to charge.
ATTEMPTS_OF_A_REFUSAL = 3
# A device that has ignored this many commands in a row raises a repair.
ATTEMPTS_BEFORE_REPAIR = 4


@cache
def switch_parameters(interval: timedelta, *, is_refusing: bool = False) -> Parameters:
    """Return the actuator parameters for a plug, a charger's switch or a remote start."""
    return Parameters(
        spacing=interval,
        first_retry=max(interval, 15 * SECOND),
        # Back off further for a refusing car: each command wakes it, and a full one ignores all.
        longest_retry=(30 if is_refusing else 5) * MINUTE,
        attempts_before_repair=ATTEMPTS_BEFORE_REPAIR,
        longest_lag=2 * MINUTE,
        echo=NO_TIME,
        falls_back=False,
    )


def may_refuse(appliance: Appliance, switch: SwitchState) -> bool:
    """Return whether a switch that stays off is more likely a car's choice than a fault."""
    own_will = appliance.self_switching or switch.self_switching or switch.stops > 0
    return appliance.kind is Kind.FLEXIBLE and own_will and bool(switch.wanted)


def declines(step: Step) -> bool:
    """Return whether a car has stopped by itself, and keeps ignoring commands to charge."""
    switch = step.state.switch
    stays_off = step.observed.on.value is False and switch.attempts >= ATTEMPTS_OF_A_REFUSAL
    return stays_off and switch.stops > 0 and may_refuse(step.appliance, switch)


def is_unresponsive(appliance: Appliance, switch: SwitchState) -> bool:
    """Return whether a device has ignored enough commands for a repair. A refusing car has not."""
    refusing = may_refuse(appliance, switch) and switch.shown is False
    return switch.attempts >= ATTEMPTS_BEFORE_REPAIR and not refusing


def command_switch(step: Step, on: bool | None, *, enforce: bool) -> None:
    """Command the switch on or off. None leaves it as it is.

    With `enforce`, also correct a switch that returns from an outage in the wrong state.
    """
    appliance, switch, seen = step.appliance, step.state.switch, step.observed.on.value
    if on is None:
        switch.confirm()
        return
    if on and seen and step.observed.in_other_mode and not step.state.override:
        seen = False
    is_urgent = step.context.protecting and not on
    parameters = switch_parameters(appliance.switch_interval)
    if on not in (switch.wanted, seen) and not (
        is_urgent or step.has_come(switch.spaced_until(parameters))
    ):
        # An automation follows `decision.on`, so the least switching interval must delay that too.
        if appliance.control is Control.AUTOMATION:
            step.decision.on = not on
        return
    switch.want(on, parameters, step.now)
    if seen == on or not appliance.is_switched:
        switch.confirm()
    elif seen is not None and enforce:
        switch.pending = True
    if switch.pending and step.context.enabled:
        _ask_if_due(step, on, is_urgent=is_urgent)


def _ask_if_due(step: Step, on: bool, *, is_urgent: bool) -> None:
    switch, is_online = step.state.switch, step.observed.on.valid
    is_refusing = may_refuse(step.appliance, switch) and is_online
    parameters = switch_parameters(step.appliance.switch_interval, is_refusing=is_refusing)
    if not step.has_come(switch.due_at(parameters, is_urgent=is_urgent)):
        return
    switch.attempt(step.now)
    if is_online:
        switch.note_sent(on, step.now)
        switch.powered_at = step.now if on else switch.powered_at
        step.decision.commands.append(Switch(on))
    step.wake_at(switch.due_at(parameters))
