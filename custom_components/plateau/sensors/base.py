"""Sensors that are described by small functions."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, override

from homeassistant.components.sensor import (
    SensorDeviceClass,
    SensorEntity,
    SensorEntityDescription,
    SensorStateClass,
)
from homeassistant.const import PERCENTAGE, UnitOfPower
from homeassistant.helpers.typing import StateType

from ..coordinator import PlateauCoordinator
from ..entity import ApplianceEntity, PlateauEntity


@dataclass(frozen=True, kw_only=True)
class PlateauSensorEntityDescription[T](SensorEntityDescription):
    """The description of a sensor whose value and attributes are read from a T."""

    value_fn: Callable[[T], StateType | datetime]
    attributes_fn: Callable[[T], dict[str, Any] | None] = lambda _: None
    # For an appliance's sensor it is given the appliance; for a home's, the home.
    exists_fn: Callable[[Any], object] = lambda _: True
    # It is given the currency.
    unit_fn: Callable[[str], str] | None = None
    last_reset_fn: Callable[[PlateauCoordinator], datetime | None] = lambda _: None


KILOWATTS: dict[str, Any] = {
    "device_class": SensorDeviceClass.POWER,
    "native_unit_of_measurement": UnitOfPower.KILO_WATT,
    "state_class": SensorStateClass.MEASUREMENT,
}
LOAD_FACTOR: dict[str, Any] = {
    "native_unit_of_measurement": PERCENTAGE,
    "state_class": SensorStateClass.MEASUREMENT,
    "suggested_display_precision": 0,
}


def as_percent(share: float | None) -> float | None:
    """Return a share in per cent."""
    return None if share is None else round(100 * share, 1)


class _Sensor(PlateauEntity, SensorEntity):
    """What the sensors of a home and of an appliance share."""

    entity_description: PlateauSensorEntityDescription[Any]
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
    def last_reset(self) -> datetime | None:
        return self.entity_description.last_reset_fn(self.coordinator)

    @property
    @override
    def native_unit_of_measurement(self) -> str | None:
        if self.device_class is SensorDeviceClass.MONETARY:
            return self.hass.config.currency
        if unit_fn := self.entity_description.unit_fn:
            return unit_fn(self.hass.config.currency)
        return super().native_unit_of_measurement


class HomeSensor(_Sensor):
    """A sensor of the plan."""

    entity_description: PlateauSensorEntityDescription[PlateauCoordinator]

    @property
    @override
    def native_value(self) -> StateType | datetime:
        return self.entity_description.value_fn(self.coordinator)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes_fn(self.coordinator)


class ApplianceSensor(ApplianceEntity, _Sensor):
    """A sensor of one appliance."""

    entity_description: PlateauSensorEntityDescription[ApplianceSensor]

    @property
    @override
    def native_value(self) -> StateType | datetime:
        return self.entity_description.value_fn(self)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self.entity_description.attributes_fn(self)
