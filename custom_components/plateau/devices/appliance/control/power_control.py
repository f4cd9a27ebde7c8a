"""Decides when to write a power control, within its write budget, and when to restore it."""

from datetime import datetime, timedelta
from functools import cache

from ....observations import NEVER
from ....state.ledger import Mode
from ....timeline import HOUR, MINUTE, NO_TIME
from ...actuator import Parameters
from ..config import Appliance
from ..presets import Kind
from ..state import Phase, PowerControlState
from .decision import ApplianceObservations, SetPower, Step, Switch

_EQUAL_KW = 1e-3
# A current that was set within this time before a manual switch-on counts as the person's choice.
_CHOSEN_WITHIN = HOUR


def offered_kw(
    appliance: Appliance, power_control: PowerControlState, seen: ApplianceObservations
) -> float | None:
    """Return the control's setpoint: as read, or as last written if it is set by an action."""
    if appliance.power_control and appliance.power_control.entity_id is None:
        return power_control.written_kw
    return seen.setting_kw.value


def is_adjustable(appliance: Appliance, power_control: PowerControlState, now: datetime) -> bool:
    """Return whether the write budget allows another write."""
    return now >= power_control.spaced_until(_parameters(appliance.power_control_interval))


@cache
def _parameters(interval: timedelta) -> Parameters:
    return Parameters(spacing=interval, longest_lag=NO_TIME, resolution=_EQUAL_KW)


def kw_to_restore(
    appliance: Appliance, power_control: PowerControlState, seen: ApplianceObservations
) -> float | None:
    """Return the setpoint to restore a charger to, or None if someone else has changed it."""
    present, ours = offered_kw(appliance, power_control, seen), power_control.written_kw
    if appliance.kind is not Kind.FLEXIBLE or not appliance.power_control or present is None:
        return None
    if power_control.restore_kw is None or seen.setting_kw.by_user:
        return None
    # A control may clamp a written value down to its range, but never raises it.
    untouched = ours is None or present <= ours + appliance.power_control.step_kw / 2
    original_kw = power_control.restore_kw
    kw = min(original_kw, appliance.max_kw) if ours is None else original_kw
    return kw if untouched and abs(kw - present) > _EQUAL_KW else None


def command_power(step: Step) -> None:
    """Write the target power, or restore the original. Call this after `command_switch`."""
    appliance, decision = step.appliance, step.decision
    if appliance.power_control is None or not appliance.can_be_controlled:
        return
    present = offered_kw(appliance, step.state.power_control, step.observed)
    if present is None and appliance.power_control.entity_id:
        return
    _check_obedience(step, present)
    switched = next((x for x in decision.commands if isinstance(x, Switch)), None)
    if switched and appliance.is_switched_by_power_control:
        decision.commands.remove(switched)
        _write(step, decision.target_kw * switched.on, present)
    elif _is_left_at_its_lowest(step):
        _write(step, appliance.max_kw, appliance.max_kw)
    elif _has_let_go(step):
        _restore(step, present)
    elif decision.on and step.context.enabled and not step.state.override:
        takes_writes = step.is_on or not appliance.is_switched_by_power_control
        if takes_writes and _is_worth_a_write(step, present):
            _write(step, decision.target_kw, present)


def _check_obedience(step: Step, present: float | None) -> None:
    """Confirm a write unless the control shows more. Less may be the value clamped to range."""
    appliance, control = step.appliance, step.state.power_control
    assert appliance.power_control
    is_restoring = control.sent == control.original
    most_kw = (control.written_kw or 0) + appliance.power_control.step_kw / 2
    if present is None or (present <= most_kw and not is_restoring):
        control.confirm()


def _is_left_at_its_lowest(step: Step) -> bool:
    """Return whether a manually started charger is at a minimum current that nobody chose."""
    appliance, setting, override = step.appliance, step.observed.setting_kw, step.state.override
    if not (override and override.on and override.since and step.context.enabled):
        return False
    chosen = setting.by_user or setting.is_newer_than(override.since - _CHOSEN_WITHIN)
    kw = setting.value
    lowest = kw is not None and kw - _EQUAL_KW <= appliance.min_kw < appliance.max_kw
    sent_at = step.state.power_control.sent_at or NEVER
    unwritten = sent_at < override.since - appliance.power_control_interval
    return appliance.preset == "car" and lowest and unwritten and not chosen


def _has_let_go(step: Step) -> bool:
    state = step.state
    if not step.context.enabled:
        return True
    if step.appliance.is_switched_by_power_control:
        return False
    if state.override:
        return state.override.on
    to_come = state.phase is not Phase.CHARGED and any(x.started for x in step.record.open_runs)
    done = not step.decision.on and (not to_come or step.record.mode is Mode.OFF)
    return done and step.observed.on.value is False


def _restore(step: Step, present: float | None) -> None:
    appliance, control = step.appliance, step.state.power_control
    spaced_until = control.spaced_until(_parameters(appliance.power_control_interval))
    if control.original is None or not step.has_come(spaced_until):
        return
    if (kw := kw_to_restore(appliance, control, step.observed)) is None:
        control.let_go()
        control.sent, control.written_while_off = present, False
        return
    _send(step, kw)
    # Keep the original of a readable control until a reading confirms that it is restored.
    is_readable = appliance.power_control and appliance.power_control.entity_id
    control.original, control.written_while_off = kw if is_readable else None, False
    step.decision.commands.append(SetPower(kw))


def _send(step: Step, kw: float) -> None:
    control = step.state.power_control
    control.want(kw, _parameters(step.appliance.power_control_interval), step.now)
    control.attempt(step.now)
    control.note_sent(kw, step.now)


def _is_worth_a_write(step: Step, present: float | None) -> bool:
    appliance, power_control, kw = step.appliance, step.state.power_control, step.decision.target_kw
    assert appliance.power_control
    written_kw = power_control.written_kw
    repeated = written_kw is not None and abs(written_kw - kw) < _EQUAL_KW
    forgotten = power_control.written_while_off and step.is_on
    change = appliance.max_kw if present is None else abs(kw - present)
    if forgotten and appliance.power_control.entity_id is None:
        return step.has_lasted(power_control.sent_at, MINUTE)
    if change < appliance.power_control.step_kw / (6 if appliance.is_on_one_phase(kw) else 2):
        return False
    if step.context.protecting and (present is None or kw < present):
        return not repeated or step.has_lasted(power_control.sent_at, MINUTE)
    if change < appliance.dead_band_kw:
        return False
    wait = MINUTE if forgotten and repeated else appliance.power_control_interval
    return power_control.sent_at is None or step.has_lasted(power_control.sent_at, wait)


def _write(step: Step, kw: float, present: float | None) -> None:
    appliance, control = step.appliance, step.state.power_control
    if control.original is None and appliance.kind is Kind.FLEXIBLE:
        control.original = appliance.max_kw if present is None else present or None
    control.written_while_off = not step.is_on and not appliance.is_switched_by_power_control
    _send(step, kw)
    # Send this first, so that a charger is not switched on at its previous current.
    step.decision.commands.insert(0, SetPower(kw))
