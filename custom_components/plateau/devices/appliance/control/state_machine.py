"""Decides what one appliance should do: a pure function of its record, observations and time."""

from ....state.ledger import ApplianceRecord
from ....timeline import MINUTE
from ..config import Control
from ..state import Phase
from .charge import follow_need
from .completion import close_overdue_runs
from .decision import ControlContext, ControlDecision, Draw, Step
from .evidence import follow_draw, measured_kw
from .manual_override import follow_switch
from .policies import POLICIES, Policy
from .power_control import command_power
from .progress import count, take_back_unseen
from .readiness import follow_readiness

# Guards against an endless loop. The tables have no instant cycle, so real chains are shorter.
_MOST_TRANSITIONS = 16
# After switching on, a device may draw for this long before its power sensor shows it.
_SENSOR_LAG = MINUTE


def decide(record: ApplianceRecord, context: ControlContext) -> ControlDecision:
    """Return the appliance's new record and its commands. The arguments are not changed."""
    step = Step(record, context)
    policy = POLICIES[step.appliance.kind](step)
    count(step.appliance, step.state, step.run, step.now)
    take_back_unseen(step)
    follow_switch(step)
    follow_draw(step)
    follow_need(step)
    follow_readiness(step)
    policy.prepare()
    close_overdue_runs(step)
    _take_transitions(policy)
    # An overdue run stays open while it is powered, and the transitions may have ended that.
    if close_overdue_runs(step):
        _take_transitions(policy)
    step.decision.offline = _is_offline(step)
    policy.note_obstacle()
    policy.apply()
    step.decision.fails_to_start = step.appliance.can_be_controlled and policy.fails_to_start()
    command_power(step)
    is_direct = step.appliance.control is Control.DIRECT
    stays_off = step.observed.on.value is False and step.state.switch.attempts > 1
    step.decision.is_starting = is_direct and step.decision.on and stays_off
    step.decision.drawn_kw = _drawn_kw(step)
    for run in step.record.open_runs:
        edges = (edge for span in run.planned for edge in (span.start, span.end))
        step.wake_at(next((edge for edge in edges if edge > step.now), step.now))
    return step.decision


def _take_transitions(policy: Policy) -> None:
    state = policy.state
    if not any(state.phase in row.sources for row in policy.transitions):
        # The appliance has been changed to another kind.
        state.enter(Phase.IDLE, policy.now)
    for _ in range(_MOST_TRANSITIONS):
        rows = (x for x in policy.transitions if state.phase in x.sources and x.condition(policy))
        if (row := next(rows, None)) is None:
            return
        if row.action:
            row.action(policy)
        state.enter(row.target, policy.now)
    raise RuntimeError(f"The state machine does not come to rest in {state.phase}")


def _is_offline(step: Step) -> bool:
    appliance = step.appliance
    if appliance.running_sensor and not appliance.is_switched:
        return step.draw is Draw.UNKNOWN
    return not step.observed.on.valid


def _drawn_kw(step: Step) -> float:
    """Return the estimated power, also just after switching on, while the sensor still lags."""
    state, kw = step.state, measured_kw(step)
    if not step.decision.busy or step.observed.on.value is False:
        return 0.0
    awaited = state.switch.powered_at and not step.has_lasted(state.switch.powered_at, _SENSOR_LAG)
    if kw is not None and (step.draw is Draw.WORKING or not awaited):
        return max(0.0, kw)
    if state.progress and step.appliance.can_pause:
        return state.progress.kw
    return state.target_kw or step.appliance.max_kw
