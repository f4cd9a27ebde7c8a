"""The sensors of a battery."""

from functools import partial
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass

from ...coordinator import PlateauCoordinator
from ...sensors.base import KILOWATTS, PlateauSensorEntityDescription
from ...serialize import rounded
from .config import BatteryConfig, BatteryMode
from .device import BatteryDevice


def _mode_attributes(battery: BatteryConfig, coordinator: PlateauCoordinator) -> dict[str, Any]:
    return {
        "reason": coordinator.device(BatteryDevice, battery.id).reason.value,
        "lacking_modes": [mode.value for mode in battery.lacking_modes],
    }


def descriptions(
    battery: BatteryConfig,
) -> list[PlateauSensorEntityDescription[PlateauCoordinator]]:
    """Return a battery's setpoint and mode."""
    return [
        PlateauSensorEntityDescription(
            key="setpoint",
            **KILOWATTS,
            value_fn=lambda x: rounded(x.device(BatteryDevice, battery.id).command.kw),
            attributes_fn=lambda x: {"switching": x.ledger.enabled},
        ),
        PlateauSensorEntityDescription(
            key="battery_mode",
            device_class=SensorDeviceClass.ENUM,
            options=[mode.value for mode in BatteryMode],
            value_fn=lambda x: x.device(BatteryDevice, battery.id).mode,
            attributes_fn=partial(_mode_attributes, battery),
        ),
    ]
