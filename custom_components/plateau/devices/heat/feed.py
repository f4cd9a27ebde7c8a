"""What the card shows of a tank or a zone. Temperatures are in Home Assistant's unit."""

from typing import Any

import numpy as np
from homeassistant.auth.models import User
from homeassistant.const import Platform

from ...coordinator import PlateauCoordinator
from ...frontend.common import allowed, curve, device_id
from ...sources.temperatures import degrees_per_kelvin, from_celsius
from .config import ZoneConfig
from .device import HeatDevice
from .status import learning_of

_TEMPERATURES = ("measured", "predicted", "lowest", "highest")


def heat_feed(coordinator: PlateauCoordinator, user: User) -> list[dict[str, Any]]:
    """Return the devices that this user may see."""
    hass, chart = coordinator.hass, coordinator.chart_series
    unit, devices = hass.config.units.temperature_unit, []
    zero, scale = from_celsius(0, unit), degrees_per_kelvin(unit)
    for config in coordinator.home.heat if chart else ():
        if not chart or not (
            sensor := allowed(coordinator, user, config.id, Platform.SENSOR, "heat_state")
        ):
            continue
        device = coordinator.device(HeatDevice, config.id)
        series, now_c = chart.heat[config.id], device.policy.temperature_c
        kind = "tank"
        if isinstance(config, ZoneConfig):
            kind = "cooling" if config.cools else "heating"
        devices.append(
            {
                "id": config.id,
                "name": config.name,
                "kind": kind,
                "entity_id": sensor,
                "device_id": device_id(coordinator, config.id),
                "unit": unit,
                "power_kw": config.power_kw,
                "state": device.command.reason,
                "now": None if now_c is None else round(zero + scale * now_c, 1),
                "boost": allowed(coordinator, user, config.id, Platform.BUTTON, "boost"),
                "learning": learning_of(hass, config, coordinator.ledger.heat_record(config.id)),
                "kw": curve(np.nan_to_num(series.kw), 2),
                "reasons": series.reasons,
                **{x: curve(zero + scale * getattr(series, f"{x}_c"), 2) for x in _TEMPERATURES},
            }
        )
    return devices
