"""The conditions on what an appliance is doing."""

from typing import ClassVar, Unpack, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.condition import Condition, ConditionCheckParams, ConditionConfig
from homeassistant.helpers.typing import ConfigType

from .devices.appliance.device import ApplianceDevice
from .devices.appliance.status import ApplianceState, appliance_state
from .targets import async_targeted_appliances, validated_target


class IsRunning(Condition):
    """A condition that holds if any targeted appliance is in one of some states."""

    _states: ClassVar[set[ApplianceState]] = {ApplianceState.RUNNING}

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        return validated_target(config)

    def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
        super().__init__(hass, config)
        self._target = config.target or {}

    @override
    def _async_check(self, **kwargs: Unpack[ConditionCheckParams]) -> bool:
        return any(
            appliance_state(home.device(ApplianceDevice, x.id)) in self._states
            for home, x in async_targeted_appliances(self._hass, self._target)
        )


class IsScheduled(IsRunning):
    """The same for one that waits for a planned time."""

    _states: ClassVar[set[ApplianceState]] = {ApplianceState.SCHEDULED, ApplianceState.PAUSED}


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return the conditions."""
    return {"is_running": IsRunning, "is_scheduled": IsScheduled}
