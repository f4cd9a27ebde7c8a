"""The sensor platform."""

from datetime import datetime
from typing import Any, cast, override

from homeassistant.components.sensor import SensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.typing import StateType

from .coordinator import PlateauConfigEntry
from .entity import Owner, PlateauEntity, SensorDescription
from .sensors import home, neighbourhood

PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant,
    entry: PlateauConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the entities."""
    client = entry.runtime_data.neighbourhood_client
    joined = (
        [Owner(client.settings.id, entry.runtime_data, neighbourhood.SENSORS)] if client else []
    )
    PlateauSensor.add_all(entry, async_add_entities, home.SENSORS, joined)


class PlateauSensor(PlateauEntity, SensorEntity):
    """An entity made from a `SensorDescription`."""

    entity_description: SensorDescription[Any]
    description_type = SensorDescription
    _unrecorded_attributes = frozenset(
        {
            "days",
            "target_temperature",
            "expected",
            "present",
            "reason",
            "runs",
            "shortfalls",
            "planned_at",
            "solve_seconds",
            "remaining_minutes",
            "delivered_kwh",
        }
    )

    @property
    @override
    def _shown(self) -> object:
        unit = self.native_unit_of_measurement
        return self.native_value, self.extra_state_attributes, self.last_reset, unit

    @property
    @override
    def native_value(self) -> StateType | datetime:
        return cast("StateType | datetime", self._value)

    @property
    @override
    def last_reset(self) -> datetime | None:
        return self.entity_description.last_reset_fn(self.source)

    @property
    @override
    def native_unit_of_measurement(self) -> str | None:
        unit = super().native_unit_of_measurement
        return unit and unit.replace("{currency}", self.hass.config.currency)
