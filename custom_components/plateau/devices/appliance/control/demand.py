"""An appliance as the peak guard sees it."""

from datetime import datetime

from ....control.peak_guard import SheddableLoad
from ....state.ledger import ApplianceRecord
from ....timeline import MINUTE, clip, merge
from ..config import Appliance
from ..presets import Kind
from ..runs import SLACK
from ..state import POWERED
from .decision import ControlDecision
from .power_control import is_adjustable

# A run with less slack than this is urgent: it gets its power even if that sets a new peak.
_URGENT_WITHIN = 15 * MINUTE


def sheddable(
    appliance: Appliance, before: ApplianceRecord, decision: ControlDecision, now: datetime
) -> SheddableLoad | None:
    """Return the peak guard's load; None for a started programme or a manual override.

    `before` is the record that the decision was made from.
    """
    state = decision.record.control
    on = appliance.can_pause and before.control.phase in POWERED and not before.control.override
    stopping = appliance.can_pause and state.switch.pending and state.switch.wanted is False
    on |= stopping and decision.drawn_kw > 0
    if not appliance.can_be_controlled or state.override or not (decision.demand_kw or on):
        return None
    runs = decision.record.open_runs
    run = next((x for x in runs if x.id == (state.run_id or before.control.run_id)), None)
    run = run or next(iter(runs), None)
    urgent = False
    if run:
        taking = appliance.derated(run.intake_kw or state.charge.intake_kw)
        spare = taking.room_in(clip(run.windows, now)) - run.remaining(taking)
        hurried = spare < _URGENT_WITHIN + appliance.min_off and appliance.kind is not Kind.DIMMABLE
        on_for = sum((x.length for x in merge(run.delivered)[-1:]), SLACK)
        urgent = run.forced or hurried or (on and on_for < appliance.min_on)
    one_phase = appliance.is_on_one_phase(decision.demand_kw or state.target_kw)
    return SheddableLoad(
        id=appliance.id,
        on=on and before.control.phase in POWERED,
        kw=decision.drawn_kw if on else 0.0,
        due_kw=decision.demand_kw,
        least_kw=decision.demand_kw
        if one_phase or not appliance.power_control
        else appliance.min_kw,
        step_kw=appliance.power_control.step_kw if appliance.power_control else 0,
        priority=appliance.priority,
        urgent=urgent,
        rest=appliance.min_off,
        adjustable=is_adjustable(appliance, before.control.power_control, now),
        phase=None if one_phase else appliance.phase,
        indivisible=not appliance.can_pause,
        reachable=not decision.offline,
    )
