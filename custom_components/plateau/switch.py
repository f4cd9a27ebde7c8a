"""The master switch."""

from typing import Any

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.battery import async_rest_battery
from .coordinator import PlateauConfigEntry
from .entity import HomeEntity, user_change

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the switch."""
    async_add_entities([MasterSwitch(entry.runtime_data, SwitchEntityDescription(key="switching"))])


class MasterSwitch(HomeEntity, SwitchEntity):
    """While it is off, Plateau goes on planning but starts nothing and switches nothing."""

    @property
    def is_on(self) -> bool:
        return self.coordinator.controller.ledger.enabled

    async def async_turn_on(self, **kwargs: Any) -> None:
        with user_change(self.coordinator):
            self.coordinator.controller.ledger.enabled = True

    async def async_turn_off(self, **kwargs: Any) -> None:
        with user_change(self.coordinator):
            self.coordinator.controller.ledger.enabled = False
        await async_rest_battery(self.hass, self.coordinator.home)
