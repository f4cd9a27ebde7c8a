"""Sends an appliance's commands, with the reason for them."""

from collections.abc import Sequence
from functools import partial

from homeassistant.core import HomeAssistant
from homeassistant.util import dt as dt_util

from ...control.adapters.activity import async_because, async_text
from ...control.listeners import Listeners
from ...state.ledger import Mode
from ...timeline import MINUTE, clip
from .adapter import ApplianceAdapter
from .control.decision import Command, ControlDecision, Switch

# A programme keeps its power for a while after it has ended.
_JUST_ENDED = 5 * MINUTE


def _cause(decision: ControlDecision, *, is_capped: bool) -> str:
    """Return the key of the text that says why a device is set as it is."""
    record, now = decision.record, dt_util.utcnow()
    last, run = record.last_ended, record.run_under_way
    if record.mode is not Mode.AUTOMATIC:
        return "mode"
    if decision.held_back or is_capped:
        return "held_back"
    if decision.on and run:
        is_planned = run.forced or not run.planned or clip(run.planned, now - MINUTE, now + MINUTE)
        return "planned" if is_planned else "extra"
    if last and last.ended and now - last.ended < _JUST_ENDED:
        return str(last.outcome)
    if record.control.switch.wanted:
        return "ready"
    return "waiting" if record.open_runs else "idle"


async def async_send_commands(
    hass: HomeAssistant,
    adapter: ApplianceAdapter,
    decision: ControlDecision,
    commands: Sequence[Command],
    cap_kw: float,
    listeners: Listeners,
) -> None:
    """Send those that the latest decision has not overtaken."""
    wanted, run = decision.record.control.switch.wanted, decision.record.run_under_way
    current = [x for x in commands if not isinstance(x, Switch) or x.on == wanted]
    cause = _cause(decision, is_capped=cap_kw < decision.demand_kw)
    reason = listeners.reason_of(run.id) if run and cause == "planned" else None
    reason = reason or async_text(hass, f"common.cause_{cause}")
    await async_because(adapter.name, reason, partial(adapter.async_send, current))
