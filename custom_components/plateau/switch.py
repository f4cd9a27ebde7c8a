"""The master switch, the away switch and the peak guard."""

from dataclasses import dataclass
from typing import Any

from homeassistant.components.switch import SwitchEntity, SwitchEntityDescription
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .control.adapters.home import async_set_battery
from .coordinator import PlateauConfigEntry
from .entity import HomeEntity, user_change

PARALLEL_UPDATES = 0


@dataclass(frozen=True, kw_only=True)
class Description(SwitchEntityDescription):
    """A switch that is one of the ledger's flags."""

    flag: str


SWITCHES = (
    Description(key="switching", flag="enabled"),
    Description(key="away", flag="away"),
    Description(key="peak_guard", flag="guarding"),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the switches."""
    coordinator = entry.runtime_data
    async_add_entities(
        FlagSwitch(coordinator, description)
        for description in SWITCHES
        if coordinator.home.meter
        or coordinator.home.phase_sensors
        or description.key != "peak_guard"
    )


class FlagSwitch(HomeEntity, SwitchEntity):
    """Its state is kept in the ledger."""

    entity_description: Description

    @property
    def is_on(self) -> bool:
        return bool(getattr(self.coordinator.controller.ledger, self.entity_description.flag))

    async def async_turn_on(self, **kwargs: Any) -> None:
        self._set(True)

    async def async_turn_off(self, **kwargs: Any) -> None:
        self._set(False)
        if self.entity_description.flag == "enabled":
            await async_set_battery(self.hass, self.coordinator.home, 0)

    def _set(self, on: bool) -> None:
        with user_change(self.coordinator):
            setattr(self.coordinator.controller.ledger, self.entity_description.flag, on)
