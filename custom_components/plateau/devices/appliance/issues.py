"""The repairs of an appliance."""

from datetime import datetime

from homeassistant.core import HomeAssistant

from ...control.adapters.activity import async_text
from ...issue_manager import Issue, page_of
from ...timeline import DAY
from .config import Appliance
from .control.decision import ControlDecision
from .control.switching import ATTEMPTS_BEFORE_REPAIR, is_unresponsive
from .runs import Obstacle

_MISS_SHOWN_FOR = DAY
# A person caused these, or was told of the shortfall beforehand.
_NO_NEWS = (Obstacle.UNPLUGGED, Obstacle.MANUAL_OVERRIDE, Obstacle.NO_TIME)


def appliance_issues(
    hass: HomeAssistant, appliance: Appliance, decision: ControlDecision, now: datetime
) -> dict[str, Issue]:
    """Return repairs if it does not obey, does not begin to work, or has lately missed a run."""
    state, name, issues = decision.record.control, {"appliance": appliance.name}, {}

    def about(key: str, entity_id: str | None) -> Issue:
        names = name | {"entity": entity_id or appliance.name}
        return Issue(key, names, page=page_of(hass, entity_id))

    if cause := state.switch.fight(now):
        issues["switch"] = about(f"undone_by_{cause}", appliance.device)
    elif is_unresponsive(appliance, state.switch):
        issues["switch"] = about("unresponsive", appliance.device)
    elif decision.fails_to_start:
        issues["switch"] = Issue("not_starting", name)
    elif appliance.power_control and state.power_control.attempts >= ATTEMPTS_BEFORE_REPAIR:
        issues["power"] = about("control_unresponsive", appliance.power_control.entity_id)
    run = decision.record.last_ended if appliance.can_be_controlled else None
    is_recent = run and run.ended and now - run.ended < _MISS_SHOWN_FOR
    if is_recent and run and (missing := run.missing) and missing.reason not in _NO_NEWS:
        amounts = {"missing_minutes": missing.minutes, "missing_kwh": missing.kwh}
        reason = async_text(hass, f"common.missed_{missing.reason}")
        issues["missed"] = Issue("run_missed", {**name, **amounts, "reason": reason})
    return issues
