"""What the card shows of a battery."""

from homeassistant.auth.models import User
from homeassistant.const import Platform

from ...coordinator import PlateauCoordinator
from ...frontend.common import Data, allowed, curve, device_id
from .adapter import observe_charge
from .control.command import PLANNED_REASONS


def battery_feed(coordinator: PlateauCoordinator, user: User) -> list[Data]:
    """Return the batteries that this user may see."""
    chart, batteries = coordinator.chart_series, []
    for config in coordinator.home.batteries:
        sensor = allowed(coordinator, user, config.id, Platform.SENSOR, "battery_mode")
        if not chart or not sensor:
            continue
        series, command = (
            chart.batteries[config.id],
            coordinator.controller.batteries.command(config.id),
        )
        batteries.append(
            {
                "id": config.id,
                "name": config.name,
                "entity_id": sensor,
                "device_id": device_id(coordinator, config.id),
                "now": observe_charge(coordinator.hass, config).value,
                "mode": command.mode,
                "reason": command.reason,
                "kw": curve(series.kw, 2),
                "percent": curve(series.percent, 1),
                "modes": series.modes,
                "reasons": {mode.value: x for mode, x in PLANNED_REASONS.items()},
            }
        )
    return batteries
