"""The triggers for a run that starts, is done or is missed."""

from typing import ClassVar, override

from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers.trigger import (
    Trigger,
    TriggerActionRunner,
    TriggerConfig,
    TriggerNotTriggeredReporter,
)
from homeassistant.helpers.typing import ConfigType

from .const import EVENT_RUN_ENDED, EVENT_RUN_STARTED
from .devices.appliance.runs import Outcome
from .targets import async_targeted_appliances, validated_target


class RunStarted(Trigger):
    """A trigger on a run's event, whose data become its variables."""

    _event: ClassVar[str] = EVENT_RUN_STARTED
    _outcome: ClassVar[Outcome | None] = None

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        return validated_target(config)

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._target = config.target or {}

    @override
    async def async_attach_runner(
        self,
        run_action: TriggerActionRunner,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        @callback
        def fire(event: Event) -> None:
            data = event.data
            targeted = async_targeted_appliances(self._hass, self._target)
            names = {(x.config_entry.entry_id, appliance.name) for x, appliance in targeted}
            is_meant = (data.get("config_entry_id"), data.get("appliance")) in names
            if is_meant and data.get("outcome") == self._outcome:
                run_action(dict(data), f"run of {data['appliance']}", event.context)

        return self._hass.bus.async_listen(self._event, fire)


class RunDone(RunStarted):
    """The same for a run that got all it needs."""

    _event, _outcome = EVENT_RUN_ENDED, Outcome.DONE


class RunMissed(RunStarted):
    """The same for a run that did not."""

    _event, _outcome = EVENT_RUN_ENDED, Outcome.MISSED


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the triggers."""
    return {"run_started": RunStarted, "run_done": RunDone, "run_missed": RunMissed}
