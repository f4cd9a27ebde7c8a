"""The number platform."""

from typing import Any, cast, override

from homeassistant.components.number import NumberEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import PlateauConfigEntry
from .entity import NumberDescription, PlateauEntity

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the entities."""
    PlateauNumber.add_all(entry, async_add_entities)


class PlateauNumber(PlateauEntity, NumberEntity):
    """An entity made from a `NumberDescription`."""

    entity_description: NumberDescription[Any]
    description_type = NumberDescription

    @property
    @override
    def native_value(self) -> float | None:
        return cast("float | None", self._value)

    @override
    async def async_set_native_value(self, value: float) -> None:
        await self._async_set(value)
