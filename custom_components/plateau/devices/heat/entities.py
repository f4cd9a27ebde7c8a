"""The sensors of a tank or a zone."""

from functools import partial
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import EntityCategory

from ...coordinator import PlateauCoordinator
from ...sensors.base import PlateauSensorEntityDescription
from ...sensors.measured import savings_sensors
from ...serialize import local, rounded
from ...sources.temperatures import from_celsius
from .config import HeatConfig
from .device import HeatDevice
from .plan import HeatReason
from .status import LearningState, learning_of


def _state_attributes(config: HeatConfig, coordinator: PlateauCoordinator) -> dict[str, Any]:
    device, unit = coordinator.device(HeatDevice, config.id), coordinator.hass.config.units
    command, actuator = device.command, device.actuator
    target_c = command.target_c if config.has_setpoint else None
    return {
        "level": command.level.value,
        "target_temperature": target_c
        and rounded(from_celsius(target_c, unit.temperature_unit), 1),
        "override_until": actuator.override_until and local(actuator.override_until),
        "confirmed": not actuator.pending,
    }


def _learning_attributes(config: HeatConfig, coordinator: PlateauCoordinator) -> dict[str, Any]:
    figures = learning_of(coordinator.hass, config, coordinator.ledger.heat_record(config.id))
    return {key: value for key, value in figures.items() if key != "state"}


def descriptions(config: HeatConfig) -> list[PlateauSensorEntityDescription[PlateauCoordinator]]:
    """Return a device's state, how far its learning has got, and its savings."""
    return [
        PlateauSensorEntityDescription(
            key="heat_state",
            device_class=SensorDeviceClass.ENUM,
            options=[reason.value for reason in HeatReason],
            value_fn=lambda x: x.device(HeatDevice, config.id).command.reason.value,
            attributes_fn=partial(_state_attributes, config),
        ),
        PlateauSensorEntityDescription(
            key="learning",
            device_class=SensorDeviceClass.ENUM,
            entity_category=EntityCategory.DIAGNOSTIC,
            options=[state.value for state in LearningState],
            value_fn=lambda x: learning_of(x.hass, config, x.ledger.heat_record(config.id))[
                "state"
            ],
            attributes_fn=partial(_learning_attributes, config),
        ),
        *savings_sensors(lambda coordinator: (coordinator, config.id)),
    ]
