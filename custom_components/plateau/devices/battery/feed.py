"""What the card shows of a battery."""

from homeassistant.auth.models import User
from homeassistant.const import Platform

from ...coordinator import PlateauCoordinator
from ...frontend.common import Data, allowed, curve, device_id
from .control.command import PLANNED_REASONS
from .device import BatteryDevice


def battery_feed(coordinator: PlateauCoordinator, user: User) -> list[Data]:
    """Return the batteries that this user may see."""
    chart, batteries = coordinator.chart_series, []
    for config in coordinator.home.batteries:
        sensor = allowed(coordinator, user, config.id, Platform.SENSOR, "battery_mode")
        if not chart or not sensor:
            continue
        series, device = chart.batteries[config.id], coordinator.device(BatteryDevice, config.id)
        batteries.append(
            {
                "id": config.id,
                "name": config.name,
                "entity_id": sensor,
                "device_id": device_id(coordinator, config.id),
                "now": device.charge.percent and round(device.charge.percent, 1),
                "mode": device.mode,
                "reason": device.reason,
                "kw": curve(series.kw, 2),
                "percent": curve(series.percent, 1),
                "modes": series.modes,
                "reasons": {mode.value: x for mode, x in PLANNED_REASONS.items()},
            }
        )
    return batteries
