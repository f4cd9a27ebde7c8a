"""The number platform."""

from typing import Any, cast, override

from homeassistant.components.number import NumberEntity

from .entity import NumberDescription, PlateauEntity

PARALLEL_UPDATES = 0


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


async_setup_entry = PlateauNumber.platform_setup()
