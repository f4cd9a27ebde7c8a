"""What is left to do at a device when Plateau lets go of it."""

from ..config import Appliance
from ..state import ControlState, PowerControlState
from .decision import ApplianceObservations, Command, SetPower, Switch
from .power_control import kw_to_restore


def let_go(
    appliance: Appliance,
    successor: Appliance | None,
    state: ControlState,
    observed: ApplianceObservations,
    *,
    enabled: bool,
) -> list[Command]:
    """Return the last commands for the controls that the appliance's next settings do not have."""
    commands: list[Command] = []
    replaced = successor is not None and successor.switch not in (None, appliance.switch)
    # A programme under way keeps its power, whichever plug the settings name.
    if enabled and replaced and appliance.can_pause and state.switch.wanted and observed.on.value:
        commands.append(Switch(on=False))
    if not _keeps_dial(appliance, successor):
        kw = kw_to_restore(appliance, state.power_control, observed)
        if appliance.power_control and not observed.setting_kw.valid:
            # It is offline, and will be put back when it returns.
            kw = kw or state.power_control.restore_kw
        commands += [] if kw is None else [SetPower(kw)]
        state.power_control = PowerControlState()
    return commands


def _keeps_dial(appliance: Appliance, successor: Appliance | None) -> bool:
    if (
        successor is None
        or not successor.is_switched
        or not (appliance.power_control and successor.power_control)
    ):
        return False
    return successor.power_control.entity_id == appliance.power_control.entity_id
