"""The last commands to a device when an appliance is deleted or its controls change."""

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
    """Return the commands that release each control that `successor` no longer uses."""
    commands: list[Command] = []
    replaced = successor is not None and successor.switch not in (None, appliance.switch)
    # Only a pausable load's old switch is turned off: a running programme must keep its power.
    if enabled and replaced and appliance.can_pause and state.switch.wanted and observed.on.value:
        commands.append(Switch(on=False))
    if not _keeps_power_control(appliance, successor):
        kw = kw_to_restore(appliance, state.power_control, observed)
        if appliance.power_control and not observed.setting_kw.valid:
            # The control is offline. Issue the command anyway, to restore it when it returns.
            kw = kw or state.power_control.restore_kw
        commands += [] if kw is None else [SetPower(kw)]
        state.power_control = PowerControlState()
    return commands


def _keeps_power_control(appliance: Appliance, successor: Appliance | None) -> bool:
    if successor is None or not successor.is_switched:
        return False
    old, new = appliance.power_control, successor.power_control
    return old is not None and new is not None and new.entity_id == old.entity_id
