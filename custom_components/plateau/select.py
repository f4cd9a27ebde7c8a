"""The home's goal and each appliance's mode."""

from typing import override

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import PlateauConfigEntry
from .entity import ApplianceEntity, PlateauEntity, add_for_appliances, user_change
from .settings.home import goals_for
from .state.ledger import Mode

PARALLEL_UPDATES = 0

MODE = SelectEntityDescription(key="mode", options=[mode.value for mode in Mode])


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the selects."""
    coordinator = entry.runtime_data
    goal = SelectEntityDescription(key="goal", options=goals_for(coordinator.home.custom_weights))
    async_add_entities([GoalSelect(coordinator, goal)])
    add_for_appliances(
        coordinator,
        async_add_entities,
        lambda appliance: [ModeSelect(coordinator, MODE, appliance)],
    )


class GoalSelect(PlateauEntity, SelectEntity):
    """The select for the goal, which is the same setting as in the home's form."""

    @property
    @override
    def current_option(self) -> str:
        return self.coordinator.home.goal.value

    @override
    async def async_select_option(self, option: str) -> None:
        entry, ledger = self.coordinator.config_entry, self.coordinator.ledger
        if ledger.adopted:
            with user_change(self.coordinator):
                ledger.adopted = None
        self.hass.config_entries.async_update_entry(entry, data={**entry.data, "goal": option})


class ModeSelect(ApplianceEntity, SelectEntity):
    """The select that has an appliance follow the plan, or holds it on or off."""

    @property
    @override
    def current_option(self) -> str:
        return self.record.mode.value

    @override
    async def async_select_option(self, option: str) -> None:
        with user_change(self.coordinator):
            self.record.mode = Mode(option)
            # A device that has been ignoring commands is asked again at once.
            self.record.control.override, self.record.control.switch.asked_at = None, None
