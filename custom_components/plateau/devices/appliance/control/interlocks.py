"""Interlocks: keeps appliances from running together, or in the wrong order."""

from collections.abc import Mapping

from ..config import Appliance
from ..state import POWERED
from .decision import ControlDecision


def is_blocked(
    appliance: Appliance,
    appliances: Mapping[str, Appliance],
    decisions: Mapping[str, ControlDecision],
) -> bool:
    """Return whether an appliance has to stay off, or to pause, for another."""
    if (first := decisions.get(appliance.after or "")) and first.unfinished:
        return True
    is_on = decisions[appliance.id].record.control.phase in POWERED
    return any(
        decisions[other.id].busy and not (is_on and _gives_way(other, decisions[other.id]))
        for other in appliances.values()
        if appliance.avoids(other)
    )


def _gives_way(appliance: Appliance, decision: ControlDecision) -> bool:
    """Return whether an appliance is on only until Plateau's stop command takes effect."""
    state = decision.record.control
    return appliance.can_pause and not decision.on and not state.override and not decision.offline
