"""Decides when a power control is written: within its write budget, and put back afterwards."""

from datetime import datetime

from ..settings.appliance import Appliance
from ..settings.presets import Kind
from ..state.control_state import DialState, Phase
from ..state.ledger import Mode
from ..timeline import HOUR, MINUTE
from .decision import SetPower, Step, Switch
from .observations import NEVER, ApplianceObservations

_EQUAL_KW = 1e-3
# A current that was set this soon before switching on is the one that the person wants.
_CHOSEN_WITHIN = HOUR


def offered_kw(appliance: Appliance, dial: DialState, seen: ApplianceObservations) -> float | None:
    """Return what the control is set to: as it shows, or for an action as it was last told."""
    if appliance.dial and appliance.dial.entity_id is None:
        return dial.written_kw
    return seen.dial_kw.value


def is_adjustable(appliance: Appliance, dial: DialState, now: datetime) -> bool:
    """Return whether the write budget allows another write."""
    return dial.written_at is None or now >= dial.written_at + appliance.dial_interval


def kw_to_restore(
    appliance: Appliance, dial: DialState, seen: ApplianceObservations
) -> float | None:
    """Return what to put a charger's current back to, unless someone else has set it since."""
    present, ours = offered_kw(appliance, dial, seen), dial.written_kw
    if appliance.kind is not Kind.FLEXIBLE or not appliance.dial or present is None:
        return None
    if dial.restore_kw is None or seen.dial_kw.by_user:
        return None
    # A control may narrow what it is told to its range, but it never raises it.
    untouched = ours is None or present <= ours + appliance.dial.step_kw / 2
    kw = dial.restore_kw if ours is not None else min(dial.restore_kw, appliance.max_kw)
    return kw if untouched and abs(kw - present) > _EQUAL_KW else None


def command_power(step: Step) -> None:
    """Set the control to the target, or put it back. Call it after the switch's command."""
    appliance, decision = step.appliance, step.decision
    if appliance.dial is None or not appliance.can_be_controlled:
        return
    present = offered_kw(appliance, step.state.dial, step.observed)
    if present is None and appliance.dial.entity_id:
        return
    switched = next((x for x in decision.commands if isinstance(x, Switch)), None)
    if switched and appliance.is_switched_by_dial:
        decision.commands.remove(switched)
        _write(step, decision.target_kw * switched.on, present)
    elif _is_left_at_its_lowest(step):
        _write(step, appliance.max_kw, appliance.max_kw)
    elif _has_let_go(step):
        _restore(step, present)
    elif decision.on and step.context.enabled and not step.state.override:
        takes_writes = step.is_on or not appliance.is_switched_by_dial
        if takes_writes and _is_worth_a_write(step, present):
            _write(step, decision.target_kw, present)


def _is_left_at_its_lowest(step: Step) -> bool:
    """Return whether a person who switched a charger on gets a trickle that nobody chose."""
    appliance, dial, override = step.appliance, step.observed.dial_kw, step.state.override
    if not (override and override.on and override.since and step.context.enabled):
        return False
    chosen = dial.by_user or dial.is_newer_than(override.since - _CHOSEN_WITHIN)
    lowest = (
        dial.value is not None and dial.value - _EQUAL_KW <= appliance.min_kw < appliance.max_kw
    )
    unwritten = (step.state.dial.written_at or NEVER) < override.since - appliance.dial_interval
    return appliance.preset == "car" and lowest and unwritten and not chosen


def _has_let_go(step: Step) -> bool:
    state = step.state
    if not step.context.enabled:
        return True
    if step.appliance.is_switched_by_dial:
        return False
    if state.override:
        return state.override.on
    to_come = state.phase is not Phase.CHARGED and any(x.started for x in step.record.open_runs)
    done = not step.decision.on and (not to_come or step.record.mode is Mode.OFF)
    return done and step.observed.on.value is False


def _restore(step: Step, present: float | None) -> None:
    dial = step.state.dial
    interval = step.appliance.dial_interval
    if dial.restore_kw is None or not step.has_lasted(dial.written_at or NEVER, interval):
        return
    if (kw := kw_to_restore(step.appliance, dial, step.observed)) is None:
        step.state.dial = DialState(written_kw=present, written_at=dial.written_at)
        return
    # A control that can be read stays on the list until it is seen to have changed.
    readable = step.appliance.dial and step.appliance.dial.entity_id
    step.state.dial = DialState(
        written_kw=dial.written_kw if readable else kw,
        written_at=step.now,
        restore_kw=kw if readable else None,
    )
    step.decision.commands.append(SetPower(kw))


def _is_worth_a_write(step: Step, present: float | None) -> bool:
    appliance, dial, kw = step.appliance, step.state.dial, step.decision.target_kw
    assert appliance.dial
    repeated = dial.written_kw is not None and abs(dial.written_kw - kw) < _EQUAL_KW
    forgotten = dial.written_while_off and step.is_on
    change = appliance.max_kw if present is None else abs(kw - present)
    if forgotten and appliance.dial.entity_id is None:
        return step.has_lasted(dial.written_at, MINUTE)
    if change < appliance.dial.step_kw / 2:
        return False
    if step.context.protecting and (present is None or kw < present):
        return not repeated or step.has_lasted(dial.written_at, MINUTE)
    if change < appliance.dead_band_kw:
        return False
    wait = MINUTE if forgotten and repeated else appliance.dial_interval
    return dial.written_at is None or step.has_lasted(dial.written_at, wait)


def _write(step: Step, kw: float, present: float | None) -> None:
    appliance, restore_kw = step.appliance, step.state.dial.restore_kw
    if restore_kw is None and appliance.kind is Kind.FLEXIBLE:
        restore_kw = appliance.max_kw if present is None else present or None
    step.state.dial = DialState(
        written_kw=kw,
        written_at=step.now,
        written_while_off=not step.is_on and not appliance.is_switched_by_dial,
        restore_kw=restore_kw,
    )
    # First, so that a charger is not switched on at the current from before.
    step.decision.commands.insert(0, SetPower(kw))
