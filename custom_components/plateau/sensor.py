"""The sensor platform."""

from datetime import datetime
from typing import Any, cast, override

from homeassistant.components.sensor import SensorEntity
from homeassistant.helpers.typing import StateType

from .entity import PlateauEntity, SensorDescription
from .sensors import home, neighbourhood

PARALLEL_UPDATES = 0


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


async_setup_entry = PlateauSensor.platform_setup(*home.SENSORS, more=neighbourhood.owners)
